import { setImmediate } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { identify } from '../../src/message/identity.js';
import { defineRoutes } from '../../src/routing/routes.js';
import { accept } from '../../src/sources/accept.js';
import { storeWhileFetching } from '../../src/sources/batches.js';
import { readAheadFor } from '../../src/sources/read-ahead.js';
import { Connection } from '../../src/store/redis/connection.js';
import { openStore, redisWith } from '../store/stores.js';
import { startTestDaemon } from '../support/daemon.js';
import { startDovecot } from '../support/dovecot.js';
import { account, dated, filler, numbers } from './harness.js';

vi.mock('../../src/message/identity.js', { spy: true });

const dovecot = await startDovecot();
afterAll(() => dovecot.stop());

/** Stores two batches in a Redis that is frozen. The first is more than the system's socket buffers hold. */
async function storeInFrozenRedis() {
  const { url, freeze, thaw } = await redisWith();
  const { store, log } = await openStore({ redis: url });
  freeze();
  onTestFinished(thaw);

  const steps: string[] = [];
  async function* fetch() {
    yield [{ raw: Buffer.from(dated('large', filler(30_000_000))) }];
    steps.push('fetched');
    yield [{ raw: Buffer.from(dated('small')) }];
  }
  const storing = storeWhileFetching(readAheadFor(store, [])(fetch()), async (batch) => {
    await accept(store, 'test', batch, log);
    steps.push('stored');
  });
  const socket = (store.connection.client as Redis).stream;
  await expect.poll(() => socket.writableLength).toBeGreaterThan(0);
  await setImmediate();
  return { steps, storing, socket, thaw };
}

test('the next batch is fetched after Redis has been sent this one, and before it answers', async () => {
  const { steps, storing, thaw } = await storeInFrozenRedis();
  expect(steps).toEqual([]);
  thaw();
  await storing;
  expect(steps).toEqual(['fetched', 'stored', 'stored']);
});

test('a connection that breaks while a batch is being sent leaves no source waiting', async () => {
  const { steps, storing, socket } = await storeInFrozenRedis();
  socket.destroy();
  await expect(storing).rejects.toThrow('The store is away');
  expect(steps).not.toContain('stored');
});

test.each(['redis', 'files'])('IMAP identifies a backlog once, and reads ahead only for Redis (%s)', async (type) => {
  const flushed = vi.spyOn(Connection.prototype, 'flushed');
  onTestFinished(() => flushed.mockRestore());
  vi.mocked(identify).mockClear();
  const box = account(dovecot, 'imap');
  const subjects = numbers(40);
  for (const subject of subjects) box.deliver(dated(subject));
  const handled: string[] = [];
  const auth = { user: box.user, pass: dovecot.password };
  const forwarders = ['list@example.org'];
  await startTestDaemon({
    bodies: { type },
    forwarders,
    sources: { inbox: { type: 'imap', host: '127.0.0.1', port: dovecot.ports.imap, tls: 'none', auth } },
    routes: defineRoutes((on) => on.to('%user%@').handle(({ message }) => void handled.push(message.subject))),
  } as never);
  await expect.poll(() => handled.toSorted()).toEqual(subjects.toSorted());
  expect(vi.mocked(identify).mock.calls.map((args) => args[2])).toEqual(subjects.map(() => forwarders));
  expect(flushed.mock.calls.length > 0).toBe(type === 'redis');
});
