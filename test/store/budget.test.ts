import { describe, expect, onTestFinished, test } from 'vitest';
import { ShareFullError } from '../../src/base/errors.js';
import { resolveSettings } from '../../src/daemon/config/resolve.js';
import { settingsWarnings } from '../../src/daemon/config/warnings.js';
import { readStatus } from '../../src/http/monitoring/status.js';
import { type Config, defineRoutes, PermanentError } from '../../src/index.js';
import { accept } from '../../src/sources/accept.js';
import { prune } from '../../src/store/maintenance.js';
import { tell } from '../faults/site.js';
import { configFile, createProject } from '../support/command.js';
import { startTestDaemon } from '../support/daemon.js';
import { gate } from '../support/gate.js';
import { letter } from '../support/letters.js';
import { openStore, redisWith, settle } from './stores.js';

const day = 86_400_000;
const bulk = 'x'.repeat(30_000);

/** A name with no digits, so that senders do not count as one. */
const nameOf = (number: number) => String(number).replace(/\d/g, (digit) => 'abcdefghij'[Number(digit)]!);

const routes = defineRoutes((on) => {
  on.to('support@').handle(({ reply }) => reply({ text: 'Opened', thread: { name: 'ticket' } }));
  on.to('inbox@').handle(() => {});
  on.to('orders@').handle(() => Promise.reject(new PermanentError('There is no such order.')));
});

const manyParts = (From: string) =>
  letter(
    { From, 'Content-Type': 'multipart/mixed; boundary=b' },
    `${'--b\r\n\r\nx\r\n'.repeat(20)}--b\r\n\r\n${bulk}\r\n--b--`,
  );

/** A daemon with a budget of 1 MB, which holds ten tickets and a customer's unrouted message. */
async function desk(config: Partial<Config> = {}) {
  const yard = await startTestDaemon({
    routes,
    retention: { size: '1MB' },
    limits: { parts: 10 },
    http: { port: 0 },
    ...config,
  });
  const kept = [await yard.receive(letter({ From: 'typo@example.org', To: 'suport@example.com' }))];
  for (let number = 0; number < 10; number++)
    kept.push(await yard.receive(letter({ From: `${nameOf(number)}@example.org` })));
  return {
    ...yard,
    status: () => readStatus(yard.store, yard.settings),
    readyz: () => fetch(`${yard.daemon.url}/readyz`),
    /** Junk may be pruned the moment that it is routed, so its record is not waited for. */
    async receiveJunk(raw: string) {
      await yard.deliver(raw);
      await expect.poll(() => yard.store.messages.count('queued'), { interval: 10 }).toBe(0);
    },
    async expectCustomersUnharmed() {
      expect(await yard.receive(letter({ From: 'new@example.org' }))).toMatchObject({ state: 'handled' });
      await prune(yard.store, (await openStore()).log);
      for (const { id, state } of kept) expect(await yard.store.messages.get(id)).toMatchObject({ state });
      expect((await yard.store.budget.usage()).bytes).toBeLessThanOrEqual(2 ** 20);
    },
  };
}

