import { identify } from '../message/identity.js';
import type { Store } from '../store/store.js';
import type { ReadAhead } from './source.js';

/**
 * Redis answers nobody while it writes a batch of bodies, so handlers and senders have to wait. That is the time to
 * fetch and identify the next batch. Begun any sooner, that work would only delay the sending of this one.
 */
export function readAheadFor(store: Store, forwarders: readonly string[]): ReadAhead {
  return async function* (batches) {
    if (!store.bodies.areInRedis) return yield* batches;
    for await (const batch of batches) {
      yield batch.map((item) => ({ identified: item.raw && identify(item.raw, undefined, forwarders), ...item }));
      await store.connection.flushed();
    }
  };
}
