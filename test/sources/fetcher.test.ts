import { pino } from 'pino';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { PermanentError } from '../../src/base/errors.js';
import { identify } from '../../src/message/identity.js';
import { defineRoutes } from '../../src/routing/routes.js';
import { recordArrival } from '../../src/sources/accept.js';
import { Fetcher } from '../../src/sources/fetcher.js';
import { Heartbeat } from '../../src/store/leases/heartbeat.js';
import { startTestDaemon } from '../support/daemon.js';
import { startDovecot } from '../support/dovecot.js';
import { freePort } from '../support/ports.js';
import { startRedis } from '../support/redis.js';
import { account, dated, filler, mail, numbers } from './harness.js';

const [dovecot, redis] = await Promise.all([startDovecot(), startRedis()]);
afterAll(() => Promise.all([dovecot.stop(), redis.kill()]));

let stores = 0;

/** Daemons on one store. Each has a route of another name, so only a position keeps it from handling old mail. */
function setUp() {
  const shared = { url: redis.url, prefix: `fetcher${++stores}` };
  const handled: string[] = [];
  let daemons = 0;
  const start = (sources: object, options = {}) => {
    const routes = defineRoutes((on) =>
      on.to(`%user${++daemons}%@`).handle(({ message }) => void handled.push(message.subject)),
    );
    return startTestDaemon({ redis: shared, sources, routes } as never, options);
  };
  return { handled, start };
}

function sourceFor(type: 'imap' | 'pop3', { user }: { user: string }, settings = {}) {
  const server = { host: '127.0.0.1', port: dovecot.ports[type], tls: 'none' };
  return {
    type,
    ...server,
    auth: { user, pass: dovecot.password },
    after: 'keep',
    backlog: 'all',
    pollInterval: '100ms',
    ...settings,
  };
}

test.each(['imap', 'pop3'] as const)(
  '%s: a mailbox keeps its position through renames and a swap of names',
  async (type) => {
    const { handled, start } = setUp();
    const [one, other] = [account(dovecot, type), account(dovecot, type)];
    const configurations = [
      { a: sourceFor(type, one), b: sourceFor(type, other) },
      { c: sourceFor(type, one), b: sourceFor(type, other) },
      { b: sourceFor(type, one), c: sourceFor(type, other) },
      { b: sourceFor(type, other) },
      { b: sourceFor(type, one), a: sourceFor(type, other) },
    ];
    const expected: string[] = [];
    for (const [round, sources] of configurations.entries()) {
      const boxes = [one, other].filter(({ user }) => Object.values(sources).some(({ auth }) => auth.user === user));
      for (const box of boxes) box.deliver(dated(`${box.user} ${round}`));
      expected.push(...boxes.map(({ user }) => `${user} ${round}`));
      const { daemon, store } = await start(sources);
      await expect.poll(() => handled.toSorted()).toEqual(expected.toSorted());
      await daemon.stop();
      expect(await store.messages.counts()).toMatchObject({ handled: expected.length, ignored: 0, queued: 0 });
    }
  },
);

test('a daemon waits while another fetches its mailbox under another name, and is as healthy as that one', async () => {
  const { handled, start } = setUp();
  const box = account(dovecot, 'pop3');
  box.deliver(dated('old'));
  const before = await start({ before: sourceFor('pop3', box) });
  await expect.poll(() => handled).toEqual(['old']);
  const { store } = await start({ after: sourceFor('pop3', box) });
  await expect.poll(async () => (await store.of().sources.health('after')).syncedAt).toBeDefined();
  await before.daemon.stop();
  box.deliver(dated('new'));
  await expect.poll(() => handled).toEqual(['old', 'new']);
});

test('two sources on one mailbox each keep a position', async () => {
  const { start } = setUp();
  const box = account(dovecot, 'imap');
  box.deliver(dated('both'));
  const first = await start({ a: sourceFor('imap', box) });
  await expect.poll(() => first.store.messages.count('handled')).toBe(1);
  await first.daemon.stop();
  const { store } = await start({ a: sourceFor('imap', box), b: sourceFor('imap', box) });
  await expect.poll(async () => (await store.messages.list()).records.map(({ source }) => source)).toEqual(['b', 'a']);
});

