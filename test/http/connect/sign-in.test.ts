import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { Directory } from '../../../src/accounts/directory.js';
import { resolveSettings } from '../../../src/daemon/config/resolve.js';
import { startProvider } from '../../oauth/provider.js';
import { startRelay } from '../../oauth/relay.js';
import { startBrowser, type TestBrowser } from '../../support/browser.js';
import { startGraph } from '../../support/graph/index.js';
import { freePort } from '../../support/ports.js';
import { fakeInternet, startSite } from './site.js';

let browser: TestBrowser;
beforeAll(async () => {
  browser = await startBrowser();
});
afterAll(() => browser.stop());

async function signIn(url: string, provider: string, address?: string) {
  const page = await browser.newPage({ javaScriptEnabled: false });
  await page.goto(url);
  if (address) {
    await page.getByLabel('Your email address').fill(address);
    await page.getByRole('button', { name: 'Continue' }).click();
  }
  async function again(): Promise<string> {
    await page.getByRole('link', { name: `Sign in with ${provider}` }).click();
    return page.innerText('main');
  }
  return { page, again };
}

test('Microsoft connects through Graph by the principal name, and only its owner can reconnect', async () => {
  fakeInternet({ mx: { 'example.com': 'a.mail.protection.outlook.com' } });
  const graph = await startGraph();
  onTestFinished(graph.stop);
  const { identity } = graph;
  const [ann, eve] = [graph.mailbox('a.lee@corp.example.com').user, graph.mailbox('eve@example.org').user];
  const mailOf = { [ann]: 'Ann@example.com', [eve]: eve };
  const serve = graph.serve.bind(graph);
  graph.serve = async (request, response, origin) => {
    if (!request.url!.startsWith('/v1.0/me?')) return serve(request, response, origin);
    const { user } = identity.accessTokens.get(request.headers.authorization!.slice(7))!;
    response.end(JSON.stringify({ userPrincipalName: user, mail: mailOf[user!] }));
  };
  const { grant, provider, ...client } = graph.settings({ user: ann }).auth.oauth2;
  const site = await startSite({ connect: { microsoft: { ...client, endpoint: graph.url } } });

  const first = await signIn(await site.link('ann'), 'Microsoft', 'ann@example.com');
  identity.signsIn = eve;
  expect(await first.again()).toContain('You signed in to another mailbox.');
  identity.signsIn = ann;
  expect(await first.again()).toContain('Your mailbox is connected');
  await site.working('ann');
  const config = await site.configOf('ann');
  expect(config).toMatchObject({
    sources: { inbox: { type: 'graph', auth: { user: ann } } },
    transport: { type: 'graph' },
  });
  expect(JSON.stringify(config)).not.toContain(identity.clientSecret);

  const second = await signIn(await site.link('ann'), 'Microsoft');
  identity.signsIn = eve;
  expect(await second.again()).toContain('You signed in to another mailbox.');
  // The administrator of any directory can write any address into `mail`.
  mailOf[eve] = 'ann@example.com';
  expect(await second.again()).toContain('Microsoft did not allow it.');
  expect(await site.configOf('ann')).toEqual(config);
  identity.signsIn = ann;
  expect(await second.again()).toContain('Your mailbox is connected');
  expect((await site.configOf('ann')).transport.auth.oauth2.refreshToken).not.toBe(
    config.transport.auth.oauth2.refreshToken,
  );
});

test('Google needs the mail scope, a refresh token, and the browser that began', async () => {
  fakeInternet({ mx: { 'example.com': 'aspmx.l.google.com' } });
  const provider = await startProvider();
  const account = provider.account();
  const [dovecot, port] = await Promise.all([provider.dovecot('xoauth2'), freePort()]);
  const userinfo = createServer((_, response) =>
    response.end(JSON.stringify({ email: account.user, email_verified: true })),
  );
  await once(userinfo.listen(port, '127.0.0.1'), 'listening');
  const relay = await startRelay(account);
  onTestFinished(async () => {
    userinfo.close().closeAllConnections();
    provider.stop();
    await dovecot.stop();
  });
  const at = (port: number) => ({ host: '127.0.0.1', port, tls: 'none' as const });
  const servers = {
    imap: at(dovecot.ports.imap),
    smtp: at(relay.settings.port),
    userinfoUrl: `http://127.0.0.1:${port}`,
  };
  const site = await startSite({ connect: { google: { ...account.auth().oauth2, ...servers } } });
  const url = await site.link('ann');

  const { headers } = await fetch(`${url}/google?address=${account.user}`, { redirect: 'manual' });
  expect(headers.get('location')).not.toContain(url.split('/').at(-1));
  expect(await (await fetch(headers.get('location')!)).text()).toContain('has to end in the browser where it began');
  expect(account.requests).toEqual([]);

  const { again } = await signIn(url, 'Google', account.user);
  const answerWith = (changes: object) => {
    account.onRequest = (response, form) => response.end(JSON.stringify({ ...account.answer(form)[1], ...changes }));
  };
  answerWith({ scope: 'openid email' });
  expect(await again()).toContain('tick every box');
  answerWith({ refresh_token: undefined });
  expect(await again()).toContain('for a short time only');
  answerWith({ scope: 'openid https://mail.google.com/' });
  expect(await again()).toContain('Your mailbox is connected');
  // The account refreshes its token with a secret that it does not hold.
  account.onRequest = undefined;
  await site.working('ann');
  expect(JSON.stringify(await site.configOf('ann'))).not.toContain('client-secret');
});

test("the operator's secret goes only to the operator's client, at its own token server", () => {
  const directory = new Directory(
    resolveSettings({ connect: { microsoft: { clientId: 'ours', clientSecret: 'rotated' } } }),
  );
  const secretFor = (changes: object) => {
    const oauth2 = { provider: 'microsoft', tenant: 'common', clientId: 'ours', ...changes };
    const transport = { type: 'graph', auth: { user: 'ann@example.com', oauth2 } };
    return Object(directory.accountOf('ann', { address: 'ann@example.com', transport }).transport).auth.oauth2
      .clientSecret;
  };
  expect([{}, { clientId: 'theirs' }, { tokenUrl: 'https://example.org/token' }].map(secretFor)).toEqual([
    'rotated',
    undefined,
    undefined,
  ]);
  expect(() => secretFor({ grant: 'client-credentials' })).toThrow('clientSecret');
});
