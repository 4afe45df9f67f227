import { describe, expect, test } from 'vitest';
import { ByteSemaphore } from '../../src/base/byte-semaphore.js';
import { accept } from '../../src/sources/accept.js';
import { Heartbeat } from '../../src/store/leases/heartbeat.js';
import { withState } from '../../src/store/records/record.js';
import { letter } from '../support/letters.js';
import { openStore, redisWith } from './stores.js';

const big = () => letter({}, 'x'.repeat(30_000));

describe('the byte budget', () => {
  test('lets no small follow-up overtake a large message of its batch that finds no room', async () => {
    const { store, add, log } = await openStore({ retention: { size: '50KB' } });
    await add(big());
    const batch = [big(), letter()].map((raw) => ({ raw: Buffer.from(raw) }));
    await expect(accept(store, 'test', batch, log)).rejects.toThrow('The store is full');
    expect(await store.messages.count('queued')).toBe(1);
  });

  test('refuses mail while Redis still has room for the handlers to work', async () => {
    const { url } = await redisWith('--maxmemory', '10mb');
    const { store, add } = await openStore({ redis: url });
    const fill = async () => {
      for (let number = 0; ; number++) await add(letter({ From: `${number}@example.org` }, 'x'.repeat(100_000)));
    };
    await expect(fill()).rejects.toThrow('The store is full');
    const record = (await store.messages.list({ state: 'queued' })).records[0]!;
    expect(await store.commits.write({ record: withState(record, 'handled'), mail: [], ended: true })).toEqual([]);
  });
});

test('a removed source is forgotten among 200,000 that are configured', async () => {
  const { store } = await openStore();
  const heartbeat = new Heartbeat(store.connection, ['fetch']);
  await heartbeat.join();
  const configured = Array.from({ length: 200_000 }, (_, number) => `source${number}`);
  for (const source of ['source199999', 'removed']) await store.of().sources.takeLease(source, heartbeat.session!.id);
  await heartbeat.leave();
  expect(await store.of().sources.forgetUnused(Date.now() + 60_000, configured)).toEqual(['removed']);
});

test('a source is forgotten only when it is not configured, not held, and long unused', async () => {
  const { store } = await openStore();
  const heartbeat = new Heartbeat(store.connection, ['fetch']);
  await heartbeat.join();
  for (const source of ['kept', 'removed']) {
    await store.of().sources.takeLease(source, heartbeat.session!.id);
    await store.of().sources.writePosition(source, heartbeat.session!.id, { last: '7' });
    await store.of().sources.noteError(source, { message: 'down' }, false);
  }
  const future = Date.now() + 60_000;
  expect(await store.of().sources.forgetUnused(future, [])).toEqual([]);
  await heartbeat.leave();
  expect(await store.of().sources.forgetUnused(Date.now() - 600_000, [])).toEqual([]);
  expect(await store.of().sources.forgetUnused(future, ['kept'])).toEqual(['removed']);
  expect(await store.of().sources.health('removed')).toEqual({});
  expect((await store.of().sources.readPosition('removed')).size).toBe(0);
  expect((await store.of().sources.readPosition('kept')).size).toBe(1);
});

test('large work runs only while it fits in the bytes in hand, and small work always', async () => {
  const semaphore = new ByteSemaphore(40e6);
  const tryRun = (bytes: number) => semaphore.tryRun(bytes, async () => 'ran');
  const beside = (bytes: number) => semaphore.tryRun(bytes, () => Promise.all([10e6, 20e6, 5e3].map(tryRun)));
  expect(await beside(25e6)).toEqual(['ran', 'busy', 'ran']);
  expect(await beside(90e6)).toEqual(['busy', 'busy', 'ran']);
});
