import type { Query } from '../../store/search/index.js';
import { findPage, timeAt } from '../../store/search/page.js';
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
  /** In an incomplete search, when the newest record was stored whose body has not been read. */
  reachedAt?: number;
  unreadable: number;
}

/** How long a page goes on reading bodies. */
const timeoutMs = { search: 5000, previews: 1000 };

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
  query: Query<AnyRecord['state']>,
): Promise<Listing> {
  const searches = directions.map((direction) => recordStoreOf(context, direction).search);
  const { hits, ...found } = await findPage(searches, { ...query, deadline: Date.now() + timeoutMs.search });
  const records = hits.map(({ record }) => record);
  const reachedAt = found.incomplete && found.next ? await timeAt(searches, found.next, query.account) : undefined;
  return { ...found, rows: await rowsOf(context, records), reachedAt };
}
