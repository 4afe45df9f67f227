import { defineRoutes } from 'mailyard';
import { expect, onTestFinished, test, vi } from 'vitest';
import { accept } from '../../src/sources/accept.js';
import { Bodies } from '../../src/store/bodies/index.js';
import { BodyCache } from '../../src/store/queue/body-cache.js';
import { startTestDaemon } from '../support/daemon.js';
import { letter } from '../support/letters.js';

const megabyte = Buffer.alloc(2 ** 20);

test('nothing is kept without a worker, never more than 16 MB, and nothing for long', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const bodyCache = new BodyCache();
  bodyCache.keep('early', megabyte);
  bodyCache.open();
  bodyCache.keep('large', Buffer.alloc(2 ** 20 + 1));
  expect([bodyCache.take('early'), bodyCache.take('large')]).toEqual([undefined, undefined]);

  const ids = Array.from({ length: 20 }, (_, index) => `${index}`);
  for (const id of ids) bodyCache.keep(id, megabyte);
  expect(ids.filter((id) => bodyCache.take(id))).toEqual(ids.slice(4));

  bodyCache.keep('left', megabyte);
  vi.advanceTimersByTime(1000);
  expect(bodyCache.take('left')).toBeUndefined();
});

test('bytes stay for as long as the worker keeps asking, and go when it has passed them over', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const bodyCache = new BodyCache();
  bodyCache.open();
  for (const id of ['a', 'b', 'c', 'd', 'e']) bodyCache.keep(id, Buffer.from(id));
  const taken = ['a', 'unknown', 'c', 'b', 'd'].map((id) => {
    vi.advanceTimersByTime(900);
    return bodyCache.take(id)?.toString();
  });
  expect(taken).toEqual(['a', undefined, 'c', undefined, 'd']);
});

test('a source waits for room in a full cache until the worker has made it', async () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const bodyCache = new BodyCache();
  bodyCache.open();
  for (let id = 0; id < 16; id++) bodyCache.keep(`${id}`, megabyte);
  const order: string[] = [];
  const waiting = bodyCache.makeRoom(megabyte.length).then(() => order.push('room'));
  await new Promise(setImmediate);
  order.push('taken');
  bodyCache.take('0');
  await waiting;
  expect(order).toEqual(['taken', 'room']);
});

test('a small body does not keep the memory around it', () => {
  const bodyCache = new BodyCache();
  bodyCache.open();
  bodyCache.keep('small', Buffer.alloc(8192, 'a').subarray(100, 103));
  expect(Buffer.from(bodyCache.take('small')!.buffer).toString()).toBe('aaa');
});

test.each(['redis', 'files'] as const)('a daemon sends a reply without reading it back (%s)', async (type) => {
  const routes = defineRoutes((on) => on.default().handle(({ reply }) => reply({ text: 'Hi' })));
  const { receive, mail } = await startTestDaemon({ routes, bodies: { type } });
  const read = vi.spyOn(Bodies.prototype, 'read');
  onTestFinished(() => read.mockRestore());
  expect(await mail((await receive(letter())).mail[0]!)).toMatchObject({ state: 'sent' });
  expect(read.mock.calls.filter(([name]) => name.startsWith('mail:'))).toEqual([]);
});

test('a retry gets the stored bytes, whatever a handler did to its own', async () => {
  const seen: string[] = [];
  const routes = defineRoutes((on) =>
    on.default().handle(({ message, attempt }) => {
      seen.push(message.raw.toString());
      message.raw.fill(0);
      if (attempt === 1) throw new Error('Once more');
    }),
  );
  const raw = letter();
  expect(await (await startTestDaemon({ routes })).receive(raw)).toMatchObject({ state: 'handled' });
  expect(seen).toEqual([raw, raw]);
});

test('a copy that is known already does not replace the bytes of the first', async () => {
  const { store } = await startTestDaemon({}, { roles: [] });
  const { bodyCache } = store.messages.queue;
  bodyCache.open();
  const raw = letter();
  const copies = ['a', 'b'].map((hop) => ({ raw: Buffer.from(`Received: from ${hop}.example.net\r\n${raw}`) }));
  const [{ id }] = await accept(store, 'test', copies, { debug() {} });
  expect(bodyCache.take(id)).toEqual(copies[0].raw);
});

test('a backlog is stored whole while no handler takes any of it', async () => {
  const { store } = await startTestDaemon({}, { roles: [] });
  store.messages.queue.bodyCache.open();
  for (let batch = 0; batch < 8; batch++) {
    const arrivals = [1, 2, 3, 4].map((part) => ({
      raw: Buffer.from(letter({ Subject: `${batch}.${part}` }) + 'x'.repeat(900_000)),
    }));
    await accept(store, 'test', arrivals, { debug() {} });
  }
  expect(await store.messages.count('queued')).toBe(32);
});
