import { recordFields, recordOf } from '../records/entries.js';
import type { AnyRecord, RecordType } from '../records/record.js';
import type { Connection } from '../redis/connection.js';
import { accountIdOf, defaultAccount } from '../scope.js';

/** The fields of a record's hash that erasing reads besides those of the record itself. */
const otherFields = ['order', 'owner', 'people', 'body', 'place'];

/** A record with what its hash holds beside it. */
export interface Stored {
  /** `message:ID` or `mail:ID`. */
  name: string;
  record: AnyRecord;
  /** Its place among the records of both types. */
  order: number;
  fields: Record<string, string | undefined>;
}

const pageSize = 100;

export async function readStored(connection: Connection, name: string): Promise<Stored | undefined> {
  const names = [...recordFields, ...otherFields];
  const values = await connection.run((client) => client.hmget(connection.key(name), ...names));
  const record = recordOf(name.startsWith('mail:') ? 'mail' : 'message', values);
  const fields = Object.fromEntries(names.map((field, index) => [field, values[index] ?? undefined]));
  return record && { name, record, order: Number(fields.order), fields };
}

/** The order of the newest record. */
export async function lastOrder(connection: Connection): Promise<number> {
  return Number(await connection.run((client) => client.hget(connection.key('meta'), 'order')));
}

export interface Range {
  account?: string;
  after: number;
  upTo: number;
}

/** The records of these types whose order is in a range, oldest first and a page at a time. */
export async function* storedIn(
  connection: Connection,
  types: RecordType[],
  { account, after, upTo }: Range,
): AsyncGenerator<Stored[]> {
  // The records of older formats belong to `default`, and are not in its index.
  const label = account && account !== defaultAccount ? `:account:${account}` : '';
  const list = async (type: RecordType, from: number): Promise<{ name: string; order: number }[]> => {
    const index = connection.key(`index:${type}${label}`);
    const page = await connection.run((client) =>
      client.zrangebyscore(index, `(${from}`, upTo, 'WITHSCORES', 'LIMIT', 0, pageSize),
    );
    return page.flatMap((id, at) => (at % 2 === 0 ? { name: `${type}:${id}`, order: Number(page[at + 1]) } : []));
  };
  for (let from: number | undefined = after; from !== undefined; ) {
    const start: number = from;
    const listed = (await Promise.all(types.map((type) => list(type, start)))).flat();
    const page = listed.sort((one, other) => one.order - other.order).slice(0, pageSize);
    const read = await Promise.all(page.map(({ name }) => readStored(connection, name)));
    yield read.flatMap((each) => (each && (!account || accountIdOf(each.record) === account) ? each : []));
    from = page.at(-1)?.order;
  }
}
