import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { readStatus } from '../../src/http/monitoring/status.js';
import { mail } from '../sources/harness.js';
import { commandFile, configFile, createProject, routesFile } from '../support/command.js';
import { startTestDaemon } from '../support/daemon.js';
import { freePort } from '../support/ports.js';
import { startRedis } from '../support/redis.js';
import { home, startProvider } from './provider.js';
import { startRelay } from './relay.js';

const provider = await startProvider();
const dovecot = await provider.dovecot('oauthbearer xoauth2');
afterAll(async () => {
  await dovecot.stop();
  provider.stop();
});

const inbox = (auth: any) =>
  ({ type: 'imap', host: '127.0.0.1', port: dovecot.ports.imap, tls: 'none', auth }) as const;
const projectWith = (config: object) =>
  createProject({ 'config/mailyard.config.ts': configFile(config), 'config/routes.ts': routesFile('') });

/** Runs `mailyard login` with its standard input open, up to the point where it waits for the user. */
async function startLogin({ dir }: { dir: string }, ...args: string[]) {
  const child = spawn(process.execPath, [commandFile, 'login', ...args], { cwd: dir });
  onTestFinished(() => void child.kill());
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => {
      output += chunk;
    });
  }
  const ended = once(child, 'close').then(([code]) => ({ code, output }));
  const url = new URL(await vi.waitUntil(() => /^http\S+(?=\n)/m.exec(output)?.[0], { timeout: 30_000 }));
  return { child, url, ended, asked: Object.fromEntries(url.searchParams) };
}

test('a revoked grant shows with its mend, and one login revives the source and the transport', async () => {
  const account = provider.account();
  const [relay, redis] = await Promise.all([startRelay(account), startRedis()]);
  onTestFinished(() => redis.stop());
  const config = {
    redis: redis.url,
    sources: { inbox: inbox(account.auth({ refreshToken: 'revoked-token', scope: 'read offline' })) },
    transport: { ...relay.settings, auth: account.auth({ scope: 'send offline' }) },
  };
  const http = { port: 0, token: 'a-token-that-is-long-enough' };
  const {
    daemon,
    store,
    settings,
    logs,
    mail: settled,
  } = await startTestDaemon({ ...config, http, sending: { backoff: '1s' } });
  const ready = async () => (await fetch(`${daemon.url}/readyz`)).status;
  dovecot.deliver(home(account), mail('waiting'));
  const { id } = await daemon.send({ to: 'ann@example.org', subject: 'Hello', text: 'Hello.' });

  await expect
    .poll(async () => (await store.of().sources.health('inbox')).error)
    .toMatchObject({ needsUser: true, message: expect.stringContaining('Run `mailyard login inbox`.') });
  await expect
    .poll(() => store.mail.get(id))
    .toMatchObject({ state: 'queued', reason: expect.stringContaining('Run `mailyard login transport`.') });
  expect(await ready()).toBe(503);
  await expect
    .poll(async () => (await (await fetch(`${daemon.url}/readyz`)).json()).problems)
    .toEqual([
      'The source inbox has no valid OAuth2 grant. Run `mailyard login inbox`.',
      'The transport has no valid OAuth2 grant. Run `mailyard login transport`.',
    ]);
  await expect
    .poll(async () => (await readStatus(store, settings)).problems)
    .toContainEqual(expect.objectContaining({ about: 'transport', severity: 'error' }));

  const login = await startLogin(projectWith(config), 'transport');
  expect(login.asked).toMatchObject({ scope: 'send offline read', code_challenge_method: 'S256' });
  expect((await fetch(`${login.asked.redirect_uri}/?code=stray&state=other`)).status).toBe(400);
  expect(await (await fetch(login.url)).text()).toContain('You can close this page');
  const { code, output } = await login.ended;
  expect([code, output]).toEqual([0, expect.stringContaining('stored, for: transport, inbox')]);

  await expect.poll(ready, { timeout: 50_000 }).toBe(200);
  await expect.poll(async () => (await store.messages.counts()).unrouted).toBe(1);
  expect(await settled(id)).toMatchObject({ state: 'sent' });
  expect(output + JSON.stringify(logs)).not.toMatch(/refresh-|access-|revoked-token|client-secret/);
}, 120_000);

test('the redirected address can be pasted, and the token outlasts the command', async () => {
  const account = provider.account();
  const project = projectWith({ sources: { inbox: inbox(account.auth()) } });
  const port = await freePort();
  const login = await startLogin(project, 'inbox', '--port', `${port}`);
  const redirected = (await fetch(login.url, { redirect: 'manual' })).headers.get('location');
  expect(redirected).toContain(`http://127.0.0.1:${port}/?`);
  login.child.stdin.write(`what?\n "${redirected}"\r\n`);
  expect(await login.ended).toMatchObject({ code: 0, output: expect.stringContaining('paste the whole address') });
  expect((await project.run(['check'])).stdout).toMatch(/ok +sources\.inbox: logged in/);
});

test('a refusal, an interruption and a wrong name each end with their cause', async () => {
  const sources = { inbox: inbox(provider.account().auth()), plain: inbox({ user: 'ann', pass: 'secret' }) };
  const project = projectWith({ sources });
  const refused = await startLogin(project, 'inbox');
  await fetch(`${refused.asked.redirect_uri}/?error=access_denied&state=${refused.asked.state}`);
  expect(await refused.ended).toMatchObject({ code: 78, output: expect.stringContaining('"access_denied"') });

  const interrupted = await startLogin(project, 'inbox');
  interrupted.child.kill('SIGINT');
  expect(await interrupted.ended).toMatchObject({ code: 75 });
  expect(project.redisPid()).toBeUndefined();

  const [misnamed, needless] = [await project.run(['login', 'inbx']), await project.run(['login', 'plain'])];
  expect(misnamed).toMatchObject({ code: 64, stderr: expect.stringContaining("Did you mean 'inbox'?") });
  expect(needless).toMatchObject({ code: 78, stderr: expect.stringContaining('needs no login') });
});