describe("three budgets of a stranger's mail neither block nor push out the customers'", () => {
  test.each([
    ['past the limits', () => manyParts('eve@example.net')],
    ['past the limits, from many addresses', (number: number) => manyParts(`${nameOf(number)}@example.net`)],
    ['with no route', () => letter({ From: 'eve@example.net', To: 'x@example.com' }, bulk)],
    [
      'with no route, from many addresses',
      (number: number) => letter({ From: `${nameOf(number)}@example.net`, To: 'x@example.com' }, bulk),
    ],
    [
      'that is handled',
      (number: number) => letter({ From: `eve${number}@example.net`, To: 'inbox@example.com' }, bulk),
    ],
  ])('%s', async (_, junk) => {
    const { receiveJunk, expectCustomersUnharmed } = await desk();
    for (let number = 0; number < 100; number++) await receiveJunk(junk(number));
    await expectCustomersUnharmed();
  });

  test('in one message', async () => {
    const { receiveJunk, expectCustomersUnharmed } = await desk();
    await receiveJunk(letter({ From: 'eve@example.net', To: 'x@example.com' }, bulk.repeat(33)));
    await expectCustomersUnharmed();
  });

  test('that comes all at once, before any of it is routed', async () => {
    const { store, expectCustomersUnharmed } = await desk();
    const { log } = await openStore();
    const junk = Array.from({ length: 100 }, (_, number) => ({
      raw: Buffer.from(letter({ From: `${nameOf(number)}@example.net`, To: 'x@example.com' }, bulk)),
    }));
    const isTaken = async () => {
      await prune(store, log);
      return accept(store, 'test', junk, log).then(Boolean, () => false);
    };
    await expect.poll(isTaken).toBe(true);
    await expect.poll(() => store.messages.count('queued')).toBe(0);
    await expectCustomersUnharmed();
  });

  test('that makes its handler fail, which is then refused and named, and can be deleted at once', async () => {
    const { receive, store, status, readyz, expectCustomersUnharmed } = await desk();
    const junk = () => letter({ From: 'Eve+tag@example.net', To: 'orders@example.com' }, bulk);
    const flood = async () => {
      for (let count = 0; count < 100; count++) await receive(junk());
    };
    await expect(flood()).rejects.toThrow(ShareFullError);
    const failed = await store.messages.count('failed');
    await expectCustomersUnharmed();
    expect((await status()).problems).toContainEqual(
      expect.objectContaining({ text: expect.stringContaining('from eve@example.net is refused') }),
    );
    expect(await (await readyz()).json()).toEqual({
      ready: true,
      problems: [],
      warnings: [expect.not.stringContaining('eve')],
    });

    await receive(letter({ To: 'orders@example.com' }));
    expect(await store.messages.removeAll('failed', 'eve@example.net')).toBe(failed);
    expect(await receive(junk())).toMatchObject({ state: 'failed' });
    expect(await store.messages.count('failed')).toBe(2);
  });
});

test('a second address that fails leaves the last of the store to the customers', async () => {
  const { receive, expectCustomersUnharmed } = await desk();
  for (const From of ['eve@example.net', 'mallory@example.net']) {
    for (const body of [bulk, 'Hi']) {
      const flood = async () => {
        for (let count = 0; count < 100; count++) await receive(letter({ From, To: 'orders@example.com' }, body));
      };
      await expect(flood()).rejects.toThrow(ShareFullError);
    }
  }
  await expectCustomersUnharmed();
});

describe('in a store at its budget', () => {
  async function busyDesk() {
    const hung = gate();
    onTestFinished(hung.open);
    const routes = defineRoutes((on) => {
      on.to('retried@').handle(() => Promise.reject(new Error('Try later')));
      on.to('hung@').handle(() => hung.passed, { concurrency: 1 });
      on.default().handle(() => {});
    });
    const yard = await startTestDaemon({ routes, retention: { size: '1MB' }, handlers: { backoff: '10m' } });
    for (let number = 0; number < 40; number++)
      await yard.receive(letter({ From: `${nameOf(number)}@example.org` }, bulk));
    const arriving = async () =>
      Number(await yard.store.connection.client.hget(yard.store.connection.key('meta'), 'arriving'));
    return { ...yard, arriving };
  }

  test("one sender's waiting conversation is refused alone, and the mail behind it is taken", async () => {
    const { deliver, store, settings } = await busyDesk();
    const eve = { From: 'eve@example.net', To: 'retried@example.com' };
    await deliver(letter({ ...eve, 'Message-ID': '<1@example.net>' }));
    const followUps = Array.from({ length: 8 }, () => letter({ ...eve, 'In-Reply-To': '<1@example.net>' }, bulk));
    const batch = [...followUps, letter({ Subject: 'Behind' })].map((text) => ({ raw: Buffer.from(text) }));
    await expect(accept(store, 'test', batch, (await openStore()).log)).rejects.toThrow(ShareFullError);
    await expect.poll(async () => (await store.messages.list({ state: 'handled' })).records[0]?.subject).toBe('Behind');
    expect(JSON.stringify((await readStatus(store, settings)).problems)).toContain('from eve@example.net is refused');
  });

  test.each(['hung', 'retried'])('mail that waits for a %s route keeps nobody else out', async (route) => {
    const { deliver, store, arriving } = await busyDesk();
    for (let number = 0; number < 15; number++) {
      const headers = { From: `${nameOf(number)}@example.net`, To: `${route}@example.com` };
      await deliver(letter({ ...headers, 'Message-ID': `<${number}@example.net>` }));
      await deliver(letter({ ...headers, 'In-Reply-To': `<${number}@example.net>` }, bulk));
    }
    await expect.poll(arriving).toBeLessThan(2 * bulk.length);
    await prune(store, (await openStore()).log);
    expect((await store.budget.usage()).bytes).toBeLessThanOrEqual(2 ** 20);
  });
});

