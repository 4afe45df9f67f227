import { afterAll, beforeAll, expect, test } from 'vitest';
import { resolveSettings } from '../../src/daemon/config/resolve.js';
import { defineRoutes } from '../../src/routing/routes.js';
import { backUp } from '../../src/store/backup/backup.js';
import { restore } from '../../src/store/backup/restore.js';
import { startApi } from '../http/api/client.js';
import { startTestDaemon } from '../support/daemon.js';
import { startDovecot, type TestDovecot } from '../support/dovecot.js';
import { gate } from '../support/gate.js';
import { letter } from '../support/letters.js';
import { tempDir } from '../support/temp.js';
import { answering, dumpOf, inboxAt, loopback, openRelay } from './setup.js';

let dovecot: TestDovecot;
beforeAll(async () => {
  dovecot = await startDovecot();
});
afterAll(() => dovecot.stop());

const hello = { to: 'ann@example.org', text: 'Hi' };

test('an account comes, changes and goes on a daemon that was not asked', async () => {
  const [first, second] = await Promise.all([openRelay(), openRelay()]);
  const config = {
    dataDir: tempDir(),
    routes: answering,
    privateNetworks: loopback,
    accounts: { file: { address: 'file@example.com' } },
  };
  const { call, get, del, store } = await startApi(config, { roles: ['http'] });
  await startTestDaemon(config);
  const keys = {
    address: 'ann@acme.example',
    sources: inboxAt(dovecot, 'comes'),
    transport: first.transport,
    data: { plan: 'gold' },
  };
  const stateOf = async () => (await get('/accounts/acme')).body.state;

  expect(await call('PUT', '/accounts/acme', keys)).toMatchObject({
    status: 201,
    body: { id: 'acme', state: 'starting', data: { plan: 'gold' } },
  });
  dovecot.deliver('comes', letter());
  await expect.poll(() => first.received.map(({ from }) => from)).toEqual(['ann@acme.example']);
  expect(await call('PUT', '/accounts/acme', keys)).toMatchObject({ status: 200, body: { state: 'working' } });
  expect((await get('/accounts')).body.accounts.map(({ id, configured }) => [id, configured])).toEqual([
    ['default', true],
    ['file', true],
    ['acme', false],
  ]);

  expect(await call('PATCH', '/accounts/acme', { paused: true, data: null })).toMatchObject({
    status: 200,
    body: { state: 'paused' },
  });
  const waiting = (await call('POST', '/send', { ...hello, account: 'acme' })).body;
  expect(await call('PATCH', '/accounts/acme', { paused: false, transport: second.transport })).not.toHaveProperty(
    'body.data',
  );
  dovecot.deliver('comes', letter());
  await expect.poll(() => [first.received.length, second.received.length]).toEqual([1, 2]);
  await expect.poll(stateOf).toBe('working');

  const later = (await call('POST', '/send', { ...hello, account: 'acme', sendAt: new Date(Date.now() + 3_600_000) }))
    .body;
  expect((await del('/accounts/acme')).status).toBe(204);
  expect([(await store.mail.get(waiting.id))!.state, (await store.mail.get(later.id))!.state]).toEqual([
    'sent',
    'cancelled',
  ]);
  await expect
    .poll(() => dovecot.log().match(/imap\(comes\).*(Logged out|Disconnected)/g)?.length)
    .toBe(dovecot.log().match(/Login: user=<comes>/g)!.length);
  expect([
    (await get('/accounts/acme')).status,
    (await del('/accounts/acme')).status,
    (await call('PATCH', '/accounts/acme', {})).status,
  ]).toEqual([404, 404, 404]);
  expect((await get('/messages?account=acme')).body.records).toHaveLength(2);
  for (const id of ['file', 'default'])
    expect([(await call('PUT', `/accounts/${id}`, keys)).status, (await del(`/accounts/${id}`)).status]).toEqual([
      409, 409,
    ]);
});

