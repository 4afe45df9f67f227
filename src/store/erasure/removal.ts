import { jsonForLua, ownerOf } from '../records/entries.js';
import { accountIdOf } from '../scope.js';
import type { Store } from '../store.js';
import type { Doomed } from './finder.js';
import type { Person } from './person.js';
import { readStored } from './stored.js';

/**
 * Resolves to false while the record is being worked on, which counts for a running message only if `waits` is set. It
 * does so too when the record has changed, since it may then have caused mail that has not been read yet.
 */
export async function removeRecord(store: Store, doomed: Doomed, waits: boolean): Promise<boolean> {
  const { name, version } = doomed;
  const [outcome, detail] = await store.connection.script<[string, unknown]>(
    'eraseRecord',
    name,
    version,
    Number(waits),
  );
  if (outcome === 'kept') doomed.version = Number(detail);
  else await store.messages.giveJob(detail as string | undefined);
  return outcome === 'gone';
}

/** Blanks the notes that name her in a record that stays, and charges it to the application. Resolves as `removeRecord` does. */
export async function mendRecord(
  { connection }: Store,
  person: Person,
  name: string,
  waits: boolean,
): Promise<boolean> {
  const stored = await readStored(connection, name);
  if (!stored) return true;
  const mended = (field: string, value: string): string => {
    if (field === 'owner') return ownerOf(accountIdOf(stored.record));
    if (field === 'notes') return value.replace(/.+/g, (line) => person.blankedIn(line));
    if (field !== 'data') return person.blankedIn(value);
    // These names come from the configuration, and the record is found by them.
    const { account, source, runs, ...rest } = JSON.parse(value);
    return JSON.stringify({ ...(person.blanked(rest) as object), account, source, runs });
  };
  const changes = Object.entries(stored.fields).flatMap(([field, value = '']) =>
    person.isNamedIn(value) ? [[field, value, mended(field, value)]] : [],
  );
  return (await connection.script('mendRecord', name, jsonForLua(changes), Number(waits))) === 1;
}
