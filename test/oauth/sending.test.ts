import { inspect } from 'node:util';
import { pino } from 'pino';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { ConfigError } from '../../src/base/errors.js';
import { openTransport } from '../../src/outbound/transports/index.js';
import { transport } from '../../src/outbound/transports/settings.js';
import { mail } from '../sources/harness.js';
import { scriptedServer } from '../sources/scripted.js';
import { relayAt } from '../support/daemon.js';
import { startSmtp } from '../support/smtp.js';
import { startProvider } from './provider.js';
import { startRelay } from './relay.js';

const provider = await startProvider();
afterAll(() => provider.stop());

const asApp = { grant: 'client-credentials' };
const log = pino({ enabled: false });

async function open(settings: object, auth: object) {
  const opened = await openTransport(transport.parse({ ...settings, auth }), undefined!);
  onTestFinished(() => opened.close());
  const transmission = {
    from: 'postoffice@example.com',
    to: ['ann@example.org'],
    raw: Buffer.from(mail('Hello')),
    log,
  };
  return { check: opened.check, send: () => opened.send(transmission, new AbortController().signal) };
}

test('pooled connections share a token, and all move on when the relay stops honouring it', async () => {
  const account = provider.account();
  const relay = await startRelay(account);
  const { send } = await open(relay.settings, account.auth(asApp));
  const burst = () => Promise.all(Array.from({ length: 10 }, send));
  await burst();
  expect(account.requests).toHaveLength(1);

  account.accessTokens.clear();
  expect((await burst()).map(({ refusals }) => refusals.size)).toEqual(Array(10).fill(0));
  expect(relay.sentWith).toHaveLength(20);
  expect(account.requests).toHaveLength(2);
});

test('a kept connection is not used once its token has expired', async () => {
  const account = Object.assign(provider.account(), { lifetime: 0.001 });
  const relay = await startRelay(account);
  const { send } = await open({ ...relay.settings, connections: 1 }, account.auth(asApp));
  await send();
  await send();
  expect(new Set(relay.sentWith).size).toBe(2);
});

test('a fresh token that is refused needs the user, and fails no mail', async () => {
  const account = provider.account();
  const { send, check } = await open((await startRelay(account)).settings, { ...account.auth(asApp), user: 'other' });
  await expect(send()).rejects.toThrow(/refused the login of other: "535.*its scope/);
  await expect(check()).rejects.toThrow(ConfigError);
});

test.each([{ auth: { user: 'ann', pass: 'secret' } }, {}])(
  'a relay with no OAuth2 gets no mail: %j',
  async (options) => {
    const relay = await startSmtp(options);
    onTestFinished(() => relay.stop());
    const { send } = await open(relayAt(relay), provider.account().auth(asApp));
    await expect(send()).rejects.toThrow('offer no OAuth2');
  },
);

test('OAUTHBEARER is spoken as RFC 7628 has it, and a repeated token stays out of the error', async () => {
  const heard: string[] = [];
  const port = await scriptedServer('220 Ready', (line) => {
    if (line.startsWith('EHLO')) return '250-Hello\r\n250 AUTH PLAIN OAUTHBEARER';
    if (line === 'AUTH OAUTHBEARER') return '334 ';
    if (line === 'AQ==') return `535 5.7.8 Bad: ${btoa(heard.at(-1)!)}`;
    if (line === 'QUIT') return '221 Bye';
    heard.push(atob(line));
    return atob(line).includes('good') ? '235 Welcome' : `334 ${btoa('{"status":"invalid_token"}')}`;
  });
  const accessToken = ({ fresh }: { fresh: boolean }) => (fresh ? 'good' : 'old');
  await (await open(relayAt({ port }), { user: 'a=b,c', accessToken })).check();
  expect(heard[1]).toBe(`n,a=a=3Db=2Cc,\x01host=127.0.0.1\x01port=${port}\x01auth=Bearer good\x01\x01`);

  const { check } = await open(relayAt({ port }), { user: 'ann', accessToken: () => 'private' });
  const shown = inspect(await check().catch((thrown) => thrown));
  expect(shown).toContain('Bad: ***');
  expect(shown).not.toContain(btoa(heard.at(-1)!));
});