test('ordinary mail pushes out the oldest finished mail, and neither unrouted nor failed mail', async () => {
  const { store, add } = await openStore({ retention: { size: '1MB' } });
  const states = ['failed', 'unrouted', ...Array(60).fill('handled')];
  const ids = [];
  for (const [number, state] of states.entries()) {
    ids.push((await settle(store, (await add(letter({ From: `${nameOf(number)}@example.org` }, bulk))).id, state)).id);
  }
  const left = (await store.messages.list({ limit: 100 })).records.map(({ id }) => id).reverse();
  expect(left).toEqual([...ids.slice(0, 2), ...ids.slice(-30)]);
});

test('a store that refuses all mail is not ready, and says why, until room is made', async () => {
  const { receive, store, status, readyz } = await desk();
  const flood = async () => {
    for (let number = 0; ; number++)
      await receive(letter({ From: `${nameOf(number)}@example.net`, To: 'orders@example.com' }, bulk.repeat(9)));
  };
  await expect(flood()).rejects.toThrow('The store is full');
  const refused = await readyz();
  expect([refused.status, await refused.json()]).toMatchObject([
    503,
    { problems: [expect.stringContaining('The store is full')] },
  ]);
  expect((await status()).ready).toBe(false);

  await store.messages.removeAll('failed');
  expect((await readyz()).status).toBe(200);
});

test('threads that fill the store are named, with a command that makes room', async () => {
  const { url } = await redisWith();
  const config = { redis: url, retention: { size: '1MB' } };
  const hoarding = defineRoutes((on) =>
    on.default().handle(({ id, reply }) => reply({ thread: { name: 'ticket', data: id + 'x'.repeat(47_000) } })),
  );
  const { receive, store, settings, mail } = await startTestDaemon({ ...config, routes: hoarding });
  const records = [];
  const flood = async () => {
    for (let number = 0; ; number++) records.push(await receive(letter({ From: `${nameOf(number)}@example.org` })));
  };
  await expect(flood()).rejects.toThrow('The store is full');
  await expect.poll(() => store.mail.count('queued')).toBe(0);
  await Promise.all([store.messages.removeAll('handled'), store.mail.removeAll('sent')]);

  const { problems, ready } = await readStatus(store, settings);
  const [, command] = /`mailyard (.+?)`/.exec(problems[0]!.mend)!;
  expect([ready, problems[0]!.text]).toEqual([false, expect.stringContaining("Threads' data takes")]);
  const project = createProject({ 'config/mailyard.config.ts': configFile({ ...config, routes: undefined }) });
  expect((await project.run(['threads', 'list', '--limit', '1'])).stdout).toMatch(
    / ticket +4\d(\.\d)? KB +\w+@example.org/,
  );
  expect((await project.run(command!.split(' '))).stdout).toBe(`Deleted ${records.length} threads.\n`);
  expect(await store.budget.usage()).toMatchObject({ bytes: 0, pinned: 0 });
  expect((await mail((await receive(letter())).mail[0]!)).state).toBe('sent');
});

test('unrouted mail is warned of for half of retention.age, and its end is logged', async () => {
  const { store, settings, add, log, logs } = await openStore({ retention: { age: '30d' } });
  const { id } = await settle(store, (await add()).id, 'unrouted');
  const age = (days: number) =>
    store.connection.client.zadd(store.connection.key('expiry:last'), Date.now() - days * day, `message:${id}`);
  const warnings = async () =>
    (await readStatus(store, settings)).problems.filter(({ about }) => about === 'retention');
  await age(14);
  expect(await warnings()).toEqual([]);
  await age(16);
  expect(await warnings()).toMatchObject([
    { severity: 'warning', text: expect.stringMatching(/will be deleted in 1[34] d/) },
  ]);
  await age(31);
  await prune(store, log);
  expect(await store.messages.get(id)).toBeUndefined();
  expect(logs).toContainEqual(expect.stringContaining('pruned 1 message that nobody had read'));
});

test('a message past the limits stays failed for good while there is room', async () => {
  const { url } = await redisWith();
  const { receive } = await startTestDaemon({ redis: url, limits: { parts: 10 } });
  const { id } = await receive(manyParts('ann@example.org'));
  const { store, log } = await openStore({ redis: url, retention: { age: '1ms' } });
  await prune(store, log);
  expect(await store.messages.get(id)).toMatchObject({ state: 'failed' });
});

