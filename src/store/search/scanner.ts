import { spellingsOf } from '../../base/address.js';
import { jsonForLua, labelsOf, searchable } from '../records/entries.js';
import type { AnyRecord, RecordType } from '../records/record.js';
import type { Connection } from '../redis/connection.js';
import { defaultAccount } from '../scope.js';
import { adoptOlderKeys } from '../upgrade/lifetimes.js';
import type { Query } from './query.js';
import { clausesOf } from './spellings.js';
import { Summaries } from './summaries.js';

/** A record that matches, or that may. find-records.lua explains the verdicts. */
export interface Entry {
  id: string;
  order: number;
  verdict: 'hit' | 'partial' | 'unread';
  /** The summary's words, or for an unread record its addresses and subject as they were written. */
  words: string;
  scanner: Scanner;
}

/** The entries of a stretch of records, newest first, which ends at the order `reached`. That is 0 at the end. */
export interface Stretch {
  entries: Entry[];
  reached: number;
}

/** When one scan stops, and how many partial records it reports. */
interface Sizes {
  max: number;
  maxOpen: number;
  maxPartial?: number;
}

/** How many records one script call examines. That takes a few milliseconds, so other work can run between calls. */
const batchSize = 1000;

export const newestFirst = (one: { order: number }, other: { order: number }): number => other.order - one.order;

/** The query as find-records.lua takes it. */
function conditionsOf(type: RecordType, query: Query<string>, { max }: Sizes): object {
  const { account, state, since, until: upTo, among, q = '' } = query;
  const names = [...(account ? [`account:${account}`] : []), ...(state ? [state] : []), ...labelsOf(query)];
  const indexes = names.length > 0 ? names.map((name) => `index:${type}:${name}`) : [`index:${type}`];
  const typed = searchable(q);
  const clauses = clausesOf(q);
  const isIdentifier = /^(?:\S+@\S+|[\da-f]{24,32})$/.test(typed);
  const identifiers = isIdentifier ? spellingsOf(typed.replace(/^<|>$/g, '')) : undefined;
  // A query of nothing but punctuation has no clauses, and must not find everything.
  const filters = { since, upTo, among, ...(typed && { clauses, identifiers }) };
  if (typed && clauses.length === 0) filters.among = [];
  const isFiltered = indexes.length > 1 || Object.values(filters).some((each) => each !== undefined);
  return { type, indexes, ...filters, batchSize: isFiltered ? batchSize : max };
}

/**
 * Scans the summaries of one type of record. There is no inverted index, which would cost each message many writes and
 * more memory than the record itself. Instead, a scan reads one short field of each record, in batches.
 */
export class Scanner<Of extends AnyRecord = AnyRecord> {
  readonly summaries: Summaries;
  #hasAdopted = false;

  constructor(
    private readonly connection: Connection,
    private readonly type: RecordType,
    readonly records: {
      get(id: string): Promise<Of | undefined>;
      raw(id: string): Promise<Buffer | undefined>;
    },
  ) {
    this.summaries = new Summaries(connection, type, (id) => records.raw(id));
  }

  /** Scans one batch of the records whose order is below `before`. */
  async scan(query: Query<string>, before: number, sizes: Sizes): Promise<Stretch> {
    // Records from before format 3 are in the index of their account only once they have been taken over.
    if (query.account === defaultAccount && !this.#hasAdopted) {
      await adoptOlderKeys(this.connection);
      this.#hasAdopted = true;
    }
    const bound = Number.isFinite(before) ? `(${before}` : '+inf';
    const [reached, rows] = await this.connection.script<[number, [string, number, Entry['verdict'], string][]]>(
      'findRecords',
      jsonForLua({ ...conditionsOf(this.type, query, sizes), ...sizes, before: bound }),
    );
    return {
      entries: rows.map(([id, order, verdict, words]) => ({ id, order, verdict, words, scanner: this })),
      reached,
    };
  }

  /** The records of those entries that have no summary. */
  async unreadIn(entries: Entry[]): Promise<Of[]> {
    const unread = entries.filter(({ verdict }) => verdict === 'unread');
    const records = await Promise.all(unread.map(({ id }) => this.records.get(id)));
    return records.filter((record) => record !== undefined);
  }
}

/** Joins the scans of several types into one run of stretches, newest first. */
export async function* stretchesOf(
  scanners: Scanner[],
  before: number,
  scan: (scanner: Scanner, before: number) => Promise<Stretch>,
): AsyncGenerator<Stretch> {
  const lanes = scanners.map((scanner) => ({ scanner, reached: before }));
  let waiting: Entry[] = [];
  for (let reached = before; reached > 0; ) {
    const hindmost = lanes.filter((lane) => lane.reached === reached);
    await Promise.all(
      hindmost.map(async (lane) => {
        const stretch = await scan(lane.scanner, lane.reached);
        waiting.push(...stretch.entries);
        lane.reached = stretch.reached;
      }),
    );
    reached = Math.max(...lanes.map((lane) => lane.reached));
    const entries = waiting.filter(({ order }) => order >= reached).sort(newestFirst);
    waiting = waiting.filter(({ order }) => order < reached);
    yield { entries, reached };
  }
}
