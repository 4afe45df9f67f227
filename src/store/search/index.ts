import { spellingsOf } from '../../base/address.js';
import { pause } from '../../base/time.js';
import { type Filter, jsonForLua, labelsOf, searchable } from '../records/entries.js';
import type { AnyRecord, RecordType } from '../records/record.js';
import type { Connection } from '../redis/connection.js';
import { Summaries } from './summaries.js';
import { termsOf } from './words.js';

export interface Query<State> extends Filter {
  state?: State;
  /** Words that must all occur, each alone or as part of a longer one. Or an address, a record's id or a Message-ID. */
  q?: string;
  /** The bounds of `createdAt`, both included. */
  since?: number;
  until?: number;
  /** Only the records with these ids, of which there are few. */
  among?: string[];
  /** 50 by default. */
  limit?: number;
  /** The `next` of the page before. */
  cursor?: number;
  /** When to stop reading records that have no summary yet. By default all are read. */
  deadline?: number;
}

export interface Found<Of> {
  /** Newest first. `order` is a record's place among the records of both types, and serves as a cursor. */
  hits: { record: Of; order: number }[];
  next?: number;
  /** Time ran out, so that some records were searched by their addresses and subject alone. */
  incomplete: boolean;
}

/**
 * How many records one script call examines. A batch takes a few milliseconds, so other work can run between batches.
 */
const batchSize = { records: 1000, unread: 100 };

/** The share of the time that making the summaries of old records may take. */
const catchUpShare = 0.25;

type Scanned = [next: number, found: string[], unread: string[]];

/** The query as find-records.lua takes it. */
function conditionsOf(type: RecordType, query: Query<string>): { indexes: string[]; isFiltered: boolean } & object {
  const { account, state, since, until: upTo, q = '' } = query;
  const names = [...(account ? [`account:${account}`] : []), ...(state ? [state] : []), ...labelsOf(query)];
  const indexes = names.length > 0 ? names.map((name) => `index:${type}:${name}`) : [`index:${type}`];
  const typed = searchable(q);
  const words = termsOf(q);
  // A query of nothing but punctuation has no terms, and must not find everything.
  const terms = words.length > 0 ? words : [typed];
  const isIdentifier = /^(?:\S+@\S+|[\da-f]{24,32})$/.test(typed);
  const identifiers = isIdentifier ? spellingsOf(typed.replace(/^<|>$/g, '')) : undefined;
  const filters = { since, upTo, among: query.among, ...(typed && { terms, identifiers }) };
  return {
    indexes,
    isFiltered: indexes.length > 1 || Object.values(filters).some((each) => each !== undefined),
    ...filters,
  };
}

/**
 * Lists and searches the records of one type. There is no inverted index, which would cost each message many writes and
 * more memory than the record itself. Instead, a search reads one short field of each record, in batches.
 */
export class Search<Of extends AnyRecord> {
  readonly summaries: Summaries;

  constructor(
    private readonly connection: Connection,
    private readonly type: RecordType,
    private readonly records: {
      get(id: string): Promise<Of | undefined>;
      raw(id: string): Promise<Buffer | undefined>;
    },
  ) {
    this.summaries = new Summaries(connection, type, (id) => records.raw(id));
  }

  async find(query: Query<Of['state']>): Promise<Found<Of>> {
    const { limit = 50, deadline = Number.POSITIVE_INFINITY } = query;
    const { isFiltered, ...conditions } = conditionsOf(this.type, query);
    const orders = new Map<string, number>();
    let { cursor } = query;
    let incomplete = false;
    for (;;) {
      const max = limit - orders.size;
      const sizes = {
        max,
        batchSize: isFiltered ? batchSize.records : max,
        maxUnread: incomplete ? 0 : batchSize.unread,
      };
      const [next, found, unread]: Scanned = await this.#scan(cursor, { ...conditions, ...sizes });
      if (unread.length > 0) {
        incomplete = !(await this.summaries.make(await this.#getAll(unread), deadline));
        continue;
      }
      for (let at = 0; at < found.length; at += 2) orders.set(found[at] as string, Number(found[at + 1]));
      cursor = next || undefined;
      if (!cursor || orders.size === limit) break;
    }
    const records = await this.#getAll([...orders.keys()]);
    return { hits: records.map((record) => ({ record, order: orders.get(record.id) ?? 0 })), next: cursor, incomplete };
  }

  /** Makes the summaries that finished records lack, newest first and at a gentle pace. Resolves to how many. */
  async catchUp(signal: AbortSignal): Promise<number> {
    // No record's words hold a line break, so this finds nothing, and reports each record that has no words yet.
    const everything = { indexes: [`index:${this.type}`], terms: ['\n'], max: 1, batchSize: batchSize.records };
    let made = 0;
    let cursor: number | undefined;
    do {
      const start = Date.now();
      const [next, , unread] = await this.#scan(cursor, { ...everything, maxUnread: batchSize.unread });
      // A queued message gets its summary when it is handled.
      const finished = (await this.#getAll(unread)).filter(
        (record) => record.state !== 'queued' || record.type === 'mail',
      );
      if (await this.summaries.make(finished, Number.POSITIVE_INFINITY)) made += finished.length;
      cursor = next || undefined;
      await pause((Date.now() - start) * (1 / catchUpShare - 1), signal);
    } while (cursor && !signal.aborted);
    return made;
  }

  #scan(cursor: number | undefined, conditions: object): Promise<Scanned> {
    const before = cursor ? `(${cursor}` : '+inf';
    return this.connection.script('findRecords', jsonForLua({ type: this.type, before, ...conditions }));
  }

  async #getAll(ids: string[]): Promise<Of[]> {
    const records = await Promise.all(ids.map((id) => this.records.get(id)));
    return records.filter((record) => record !== undefined);
  }
}