test('an unrouted record does not grow with the routes, keeps the nearest, and counts about what it takes', async () => {
  const many = defineRoutes((on) => {
    for (let number = 0; number < 1000; number++) on.to(`customer-${number}@`).handle(() => {});
    on.to('support@')
      .subject('refund')
      .handle(() => {});
  });
  const { receive, store } = await startTestDaemon({ routes: many });
  const { id, misses } = await receive(letter());
  const taken = Number(await store.connection.client.call('MEMORY', 'USAGE', store.connection.key(`message:${id}`)));
  expect(misses!.at(-1)!.route).toBe('to support@, subject refund');
  expect(taken).toBeLessThan(4000);
  expect((await store.budget.usage()).bytes).toBeGreaterThan(taken / 2);
});

describe('time', () => {
  /** A store with a ticket, in which all that goes by the clock can be moved into the past, as if the clock had jumped. */
  async function ticketStore() {
    const { url } = await redisWith();
    const yard = await startTestDaemon({ redis: url, routes });
    const raw = letter();
    const record = await yard.receive(raw);
    await yard.mail(record.mail[0]!);
    await yard.daemon.stop();
    const { store, log, logs, settings, add } = await openStore({ redis: url });
    const { client, prefix } = store.connection;
    async function pass(time: number) {
      for (const key of await client.keys(`${prefix}*`)) {
        const ttl = await client.pttl(key);
        if (ttl > 0) await client.pexpire(key, ttl - time);
        if (!/:(expiry:.*|loops:keys)$/.test(key)) continue;
        for (const member of await client.zrange(key, '0', '-1')) await client.zincrby(key, -time, member);
      }
      for (const field of ['trustedTime', 'seenTime', 'jumpTime']) {
        if (await client.hget(`${prefix}meta`, field)) await client.hincrby(`${prefix}meta`, field, -time);
      }
      await prune(store, log);
    }
    const left = async () => [
      Boolean(await store.messages.get(record.id)),
      Boolean(await store.of().threads.describe(record.threadId!)),
      (await client.keys(`${prefix}identity:*`)).length > 0,
    ];
    await prune(store, log);
    return { url, store, settings, logs, pass, left, addAgain: () => add(raw) };
  }

  test('a clock that is a year ahead for a moment deletes nothing, and is reported', async () => {
    const { store, settings, logs, pass, left } = await ticketStore();
    await pass(400 * day);
    await pass(12_000);
    expect((await readStatus(store, settings)).problems).toContainEqual(
      expect.objectContaining({ text: expect.stringContaining('clock') }),
    );
    await pass(-400 * day);
    expect(await left()).toEqual([true, true, true]);
    expect(logs.filter((line) => line.includes('clock'))).toHaveLength(1);
    expect((await store.budget.pressure()).clockJump).toBe(0);
  });

  test('once the new time has held for a day, all that is old goes, and only a fixed few keys are left', async () => {
    const { url, store, pass, left } = await ticketStore();
    await pass(400 * day);
    for (let hours = 0; hours < 25; hours++) await pass(3_600_000);
    expect(await left()).toEqual([false, false, false]);
    expect(await store.budget.usage()).toMatchObject({ bytes: 0, pinned: 0 });
    const fixed =
      /:(meta|transport|outboxes|loops:handed-at|accounts:(configured|unsettled)|provenance(:stamps)?|queue:\w+:(id|events|marker|stalled|meta))$/;
    expect((await tell(url, 'KEYS', '*')).filter((key: string) => !fixed.test(key))).toEqual([]);
  });

  test('weekly runs from cron still prune, and a duplicate outlives its record', async () => {
    const { pass, left, addAgain } = await ticketStore();
    for (let weeks = 0; weeks < 6; weeks++) await pass(7 * day);
    expect(await left()).toEqual([false, true, true]);
    expect((await addAgain()).isNew).toBe(false);
  });
});

test("a sender's mail from before format 3 is deleted with the rest of his", async () => {
  const { store, add } = await openStore();
  for (const From of ['Eve+tag@example.net', 'ann@example.org']) {
    const { id } = await settle(store, (await add(letter({ From }))).id, 'failed');
    await store.connection.client.hdel(store.connection.key(`message:${id}`), 'owner');
  }
  expect(await store.messages.removeAll('failed', 'eve@example.net')).toBe(1);
  expect((await store.messages.list({})).records).toMatchObject([{ from: 'ann@example.org' }]);
});

test('a budget that one message could fill is warned of', () => {
  const warnedOf = (size: string) =>
    settingsWarnings(resolveSettings({ address: 'a@example.com', retention: { size } })).map(({ key }) => key);
  expect([warnedOf('5MB'), warnedOf('1GB')]).toEqual([['retention.size'], []]);
});
