/** The first batch is small, so that handlers have work while the rest is fetched. */
export const firstBatchCount = 16;
export const batchCount = 200;
const batchBytes = 4 * 2 ** 20;

/** Groups messages, in order, under a limit of count and of bytes. A message over the byte limit goes alone. */
export function* batches<Item extends { size: number }>(
  items: Item[],
  firstCount = firstBatchCount,
): Generator<Item[]> {
  let batch: Item[] = [];
  let bytes = 0;
  let count = firstCount;
  for (const item of items) {
    if (batch.length >= count || (batch.length > 0 && bytes + item.size > batchBytes)) {
      yield batch;
      [batch, bytes, count] = [[], 0, batchCount];
    }
    batch.push(item);
    bytes += item.size;
  }
  if (batch.length > 0) yield batch;
}

export function* pages<Item>(items: Item[], count: number): Generator<Item[]> {
  for (let start = 0; start < items.length; start += count) yield items.slice(start, start + count);
}

/**
 * Stores each batch, in order, while the next is being fetched: no more than two are in memory.
 * Even when fetching fails, it settles only once the batch in hand is stored or refused.
 */
export async function storeWhileFetching<Batch>(
  fetched: AsyncIterable<Batch>,
  store: (batch: Batch) => Promise<void>,
): Promise<void> {
  let storing = Promise.resolve();
  try {
    for await (const batch of fetched) {
      await storing;
      storing = store(batch);
      // A failure must not count as unhandled before it is awaited.
      storing.catch(() => {});
    }
  } finally {
    await storing;
  }
}

/** As `Map.groupBy`, which Node 20 lacks. */
export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}
