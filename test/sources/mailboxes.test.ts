import { describe, expect, test } from 'vitest';
import { StoreUnavailableError } from '../../src/base/errors.js';
import { filler, MemoryStore, mail, numbers } from './harness.js';
import { kinds } from './kinds.js';

describe.each(kinds)('%s', (name, create) => {
  test('hands over the bytes unchanged, once, then acknowledges them', async () => {
    const [box, store] = [create(), new MemoryStore()];
    const raw = Buffer.from(mail('8-bit', 'test \xbf\xb3\xbc\xe6\xf1\xb6\xf3\xb1\r\n.\r\n..\r\n.dot\r\n'), 'latin1');
    box.deliver(raw);
    await store.once(box.mailbox());
    await store.once(box.mailbox());
    expect(store.batches).toEqual([[raw]]);
    expect(await box.unacknowledged()).toBe(0);
  });

  test('says that mail is untouched only where acknowledging it would have shown', async () => {
    const [box, kept, changed] = [create(), new MemoryStore(), new MemoryStore()];
    box.deliver(mail('waits'));
    await kept.once(box.mailbox({ after: 'keep', backlog: 'all' }));
    await changed.once(box.mailbox(name === 'POP3' ? {} : { after: 'seen' }));
    const receivedAt = name === 'POP3' ? undefined : expect.closeTo(Date.now(), -6);
    const place = name === 'IMAP' || name === 'Graph' ? expect.any(Object) : undefined;
    expect(kept.arrivals[0]?.inMailbox).toEqual({ isUntouched: false, receivedAt, place });
    expect(changed.arrivals[0]?.inMailbox).toEqual({ isUntouched: true, receivedAt, place });
    if (name === 'POP3') return;
    changed.fields.clear();
    await changed.once(box.mailbox({ after: 'seen', backlog: 'all' }));
    expect(changed.arrivals[1]?.inMailbox?.isUntouched).toBe(false);
  });

  test('acknowledges nothing while the store is away', async () => {
    const [box, store] = [create(), new MemoryStore()];
    box.deliver(mail('waits'));
    store.away = true;
    await expect(store.once(box.mailbox())).rejects.toThrow(StoreUnavailableError);
    expect(await box.unacknowledged()).toBe(1);
    store.away = false;
    await store.once(box.mailbox());
    expect(store.subjects).toEqual(['waits']);
  });

  test('reports an oversize message, leaves it, and takes it once the limit is raised', async () => {
    const [box, store] = [create(), new MemoryStore()];
    const large = mail('large', filler(5000));
    for (const raw of [mail('before'), large, mail('after')]) box.deliver(raw);
    store.maxSize = large.length - 1;
    await store.once(box.mailbox());
    expect(store.subjects).toEqual(['before', 'after']);
    expect([...store.oversize.values()]).toEqual([large.length]);
    expect(await box.unacknowledged()).toBe(1);
    store.maxSize = large.length;
    await store.once(box.mailbox());
    expect(store.subjects).toEqual(['before', 'after', 'large']);
    expect(await box.unacknowledged()).toBe(0);
  });

  test('bounds a batch by count and by bytes, and keeps the order', async () => {
    const [box, store] = [create(), new MemoryStore()];
    for (const n of numbers(450)) box.deliver(mail(n, Number(n) > 447 ? filler(3_000_000) : 'Hello.'));
    await store.once(box.mailbox({ backlog: 'all' }));
    expect(store.subjects).toEqual(numbers(450));
    for (const batch of store.batches) {
      expect(batch.length).toBeLessThanOrEqual(200);
      expect(Buffer.concat(batch).length).toBeLessThanOrEqual(4 * 2 ** 20);
    }
  });

  test('stops after the batch in hand, and goes on from there', async () => {
    const [box, store, controller] = [create(), new MemoryStore(), new AbortController()];
    for (const n of numbers(450)) box.deliver(mail(n));
    store.onAccept = () => controller.abort();
    await store.once(box.mailbox({ backlog: 'all' }), controller.signal);
    expect(store.subjects.length).toBeLessThan(450);
    expect(await box.unacknowledged()).toBe(450 - store.subjects.length);
    await store.once(box.mailbox());
    expect(store.subjects).toEqual(numbers(450));
  });

  test("backlog 'none' takes only what comes later, and leaves the rest untouched", async () => {
    const [box, store] = [create(), new MemoryStore()];
    box.deliver(mail('old'));
    const run = await store.follow(box.mailbox({ backlog: 'none', pollInterval: '50ms' }));
    box.deliver(mail('new'));
    await expect.poll(() => store.subjects).toEqual(['new']);
    await run.stop();
    await store.once(box.mailbox());
    expect(store.subjects).toEqual(['new']);
    expect(await box.unacknowledged()).toBe(1);
  });

  test('pointing the source at another mailbox is a first run', async () => {
    const [first, second, store] = [create(), create(), new MemoryStore()];
    first.deliver(mail('first'));
    await store.once(first.mailbox());
    for (const subject of ['old', 'older']) second.deliver(mail(subject));
    await store.once(second.mailbox({ backlog: 'none' }));
    expect(store.subjects).toEqual(['first']);
    await store.once(first.mailbox());
    await store.once(second.mailbox());
    expect(store.subjects).toEqual(['first', 'old', 'older']);
  });

  test('check changes nothing', async () => {
    const box = create();
    box.deliver(mail('waits'));
    await box.mailbox().check();
    expect(await box.unacknowledged()).toBe(1);
  });
});