test('a daemon that cannot reach the mailbox lets another have it', async () => {
  const { handled, start } = setUp();
  const box = account(dovecot, 'imap');
  box.deliver(dated('waits'));
  const { store } = await start({ inbox: sourceFor('imap', box, { port: await freePort() }) });
  await expect
    .poll(async () => (await store.of().sources.health('inbox')).error?.message)
    .toContain('cannot be reached');
  await start({ inbox: sourceFor('imap', box) });
  await expect.poll(() => handled, { timeout: 30_000 }).toEqual(['waits']);
});

test("a stall and a refusal are in the source's health, in the server's words, until they pass", async () => {
  const { handled, start } = setUp();
  const box = account(dovecot, 'imap');
  box.deliver(dated('waits'));
  let refused = /FETCH/;
  const { port } = await box.meddler({
    answer: (line) => (refused.test(line) ? 'TAG NO [UNAVAILABLE] Down' : undefined),
  });
  const { store } = await start({ inbox: sourceFor('imap', box, { port, after: 'seen' }) });
  const health = () => store.of().sources.health('inbox');
  const message = expect.stringContaining('"[UNAVAILABLE] Down"');
  await expect.poll(health).toMatchObject({ syncedAt: undefined, error: { message, stalled: true } });
  refused = /STORE/;
  await expect.poll(health).toMatchObject({ error: undefined, warning: { message } });
  refused = /^$/;
  await expect.poll(health).toMatchObject({ error: undefined, warning: undefined });
  expect(handled).toEqual(['waits']);
});

test('a message that is set apart is a failed record, until it has been fetched', async () => {
  const { handled, start } = setUp();
  const box = account(dovecot, 'pop3');
  for (const subject of ['bad', 'good']) box.deliver(dated(subject));
  let isBad = true;
  const { port } = await box.meddler({
    response: (text) => text.replace('PIPELINING\r\n', ''),
    answer: (line) => (isBad && line === 'RETR 1' ? '-ERR Corrupt' : undefined),
  });
  const { store } = await start({ inbox: sourceFor('pop3', box, { port }) });
  const failed = async () => (await store.messages.list({ state: 'failed' })).records;
  await expect
    .poll(failed)
    .toMatchObject([{ leftInMailbox: true, reason: expect.stringMatching(/"Corrupt".*as UIDL \w+.*messages retry/) }]);
  isBad = false;
  await expect.poll(() => handled).toEqual(['good', 'bad']);
  expect(await failed()).toEqual([]);
});

test('one run with --once gets past a message that breaks the session, and an operator has it fetched later', async () => {
  const { handled, start } = setUp();
  const box = account(dovecot, 'imap');
  for (const subject of ['first', 'bad', 'last']) box.deliver(dated(subject));
  let isBad = true;
  const { port } = await box.meddler({
    answer: (line, client) => (isBad && /FETCH (2|1:3) .*PEEK\[\]/.test(line) ? client.destroy() && '' : undefined),
  });
  const sources = { inbox: sourceFor('imap', box, { port }) };
  const { daemon, store } = await start(sources, { once: true });
  expect(await daemon.drained()).toEqual([]);
  await daemon.stop();
  const { records } = await store.messages.list({ state: 'failed' });
  expect([handled.toSorted(), records.map(({ subject }) => subject)]).toEqual([['first', 'last'], ['UID 2 in INBOX']]);

  await store.messages.retry(records[0]!.id);
  expect(await store.of().sources.refetchRequests()).toBe(1);
  isBad = false;
  await start(sources);
  await expect.poll(() => handled).toContain('bad');
});

