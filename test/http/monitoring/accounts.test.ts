import { expect, test, vi } from 'vitest';
import { Directory } from '../../../src/accounts/directory.js';
import { readStatus } from '../../../src/http/monitoring/status.js';
import { defineRoutes } from '../../../src/routing/routes.js';
import { relayAt, startTestDaemon } from '../../support/daemon.js';
import { letter } from '../../support/letters.js';
import { freePort } from '../../support/ports.js';

const mail = { to: 'ann@example.org', subject: 'Hello', text: 'Hello.' };
const textsOf = ({ problems }) => problems.map(({ text, mend }) => `${text} ${mend}`).join('\n');

test("the default account's trouble leaves several accounts ready, and the probes name none", async () => {
  const port = await freePort();
  const auth = { user: 'postoffice', pass: 'a-password' };
  const { daemon, store, settings, receive } = await startTestDaemon({
    http: { port: 0 },
    sources: { inbox: { type: 'imap', host: '127.0.0.1', port, tls: 'none', auth } },
    transport: relayAt({ port }),
    accounts: { zebra: { address: 'z@example.com', transport: { type: 'preview' } } },
    routes: defineRoutes((on) => on.account('zebra').handle(() => {})),
  });
  await daemon.send(mail);
  await receive(letter(), { account: 'zebra', source: 'zebra-inbox' });
  const status = () => readStatus(store, settings);
  await expect
    .poll(async () => textsOf(await status()))
    .toMatch(/Account default: The source inbox.*Account default: Sending has been paused/s);

  expect(await status()).toMatchObject({ ready: true, accounts: { working: 1, unreachable: 1 } });
  const answer = await fetch(`${daemon.url}/readyz`);
  expect([answer.status, await answer.json()]).toEqual([
    200,
    { ready: true, problems: [], warnings: ['An account needs attention. See `mailyard status`.'] },
  ]);
  const metrics = await (await fetch(`${daemon.url}/metrics`)).text();
  expect(metrics).toContain('mailyard_accounts{state="unreachable"} 1');
  expect(metrics).toContain('mailyard_message_attempts_total{source="accounts"');
  expect(metrics).not.toContain('zebra');
});

test('among many accounts, mail that waits is told with its fix, at a cost that does not grow with them', async () => {
  const { daemon, store, settings } = await startTestDaemon({
    accounts: { old: { address: 'old@example.com', paused: true } },
  });
  const add = (from, to) =>
    Promise.all(
      Array.from({ length: to - from }, (_, at) =>
        daemon.accounts.set(`c${from + at}`, { address: `c${from + at}@example.com` }),
      ),
    );
  await add(0, 20);
  await daemon.accounts.set('c1', { address: 'c1@example.com', transport: 'default', paused: true });
  for (const account of ['c0', 'c1', 'old']) await daemon.send({ ...mail, account });
  const without = { ...settings, accounts: undefined };
  const accounts = new Directory(without, store.registry);

  const status = await readStatus(store, without, accounts);
  expect(textsOf(status)).toMatch(/Account c0: There is no transport, with 1 mail waiting.*accounts update c0/);
  expect(textsOf(status)).toMatch(/Account c1: .* paused, with 1 mail waiting.*accounts resume c1/);
  expect(textsOf(status)).toMatch(/Account old: It is no longer in the configuration, with 1 mail waiting/);
  expect(status).toMatchObject({ ready: true, queues: { outbound: { due: 0, later: 3, lag: 0, stall: undefined } } });

  async function commands() {
    await accounts.refresh();
    const sending = vi.spyOn(store.connection.client, 'sendCommand');
    await readStatus(store, without, accounts);
    const count = sending.mock.calls.length;
    sending.mockRestore();
    return count;
  }
  const few = await commands();
  await add(20, 120);
  expect(few).toBeGreaterThan(0);
  expect(await commands()).toBe(few);
});

test('an account that has filled its share of the store is named', async () => {
  const { store, settings, deliver } = await startTestDaemon(
    { retention: { size: '1MB' }, accounts: { hog: { address: 'hog@example.com' } } },
    { roles: ['send'] },
  );
  const arrive = (at) => deliver(letter({ From: `s${at}@example.org` }, 'word '.repeat(1000)), { account: 'hog' });
  for (let at = 0; await arrive(at).catch(() => false); at++);
  const status = await readStatus(store, settings);
  expect(textsOf(status)).toMatch(/Account hog: .* fill its share of the store.*--account hog/);
});

test('a paused default account is not an unhealthy source', async () => {
  const { daemon, store, settings } = await startTestDaemon({
    paused: true,
    sources: { local: { type: 'maildir', path: 'absent' } },
  });
  await daemon.send(mail);
  const status = await readStatus(store, settings);
  expect(status).toMatchObject({ ready: true, sources: [], accounts: undefined });
  expect(textsOf(status)).toBe(
    "Fetching and sending are paused, with 1 mail waiting. Take 'paused' out of the configuration.",
  );
});