test('a purge leaves nothing of the account, and all of the others', async () => {
  const routes = defineRoutes((on) =>
    on.default().handle(({ reply }) => reply({ text: 'Yes.', thread: { name: 'ticket', id: '1', data: 1 } })),
  );
  const { daemon, store, post, del, receive, mail } = await startApi({ routes, privateNetworks: loopback });
  for (const account of ['zulu', 'a-zul']) {
    await daemon.accounts.set(account, {
      address: `${account}@example.com`,
      sources: inboxAt(dovecot, account),
      transport: { type: 'preview' },
    });
    dovecot.deliver(account, letter({ From: `${account}.fan@example.org` }));
    await daemon.send({ ...hello, account }, { idempotencyKey: 'key' });
    await post('/suppressions', { account, address: `${account}.foe@example.org` });
    await post('/tokens', { can: ['read'], account });
  }
  await expect.poll(() => store.mail.count('sent')).toBe(4);
  await expect.poll(async () => (await store.accountStates.all()).get('zulu')?.state).toBe('working');
  const others = async () =>
    (await dumpOf(store))
      .split('\n')
      .flatMap((line) => (/^\S*a-zul/.test(line) ? line.split(' ')[0] : []))
      .sort();
  const before = await others();

  expect((await del('/accounts/zulu?purge=true')).status).toBe(204);
  // A marker keeps a daemon that is late from storing more, for an hour.
  const traces = async () =>
    (await dumpOf(store)).split('\n').filter((line) => line.includes('zulu') && !line.includes('accounts:purged:'));
  await expect.poll(traces).toEqual([]);
  expect(await others()).toEqual(before);
  expect(await store.budget.usage()).toMatchObject({ pinned: (await store.of('a-zul').threads.largest(1))[0]!.bytes });

  await daemon.accounts.set('zulu', { address: 'new@example.com', transport: { type: 'preview' } });
  expect(
    await mail((await daemon.send({ ...hello, account: 'zulu', text: 'Other' }, { idempotencyKey: 'key' })).id),
  ).toMatchObject({ state: 'sent' });
  expect(await receive(letter(), { account: 'zulu' })).toMatchObject({ state: 'handled' });
});

test('what is under way when an account goes is neither sent nor lost', async () => {
  const [entered, mayEnd] = [gate(), gate()];
  const routes = defineRoutes((on) =>
    on.default().handle(async ({ reply }) => {
      entered.open();
      await mayEnd.passed;
      reply({ text: 'Late.' });
    }),
  );
  const { daemon, store, deliver, message, mail } = await startTestDaemon({ routes });
  const keys = { address: 'ann@acme.example', transport: { type: 'preview' } } as const;
  await daemon.accounts.set('acme', keys);
  const running = await deliver(letter({ 'Message-ID': '<1@example.org>' }), { account: 'acme' });
  const behind = await deliver(letter({ 'In-Reply-To': '<1@example.org>' }), { account: 'acme' });
  await entered.passed;
  await daemon.accounts.remove('acme');
  await expect(deliver(letter(), { account: 'acme' })).rejects.toThrow("'acme' has been removed");
  mayEnd.open();

  expect(await mail((await message(running)).mail[0]!)).toMatchObject({
    state: 'cancelled',
    reason: 'Its account has been removed.',
  });
  expect(await message(behind)).toMatchObject({
    state: 'failed',
    reason: expect.stringContaining('The account acme has been removed'),
  });
  await daemon.accounts.set('acme', keys);
  await store.messages.retry(behind);
  expect(await mail((await message(behind)).mail[0]!)).toMatchObject({ state: 'sent' });
});

test('a purge that was cut short is finished by a daemon, and the id is not given out meanwhile', async () => {
  const config = { dataDir: tempDir(), routes: answering };
  const { daemon, store, receive } = await startTestDaemon(config);
  await daemon.accounts.set('acme', { address: 'ann@acme.example' });
  await receive(letter(), { account: 'acme' });
  await daemon.stop();
  await store.registry.remove('acme', true, []);
  expect(await store.registry.write('acme', 'bo@acme.example', {})).toBe('removing');
  await startTestDaemon(config);
  await expect.poll(() => store.budget.usage()).toMatchObject({ bytes: 0 });
});

test('the file cannot take over an account that was added, and an added one shares the transport only if it asks', async () => {
  const relay = await openRelay();
  const config = { dataDir: tempDir(), transport: relay.transport };
  const { daemon, store, mail } = await startTestDaemon(config);
  await daemon.accounts.set('acme', { address: 'ann@acme.example' });
  const { id } = await daemon.send({ ...hello, account: 'acme' });
  await mail((await daemon.send(hello)).id);
  expect((await store.mail.get(id))!.state).toBe('queued');
  expect(await daemon.accounts.update('acme', { transport: 'default' })).toMatchObject({ transport: 'default' });
  await mail(id);
  expect(relay.received.map(({ from }) => from)).toEqual(['postoffice@example.com', 'ann@acme.example']);
  await expect(startTestDaemon({ ...config, accounts: { acme: { address: 'bo@example.com' } } })).rejects.toThrow(
    'accounts.acme: the store has an account with this id',
  );
});

