import { expect, test } from 'vitest';
import { Directory } from '../../src/accounts/directory.js';
import { devSettings } from '../../src/cli/dev/settings.js';
import { resolveSettings } from '../../src/daemon/config/resolve.js';
import { settingsWarnings } from '../../src/daemon/config/warnings.js';
import { configFile, createProject, jsonLines, routesFile } from '../support/command.js';
import { startTestDaemon } from '../support/daemon.js';
import { letter } from '../support/letters.js';

const oauth2 = { provider: 'google', clientId: 'an-id', clientSecret: 'a-secret' } as const;

test('the commands add an account, keep to it, and refuse one that is mistyped', async () => {
  const config = { transport: { type: 'preview' }, accounts: { billing: { address: 'billing@example.com' } } } as const;
  const project = createProject({
    'config/mailyard.config.ts': configFile(config),
    'config/routes.ts': routesFile("on.account('acme').handle(() => {});"),
    'letter.eml': letter(),
  });
  // A running daemon keeps the private Redis up, which makes each command quick.
  await startTestDaemon({ ...config, dataDir: `${project.dir}/data` }, { roles: ['send'] });
  const run = (line: string, input?: string) => project.run(line.split(' '), { input });

  const keys = JSON.stringify({ address: 'acme@example.com', transport: 'default' });
  expect((await run('accounts set acme', keys)).stdout).toMatch(/^Transport +the top-level one$/m);
  const id = (await run('receive --account acme', letter())).stdout.trim();
  const [accounts, messages, others, routed, checked, status, broken, token, suppressed, ...mistyped] =
    await Promise.all([
      run('accounts'),
      run('messages list'),
      run(`messages delete --account billing ${id}`),
      run('routes letter.eml --account acme'),
      run('check --json'),
      run('status --account acme'),
      run('accounts update acme', '{"pass": a-password}'),
      run('tokens create --can read,send --account acme --json'),
      run('suppressions add eve@example.net --account acme'),
      run('messages list --account acne'),
      run('receive --account acne', letter()),
      run('login acne/inbox'),
    ]);
  expect(accounts.stdout).toMatch(/^default .*\nbilling .*\nacme +acme@example.com +working$/m);
  expect(messages.stdout).toMatch(new RegExp(`^${id} +acme `, 'm'));
  expect(others.stderr).toContain('belongs to the account acme');
  expect(routed.stdout).toMatch(/^match +account acme/);
  expect(JSON.parse(checked.stdout).checks.slice(4)).toMatchObject([
    { name: 'transport' },
    { name: 'accounts', detail: '1 added at run time: 1 working' },
  ]);
  expect(status.stdout).toMatch(/^acme +acme@example.com +working$/m);
  expect([broken.code, broken.stderr.includes('a-password')]).toEqual([65, false]);
  expect(jsonLines(token.stdout)).toMatchObject([{ can: ['read', 'send'], account: 'acme' }]);
  expect(suppressed.stdout).toBe('eve@example.net is suppressed in the account acme.\n');
  expect(mistyped.map(({ code, stderr }) => [code, stderr.includes("no account 'acne'")])).toEqual([
    [65, true],
    [75, true],
    [65, true],
  ]);

  expect((await run('accounts remove acme --purge')).code).toBe(0);
  expect((await run('tokens')).stdout).toContain('There are no tokens.');
});

test("an account's refresh tokens in an external Redis need secretKeys", () => {
  const transport = { type: 'smtp', host: 'relay.invalid', auth: { user: 'ann@example.com', oauth2 } } as const;
  const config = { redis: 'redis://127.0.0.1:1', accounts: { ann: { address: 'ann@example.com', transport } } };
  const warned = (more = {}) => settingsWarnings(resolveSettings({ ...config, ...more })).map(({ key }) => key);
  expect([warned(), warned({ secretKeys: ['k'.repeat(32)] })]).toEqual([['secretKeys'], []]);
});

test('dev cuts off the accounts of the file, and those that are added at run time', async () => {
  const server = { host: 'mail.invalid', auth: { user: 'ann', pass: 'a-password' } };
  const keys = {
    address: 'ann@example.com',
    sources: { inbox: { type: 'imap', ...server, after: 'delete' } },
    transport: { type: 'smtp', ...server },
    saveSent: { source: 'inbox' },
  } as const;
  async function both(options) {
    const directory = new Directory(
      await devSettings(resolveSettings({ accounts: { ann: keys } }), { port: 0, ...options }),
    );
    return [directory.known('ann')!, directory.accountOf('added', keys)].map(({ sources, transport, saveSent }) => [
      Object(sources.inbox).after,
      transport?.type,
      saveSent,
    ]);
  }
  expect(await both({})).toEqual(Array(2).fill([undefined, 'preview', undefined]));
  expect(await both({ fetch: true, send: true })).toEqual(Array(2).fill(['keep', 'smtp', undefined]));
});
