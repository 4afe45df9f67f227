import type { Connection } from '../redis/connection.js';

/** A page of one key. An entry is a hash's field with its value, or else a member or a string's text alone. */
export interface KeyPage {
  name: string;
  type: string;
  entries: [entry: string, value?: string][];
}

type Read = [name: string, type: string, cursor: string, values: string[]];

function pageOf([name, type, , values]: Read): KeyPage {
  const hasPairs = type === 'hash' || type === 'zset';
  const entries = values.flatMap((entry, at): KeyPage['entries'] =>
    hasPairs && at % 2 === 1 ? [] : [[entry, type === 'hash' ? values[at + 1] : undefined]],
  );
  return { name, type, entries };
}

/** Every key of the store that is no record and may hold text. A page may come twice. */
export async function* allKeys(connection: Connection, signal?: AbortSignal): AsyncGenerator<KeyPage> {
  const read = (...args: string[]): Promise<[string, Read[]]> => connection.script('readKeys', ...args);
  let cursor = '0';
  do {
    signal?.throwIfAborted();
    const [next, keys] = await read(cursor);
    for (const first of keys) {
      for (
        let key: Read | undefined = first;
        key;
        key = key[2] === '0' ? undefined : (await read(key[2], key[0]))[1][0]
      )
        yield pageOf(key);
    }
    cursor = next;
  } while (cursor !== '0');
}