test('one run with --once does not take its own lapsed heartbeat for another daemon', async () => {
  const { store, settings } = await setUp().start({});
  const heartbeat = new Heartbeat(store.connection, ['fetch']);
  await heartbeat.join();
  onTestFinished(() => heartbeat.leave());
  await store.connection.script('forgetDaemon', heartbeat.session!.id);

  let runs = 0;
  const mailbox = { owns: () => false, run: async () => void runs++ };
  const source = { name: 'inbox', mailbox, mailboxes: new Map([['inbox', mailbox]]) };
  const services = {
    account: { id: 'default', sources: {} },
    blank: String,
    store,
    settings,
    heartbeat,
    log: pino({ enabled: false }),
    signal: new AbortController().signal,
  };
  await new Fetcher({ ...source, ...services } as never).once();
  expect(runs).toBe(1);
});

const alertOf = (date: Date) =>
  Buffer.from(`Received: by mx.example.com; ${date.toUTCString()}\r\n${mail('On battery')}`);

test.each(['kept', 'pruned'])(
  'an undated alert that format 1 had, its bytes %s, is known; the next day it is new',
  async (bytes) => {
    const { handled, start } = setUp();
    const { store, deliver, message } = await start({});
    const [first, second] = [alertOf(new Date(Date.now() - 1000)), alertOf(new Date(Date.now() + 86_400_000))];
    const identity = identify(first);
    const record = recordArrival(
      'test',
      { raw: first },
      { ...identity, fingerprint: identity.undated!.contentFingerprint },
    );
    await store.messages.accept([{ record, raw: first }]);
    await message(record.id);
    if (bytes === 'pruned') await store.messages.remove(record.id);

    expect(await deliver(first)).toBe(record.id);
    await message(await deliver(second));
    await deliver(second);
    expect(handled).toEqual(['On battery', 'On battery']);
  },
);

test.each(['imap', 'pop3'] as const)("%s: with backlog 'none', a respelt host skips no mail", async (type) => {
  const { handled, start } = setUp();
  const box = account(dovecot, type);
  box.deliver(dated('old'));
  const { daemon, store } = await start({ inbox: sourceFor(type, box, { backlog: 'none' }) });
  await expect.poll(async () => (await store.of().sources.health('inbox')).warning?.message).toContain('Left out 1');
  await daemon.stop();
  box.deliver(dated('meanwhile'));
  await start({ inbox: sourceFor(type, box, { backlog: 'none', host: 'localhost' }) });
  await expect.poll(() => handled).toEqual(['meanwhile']);
});

test('a first run that leaves old mail out takes the mail that comes as soon as the daemon has started', async () => {
  const { handled, start } = setUp();
  const box = account(dovecot, 'pop3');
  await start({ inbox: sourceFor('pop3', box, { backlog: undefined }) });
  box.deliver(dated('first'));
  await expect.poll(() => handled).toEqual(['first']);
});

test('a sender whose failed mail fills his share waits in the mailbox, and is fetched once that is deleted', async () => {
  const box = account(dovecot, 'imap');
  const routes = defineRoutes((on) => {
    on.subject(/^\d$/).handle(() => Promise.reject(new PermanentError('It cannot be read.')));
    on.default().handle(() => {});
  });
  const sources = { inbox: sourceFor('imap', box, { after: 'seen' }) };
  for (const n of numbers(6)) box.deliver(dated(n, filler(200_000)).replace('ann@', `bob+${n}@`));
  box.deliver(dated('honest'));
  const { store } = await startTestDaemon({ sources, routes, retention: { size: '1MB' } } as never);
  await expect.poll(() => store.messages.counts()).toMatchObject({ handled: 1, failed: 6 });
  const { records } = await store.messages.list({ state: 'failed' });
  expect(records.filter(({ unfetched }) => unfetched)).toHaveLength(3);
  expect((await store.of().sources.health('inbox')).error).toBeUndefined();

  for (const { id, unfetched } of records) if (!unfetched) await store.messages.remove(id);
  await expect.poll(box.contents).toEqual([...numbers(6), 'honest'].map((subject) => `${subject} \\Seen`));
  await expect.poll(() => store.messages.counts()).toMatchObject({ failed: 3 });
});
