import { pause } from '../../base/time.js';
import type { AnyRecord } from '../records/record.js';
import { findPage } from './page.js';
import type { Found, Query } from './query.js';
import { Scanner } from './scanner.js';

export type { Found, Query };

/** The share of the time that making the summaries of old records may take. */
const catchUpShare = 0.25;

/** Lists and searches the records of one type. */
export class Search<Of extends AnyRecord> extends Scanner<Of> {
  find(query: Query<Of['state']>): Promise<Found<Of>> {
    return findPage([this], query) as Promise<Found<Of>>;
  }

  /** Makes the summaries that finished records lack, newest first and at a gentle pace. Resolves to how many. */
  async catchUp(signal: AbortSignal): Promise<number> {
    // Only a scan for some word reports the records that have no summary. Its hits are of no interest.
    const [query, sizes] = [{ q: 'summaries' }, { max: 1000, maxOpen: 100, maxPartial: 0 }];
    let made = 0;
    let before = Number.POSITIVE_INFINITY;
    do {
      const start = Date.now();
      const { entries, reached } = await this.scan(query, before, sizes);
      // A queued message gets its summary when it is handled.
      const finished = (await this.unreadIn(entries)).filter(
        (record) => record.state !== 'queued' || record.type === 'mail',
      );
      if (await this.summaries.make(finished, Number.POSITIVE_INFINITY)) made += finished.length;
      before = reached;
      await pause((Date.now() - start) * (1 / catchUpShare - 1), signal);
    } while (before > 0 && !signal.aborted);
    return made;
  }
}
