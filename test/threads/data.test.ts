import { defineRoutes, StoreUnavailableError } from 'mailyard';
import { expect, test } from 'vitest';
import { readStatus } from '../../src/http/monitoring/status.js';
import { startTestDaemon } from '../support/daemon.js';
import { letter } from '../support/letters.js';

const large = (seed: number) => ({ seed, notes: 'ż'.repeat(30_000) });

test("a thread's large data is stored once, counts towards the budget, and goes with its thread", async () => {
  const seen: unknown[] = [];
  const routes = defineRoutes((on) => on.reply('ticket').handle(({ thread }) => seen.push(thread.data)));
  const { daemon, store, receive } = await startTestDaemon({ routes });
  const { client, prefix } = store.connection;
  const { id } = await daemon.openThread({ to: 'ann@example.org', name: 'ticket', data: large(0) });
  const further = await Promise.all(Array.from({ length: 30 }, () => daemon.openThread({ to: 'ann@example.org', id })));
  await receive(letter({ To: further.at(-1)!.replyTo }));
  expect(seen).toEqual([large(0)]);

  const sizes = await Promise.all(
    (await client.keys(`${prefix}t*`)).map((key) => client.call('MEMORY', 'USAGE', key, 'SAMPLES', 0)),
  );
  expect(sizes.reduce((sum: number, size) => sum + Number(size), 0)).toBeLessThan(100_000);
  const { threadData } = await store.budget.usage();
  expect(threadData).toBeGreaterThan(Buffer.byteLength(JSON.stringify(large(0))));
  expect(threadData).toBeLessThan(100_000);

  await client.zadd(`${prefix}expiry:threads`, 1, id);
  await store.budget.prune();
  expect(await store.budget.usage()).toMatchObject({ pinned: 0 });
  expect(await client.keys(`${prefix}t[ho]*`)).toEqual([]);
});

test('more data than the budget holds is refused', async () => {
  const { daemon, store, settings } = await startTestDaemon({ retention: { size: '1MB' } });
  const outcomes = [];
  for (let seed = 0; seed < 30; seed++) {
    const [to, thread] = ['ann@example.org', { name: 'ticket', data: large(seed) }];
    const opening = seed % 2 ? daemon.send({ to, thread }) : daemon.openThread({ to, ...thread });
    outcomes.push(await opening.catch((error) => error));
  }
  expect(outcomes.slice(-2)).toEqual(Array(2).fill(expect.any(StoreUnavailableError)));
  expect((await store.budget.usage()).pinned).toBeLessThan(1.25 * 2 ** 20);
  const { problems } = await readStatus(store, settings);
  expect(problems).toContainEqual(expect.objectContaining({ text: expect.stringContaining("Threads' data takes") }));
});

test('participants outlast the records of their messages', async () => {
  const routes = defineRoutes((on) => {
    on.reply('ticket', { participants: true }).handle(() => {});
    on.default().handle(({ reply }) => reply({ text: 'Opened', thread: { name: 'ticket' } }));
  });
  const { daemon, store, receive, mail } = await startTestDaemon({ routes, aliases: ['support@example.com'] });
  const first = await receive(letter({ Cc: 'bo@example.org' }));
  await store.mail.remove((await mail(first.mail[0]!)).id);
  expect((await daemon.reply(first.id, { text: 'Hi' })).threadId).toBe(first.threadId);
  await store.messages.remove(first.id);

  const second = await receive(
    letter({ From: 'bo@example.org', 'In-Reply-To': first.messageId, Cc: 'kim@example.net' }),
  );
  expect(second.threadId).toBe(first.threadId);
  expect((await store.of().threads.describe(first.threadId!))?.participants).toEqual([
    'ann@example.org',
    'bo@example.org',
    'kim@example.net',
  ]);
});

test("a participant's follow-up waits its turn, even when she was not on the message that it names", async () => {
  const order: string[] = [];
  const routes = defineRoutes((on) => {
    on.reply('ticket', { participants: true }).handle(({ message, attempt }) => {
      if (message.subject === 'Slow' && attempt < 3) throw new Error('Not yet');
      order.push(message.subject);
    });
    on.default().handle(({ reply }) => reply({ text: 'Opened', thread: { name: 'ticket' } }));
  });
  const { receive, deliver } = await startTestDaemon({ routes, handlers: { backoff: '50ms' } });
  const answers = { 'In-Reply-To': (await receive(letter())).messageId };
  await receive(letter({ ...answers, Subject: 'With Kim', Cc: 'kim@example.net' }));
  await deliver(letter({ ...answers, Subject: 'Slow' }));
  await receive(letter({ ...answers, Subject: 'Quick', From: 'kim@example.net' }));
  expect(order).toEqual(['With Kim', 'Slow', 'Quick']);
});

test('a thread from format 1, which has no state, takes its subject and latest message from its records', async () => {
  const routes = defineRoutes((on) => on.default().handle(({ reply }) => reply({ thread: { name: 'ticket' } })));
  const { daemon, store, receive } = await startTestDaemon({ routes });
  const { threadId: id, messageId } = await receive(letter());
  await store.connection.client.del(store.connection.key(`thread:${id}:state`));

  expect((await store.of().threads.describe(id!))?.participants).toEqual(['ann@example.org']);
  const raw = String(await store.mail.raw((await daemon.send({ to: 'ann@example.org', thread: { id } })).id));
  expect(raw).toContain('Subject: Re: Help');
  expect(raw).toContain(`In-Reply-To: ${messageId}`);
});
