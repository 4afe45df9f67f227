import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { resolveSettings } from '../../src/daemon/config/resolve.js';
import { countStaleLogins } from '../../src/store/accounts/reseal.js';
import { backUp } from '../../src/store/backup/backup.js';
import { restore } from '../../src/store/backup/restore.js';
import { startApi } from '../http/api/client.js';
import { startProvider } from '../oauth/provider.js';
import { configFile, createProject, packageRoot, routesFile } from '../support/command.js';
import { startTestDaemon } from '../support/daemon.js';
import { startProgram } from '../support/program.js';
import { startRedis } from '../support/redis.js';
import { tempDir } from '../support/temp.js';
import { dumpOf, loopback, openRelay } from './setup.js';

const [oldKey, newKey] = ['o'.repeat(32), 'n'.repeat(32)];
const auth = { user: 'ann', pass: 'correct-horse' };
const hello = { account: 'acme', to: 'bo@example.org', text: 'Hi' };

test('logins and refresh tokens are sealed, are never returned, and survive a change of key', async () => {
  const [redis, provider, relay] = await Promise.all([startRedis(), startProvider(), openRelay({ auth })]);
  const dovecot = await provider.dovecot('xoauth2');
  onTestFinished(async () => void (await Promise.all([provider.stop(), redis.stop(), dovecot.stop()])));
  const user = provider.account();
  const inbox = (more: object) =>
    ({
      inbox: { type: 'imap', host: '127.0.0.1', port: dovecot.ports.imap, tls: 'none', auth: user.auth(more) },
    }) as const;
  const start = (...secretKeys: string[]) =>
    startApi({
      redis: redis.url,
      privateNetworks: loopback,
      secretKeys: secretKeys.length > 0 ? secretKeys : undefined,
    });
  const keys = { address: user.user, sources: inbox({ refreshToken: user.grant() }), transport: relay.transport };
  const [given] = user.refreshTokens;

  const keyless = await start();
  expect(await keyless.call('PUT', '/accounts/acme', keys)).toMatchObject({
    status: 409,
    body: { error: expect.stringContaining('secretKeys: is missing') },
  });
  await keyless.daemon.stop();

  const first = await start(oldKey);
  const answer = await first.call('PUT', '/accounts/acme', keys);
  await expect.poll(() => first.daemon.accounts.get('acme')).toMatchObject({ state: 'working' });
  const shown = [
    answer.bytes,
    (await first.get('/accounts')).bytes,
    await dumpOf(first.store),
    JSON.stringify(first.logs),
  ].join();
  for (const secret of [auth.pass, 'client-secret', given!, ...user.refreshTokens]) expect(shown).not.toContain(secret);
  // Another account that names the same user and client gets nothing of that grant.
  await first.daemon.accounts.set('thief', { address: user.user, sources: inbox({}) });
  await expect
    .poll(async () => (await first.daemon.accounts.get('thief'))!.problem)
    .toContain('There is no refresh token');
  await first.daemon.accounts.remove('thief');

  // While a daemon that lacks the new key runs, nothing is sealed with it.
  const second = await start(newKey, oldKey);
  await second.mail((await second.daemon.send(hello)).id);
  expect(await countStaleLogins(second.store)).toBe(2);
  await first.daemon.stop();
  await expect.poll(() => countStaleLogins(second.store)).toBe(0);
  await second.daemon.stop();

  const requests = user.requests.length;
  const third = await start(newKey);
  expect(await third.mail((await third.daemon.send(hello)).id)).toMatchObject({ state: 'sent' });
  await expect.poll(() => user.requests.length).toBeGreaterThan(requests);
  await expect.poll(() => user.refreshTokens.has(user.requests.at(-1)!.refresh_token!)).toBe(false);
  expect(await third.daemon.accounts.get('acme')).toMatchObject({ state: 'working' });
  await third.daemon.stop();

  const wrong = await start(oldKey);
  expect(await wrong.daemon.accounts.get('acme')).toMatchObject({
    state: 'refused',
    problem: expect.stringContaining('Put that key back in secretKeys'),
  });
  await expect.poll(() => JSON.stringify(wrong.logs)).toContain('A key that is not configured seals 2 stored logins');
  expect(await wrong.mail((await wrong.daemon.send({ ...hello, account: 'default' })).id)).toMatchObject({
    state: 'sent',
  });
});

