import type { Query } from '../../store/search/index.js';
import type { Preview } from '../../store/search/summary.js';
import { type AnyRecord, isMessage } from '../records.js';
import { type Undelivered, undeliveredFinder } from '../undelivered.js';
import { shownAccount } from './accounts.js';
import type { Context } from './context.js';
import { type Direction, recordStoreOf } from './records.js';

/** A record, with all that its row shows. */
export interface Row {
  record: AnyRecord;
  /** Its account, when there are several. */
  account?: string;
  preview?: Preview;
  /** The mail that has not arrived: the record itself, or the answer to a message. */
  undelivered?: Undelivered;
}

export interface Listing {
  rows: Row[];
  next?: number;
  incomplete: boolean;
}

/** How long a page waits for records to be read that have no summary yet. */
const timeoutMs = { search: 4000, previews: 1000 };

export async function rowsOf(context: Context, records: AnyRecord[]): Promise<Row[]> {
  const { store, accounts } = context;
  const findUndelivered = undeliveredFinder(store, accounts);
  const deadline = Date.now() + timeoutMs.previews;
  const [inbound, outbound] = [records.filter(isMessage), records.filter((record) => !isMessage(record))];
  const [answers, ...previews] = await Promise.all([
    Promise.all(records.map(findUndelivered)),
    store.messages.search.summaries.previews(inbound, deadline),
    store.mail.search.summaries.previews(outbound, deadline),
  ]);
  return records.map((record, index) => ({
    record,
    account: shownAccount(context, record),
    preview: previews[isMessage(record) ? 0 : 1].shift(),
    undelivered: answers[index]?.[0],
  }));
}

/** One page of the records that go in these directions, newest first. */
export async function findRows(
  context: Context,
  directions: Direction[],
  { limit = 50, ...query }: Query<AnyRecord['state']>,
): Promise<Listing> {
  const deadline = Date.now() + timeoutMs.search;
  const found = await Promise.all(
    directions.map((direction) => recordStoreOf(context, direction).search.find({ ...query, limit, deadline })),
  );
  const hits = found.flatMap((each) => each.hits).sort((one, other) => other.order - one.order);
  const shown = hits.slice(0, limit);
  const hasMore = hits.length > limit || found.some(({ next }) => next);
  const records = shown.map(({ record }) => record);
  return {
    rows: await rowsOf(context, records),
    next: hasMore ? shown.at(-1)?.order : undefined,
    incomplete: found.some(({ incomplete }) => incomplete),
  };
}
