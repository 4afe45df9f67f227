import { ConfigError } from '../../base/errors.js';
import { plural } from '../../base/words.js';
import { grantKey } from '../refresh-tokens.js';
import { scoped } from '../scope.js';
import { isSealed } from '../sealer.js';
import type { Store } from '../store.js';
import { accountContext, type Entry } from './registry.js';

/** A stored login, and the field of a hash that holds it. */
interface Login {
  hash: string;
  field: string;
  value: string;
  sealed: string;
  context: string;
  /** Set for a refresh token that a later login has taken over from. */
  isReplaced?: boolean;
  /** The field's value for the same login, sealed anew. */
  valueWith(sealed: string): string;
}

async function* loginsIn({ connection }: Store): AsyncGenerator<Login> {
  const fieldsOf = async (hash: string): Promise<[string, string][]> =>
    Object.entries(await connection.run((client) => client.hgetall(connection.key(hash))));
  const membersOf = (set: string): Promise<string[]> =>
    connection.run((client) => client.smembers(connection.key(set)));

  const added = await fieldsOf('accounts');
  for (const [field, value] of added) {
    const entry: Entry = JSON.parse(value);
    const valueWith = (sealed: string): string => JSON.stringify({ ...entry, sealed });
    yield { hash: 'accounts', field, value, sealed: entry.sealed, context: accountContext(field), valueWith };
  }
  for (const account of new Set(['default', ...(await membersOf('accounts:configured')), ...added.map(([id]) => id)])) {
    for (const hash of (await membersOf(scoped(account, 'grants'))).map((id) => grantKey(account, id))) {
      const fields = await fieldsOf(hash);
      const { newest } = Object.fromEntries(fields);
      for (const [field, value] of fields) {
        const isReplaced = newest !== undefined && field !== `token:${newest}`;
        if (field.startsWith('token:'))
          yield { hash, field, value, sealed: value, context: hash, isReplaced, valueWith: String };
      }
    }
  }
}

/** How many stored logins still need a key other than the first of `secretKeys`. */
export async function countStaleLogins(store: Store): Promise<number> {
  let count = 0;
  for await (const { sealed } of loginsIn(store))
    if (isSealed(sealed) && store.sealer.isStale(sealed) && !store.sealer.lacksKeyOf(sealed)) count++;
  return count;
}

/** Resolves to an error when stored logins need a key that this process does not have. */
export async function findMissingKey(store: Store): Promise<ConfigError | undefined> {
  let count = 0;
  for await (const { sealed, isReplaced } of loginsIn(store))
    if (!isReplaced && store.sealer.lacksKeyOf(sealed)) count++;
  if (count === 0) return undefined;
  return new ConfigError(`A key that is not configured seals ${plural(count, 'stored login')}, which cannot be read.`, {
    hint: store.sealer.missingKeyHint,
  });
}

/**
 * Seals every stored login with the first of `secretKeys`. Resolves to how many it has changed, and how many it must try
 * again. One whose key is missing is left as it is, and its account says so.
 */
export async function resealLogins(store: Store): Promise<{ changed: number; left: number }> {
  const { sealer, connection } = store;
  const counts = { changed: 0, left: 0 };
  for await (const { hash, field, value, sealed, context, valueWith } of loginsIn(store)) {
    if (!sealer.isStale(sealed)) continue;
    try {
      const anew = await sealer.seal(isSealed(sealed) ? sealer.open(sealed, context) : sealed, context);
      counts[(await connection.script('reseal', hash, field, value, valueWith(anew))) ? 'changed' : 'left']++;
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
    }
  }
  return counts;
}