test('two daemons share the accounts evenly, and one takes them all when the other stops', async () => {
  const config = { dataDir: tempDir(), address: undefined, accounts: {}, routes: answering, privateNetworks: loopback };
  const { daemon, store } = await startTestDaemon(config);
  const ids = Array.from({ length: 6 }, (_, index) => `even${index}`);
  for (const id of ids)
    await daemon.accounts.set(id, {
      address: `${id}@example.com`,
      sources: inboxAt(dovecot, id),
      transport: 'default',
    });
  async function shares() {
    const holders = await Promise.all(
      ids.map((id) => store.connection.client.hget(store.connection.key(`${id}/leases`), 'inbox')),
    );
    return (await store.daemons()).map(({ id }) => holders.filter((holder) => holder === id).length);
  }
  await expect.poll(shares).toEqual([6]);
  await startTestDaemon(config);
  await expect.poll(shares).toEqual([3, 3]);
  await daemon.stop();
  for (const id of ids) dovecot.deliver(id, letter());
  await expect.poll(() => store.mail.count('sent')).toBe(6);
});

test('a restored store uses no added account and no older token until it is settled', async () => {
  const config = { routes: answering, privateNetworks: loopback };
  const original = await startApi(config);
  await original.daemon.accounts.set('acme', {
    address: 'ann@acme.example',
    sources: inboxAt(dovecot, 'back'),
    transport: 'default',
  });
  await expect.poll(() => original.daemon.accounts.get('acme')).toMatchObject({ state: 'working' });
  const { token } = (await original.post('/tokens', { can: ['read'], account: 'acme' })).body;
  const [backup, dataDir] = [tempDir(), tempDir()];
  await backUp(original.settings, backup, () => {});
  await original.daemon.stop();
  await restore(resolveSettings({ address: original.settings.address, dataDir }), backup, () => {});

  dovecot.deliver('back', letter());
  const logins = () => dovecot.log().match(/Login: user=<back>/g)?.length;
  const before = logins();
  const { daemon, store, call, mail } = await startApi({ ...config, dataDir });
  const read = async () => (await call('GET', '/messages', undefined, { authorization: `Bearer ${token}` })).status;
  const { id } = await daemon.send({ ...hello, account: 'acme' });
  await mail((await daemon.send(hello)).id);
  expect(await daemon.accounts.get('acme')).toMatchObject({ state: 'paused', paused: false });
  expect([await read(), (await store.mail.get(id))!.state, logins()]).toEqual([401, 'queued', before]);

  await store.provenance.settle('release');
  expect(await read()).toBe(200);
  await expect.poll(() => store.mail.count('sent')).toBe(3);
});

test('the keys that GET gives can be sent back, and a removed id takes no other address', async () => {
  const { call, get, del, store } = await startApi({ privateNetworks: loopback });
  const more = { after: 'keep', backlog: 'none', connectedAt: '1:1', pollInterval: '90s', timeout: '1500ms' };
  const transport = { type: 'preview', rateLimit: { max: 5, per: '1h' } };
  const keys = { address: 'ann@acme.example', paused: true, sources: inboxAt(dovecot, 'same', more), transport };
  await call('PUT', '/accounts/acme', keys);
  const shown = (await get('/accounts/acme')).body;
  shown.sources.inbox.auth.pass = dovecot.password;
  await call('PATCH', '/accounts/acme', { sources: shown.sources, transport: shown.transport });
  expect(await store.registry.read(['acme'])).toMatchObject([{ config: keys }]);
  expect(shown.sources.inbox.folder).toBe('INBOX');
  const partial = await call('PATCH', '/accounts/acme', { sources: { inbox: { auth: { pass: 'new' } } } });
  expect(partial.body.error).toContain("A key is replaced whole, so give all of 'sources'");

  await del('/accounts/acme');
  const other = { address: 'eve@acme.example' };
  expect(await call('PUT', '/accounts/acme', other)).toMatchObject({
    status: 409,
    body: { error: expect.stringContaining('--purge') },
  });
  await del('/accounts/acme?purge=true');
  expect((await call('PUT', '/accounts/acme', other)).status).toBe(201);
});

test("mail from another account's address must name its account", async () => {
  const routes = defineRoutes((on) => on.account('job').handle(() => {}));
  const accounts = { jobs: { address: 'jobs@example.com', aliases: ['all@example.com'] } };
  const { daemon, logs } = await startTestDaemon({ routes, accounts, aliases: ['all@example.com'] });
  expect(JSON.stringify(logs)).toContain("Did you mean 'jobs'?");
  await daemon.accounts.set('acme', { address: 'ann@acme.example', aliases: ['bo@acme.example'] });
  await expect(daemon.send({ ...hello, from: 'Jobs+x@example.com' })).rejects.toThrow("Set account to 'jobs'");
  await expect(daemon.send({ ...hello, from: 'bo@acme.example' })).rejects.toThrow("Set account to 'acme'");
  for (const more of [
    { from: 'all@example.com' },
    { from: 'news@example.com' },
    { from: 'jobs@example.com', account: 'default' },
  ])
    expect(await daemon.send({ ...hello, ...more })).toHaveProperty('id');
});
