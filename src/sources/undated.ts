import { StoreUnavailableError } from '../base/errors.js';
import { type Identity, identify } from '../message/identity.js';
import { readCopies } from '../store/records/copies.js';
import type { Store } from '../store/store.js';

/** A mail server's clock may be this far ahead of ours. */
const clockSlack = 60_000;

/**
 * Format 1 knew mail with neither Date nor Message-ID by its content alone. If the store has had this very message
 * under that fingerprint, the message keeps it, and so is not handled again. A later message with the same content gets
 * a fingerprint of its own.
 */
export async function withFormerFingerprint(store: Store, identity: Identity): Promise<Identity> {
  const { undated, fingerprint } = identity;
  if (!undated) return identity;
  const { ids, expiresIn } = await readCopies(store.connection, undated.contentFingerprint);
  if (ids.length === 0) return identity;

  const former = { ...identity, fingerprint: undated.contentFingerprint };
  let arePruned = false;
  for (const id of ids) {
    const raw = await store.messages
      .raw(id)
      .catch((error) => (error instanceof StoreUnavailableError ? Promise.reject(error) : undefined));
    if (raw && identify(raw).fingerprint === fingerprint) return former;
    arePruned ||= !raw;
  }
  // When the stored bytes are gone, only time tells: a message that was received after the stored one cannot be the
  // same.
  const storedAt = Date.now() + expiresIn - store.knownFor;
  return arePruned && (undated.receivedAt ?? 0) <= storedAt + clockSlack ? former : identity;
}