test('a sealed login opens for no other account', async () => {
  const { daemon, store } = await startTestDaemon();
  for (const id of ['acme', 'thief']) await daemon.accounts.set(id, { address: `${id}@example.com` });
  const [key, { client }] = [store.connection.key('accounts'), store.connection];
  await client.hset(key, 'thief', (await client.hget(key, 'acme'))!);
  expect(await store.registry.read(['thief'])).toMatchObject([{ fault: { problem: 'The stored login is damaged.' } }]);
});

test('the private Redis gets a key when it first needs one, which a backup carries and secretKeys can replace', async () => {
  const relay = await openRelay({ auth });
  const { daemon, settings } = await startTestDaemon({ privateNetworks: loopback });
  const file = join(settings.dataDir, 'secret-key');
  expect(existsSync(file)).toBe(false);
  await daemon.accounts.set('acme', { address: 'ann@acme.example', transport: relay.transport });
  expect(statSync(file).mode & 0o777).toBe(0o600);
  const [backup, dataDir] = [tempDir(), tempDir()];
  await backUp(settings, backup, () => {});
  await daemon.stop();

  await restore(resolveSettings({ address: settings.address, dataDir }), backup, () => {});
  expect(readFileSync(join(dataDir, 'secret-key'))).toEqual(readFileSync(file));
  const restored = await startTestDaemon({ dataDir, privateNetworks: loopback, secretKeys: [newKey] });
  await restored.store.provenance.settle('release');
  expect(await restored.mail((await restored.daemon.send(hello)).id)).toMatchObject({ state: 'sent' });
  await expect.poll(() => countStaleLogins(restored.store)).toBe(0);
});

test("an account's password is blanked in the log and the records, wherever a handler repeats it", async () => {
  const project = createProject({
    'main.mjs': `
      import { defineRoutes, start } from '${join(packageRoot, 'dist/index.js')}';
      const routes = defineRoutes((on) => on.accountChange().handle(({ account, log }) => {
        log.info(account.id + ' has ${auth.pass}');
        throw new Error('It is ${auth.pass}');
      }, { attempts: 1 }));
      const daemon = await start({ accounts: {}, routes });
      await daemon.accounts.set('acme', { address: 'ann@acme.example', paused: true, transport: { type: 'smtp', host: 'a.test', auth: ${JSON.stringify(auth)} } });
      process.once('SIGTERM', () => daemon.stop());`,
  });
  let log = '';
  const program = await startProgram(
    '/bin/sh',
    ['-c', 'cd "$1" && exec "$2" main.mjs', 'sh', project.dir, process.execPath],
    (output) => {
      log = output;
      return log.includes('"msg":"failed"');
    },
  );
  await program.end('SIGTERM');
  expect(log).toContain('acme has [secret]');
  expect(log).toContain('"reason":"It is [secret]"');
  expect(log).not.toContain(auth.pass);
});

test('the commands name a missing key, what a restore brings back, a misspelt id and whose mail is left', async () => {
  const keys = { transport: { type: 'preview' }, accounts: { jobs: { address: 'jobs@example.com' } } } as const;
  const { daemon, settings, mail } = await startTestDaemon({ ...keys, secretKeys: [oldKey] });
  for (const id of ['acme', 'gone'])
    await daemon.accounts.set(id, { address: `${id}@example.com`, transport: 'default' });
  await mail((await daemon.send({ ...hello, account: 'gone' })).id);
  await daemon.accounts.remove('gone');
  const backup = tempDir();
  await backUp(settings, backup, () => {});
  await daemon.stop();
  const { run } = createProject({
    'config/mailyard.config.ts': configFile({ ...keys, secretKeys: [newKey] }),
    'config/routes.ts': routesFile("on.account(['job', 'jobs', 'customer-7']).handle(() => {});"),
  });

  const missing = 'A key that is not configured seals 1 stored login';
  const restored = await run(['restore', backup]);
  expect(restored.stdout, restored.stderr).toMatch(new RegExp(`${missing}.*since the backup was made are back`, 's'));
  const check = await run(['check']);
  expect(check.code).not.toBe(0);
  expect(check.stdout).toContain(missing);
  expect(check.stdout.match(/on\.account.*/g)).toEqual(["on.account('job') names no account. Did you mean 'jobs'?"]);
  expect((await run(['status'])).stdout).toMatch(/RATE LIMIT +ACCOUNT\npreview .* default\n.*are back/s);
  expect((await run(['accounts', 'list'])).stdout).toContain('Removed, with mail still stored: gone.');
});
