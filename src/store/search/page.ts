import type { AnyRecord } from '../records/record.js';
import { type Outcome, searchBodies } from './bodies.js';
import { cursorOf, fitsCursor, positionOf } from './cursor.js';
import type { Found, Query } from './query.js';
import { type Entry, newestFirst, type Scanner, type Stretch, stretchesOf } from './scanner.js';
import { type Clause, clausesOf } from './spellings.js';

/** How many records whose summary does not decide are taken from one scan. */
const maxOpen = { ahead: 100, read: 25 };

/** After a scan of more batches than this, the hits that it has found do not wait for the bodies to be read. */
const longScan = 12;

/** What the summaries alone show, down to the order `reached`. */
interface LookAhead {
  hits: Entry[];
  reached: number;
  /** The order above which the summaries decide about every record. */
  decided: number;
  isLong: boolean;
}

/**
 * Finds one page in two passes. The first scans the summaries, and may run far ahead. The second goes through the same
 * records in order, reads the bodies of those whose summary is partial, and leaves out what the first has found.
 */
class PageSearch {
  readonly #limit: number;
  readonly #deadline: number;
  readonly #clauses: Clause[];
  #hits: Entry[] = [];
  #unreadable = 0;

  constructor(
    private readonly scanners: Scanner[],
    private readonly query: Query<string>,
  ) {
    this.#limit = query.limit ?? 50;
    this.#deadline = query.deadline ?? Number.POSITIVE_INFINITY;
    this.#clauses = clausesOf(query.q ?? '');
  }

  async run(): Promise<Found<AnyRecord>> {
    const start = positionOf(this.query.cursor);
    let { read, scanned } = start;
    let isHurried = false;
    if (this.#clauses.length > 0 && Number.isFinite(this.#deadline)) {
      const { hits, reached, decided, isLong } = await this.#lookAhead(scanned);
      const further = { read: read > scanned ? read : decided, scanned: reached };
      if (fitsCursor(further)) {
        ({ read, scanned } = further);
        this.#hits = hits;
        isHurried = isLong && hits.length > 0;
      }
    }
    if (!isHurried) read = await this.#read(read, scanned);
    const incomplete = read > 0 && !this.#isFullAt(read);

    const hits = this.#hits.sort(newestFirst);
    const last = hits.length > this.#limit ? hits[this.#limit - 1] : undefined;
    const position = last
      ? { read: Math.max(read, last.order), scanned: Math.min(start.scanned, last.order) }
      : { read, scanned: Math.min(read, scanned) };
    const found = await Promise.all(
      hits.slice(0, this.#limit).map(async ({ id, order, scanner }) => {
        const record = await scanner.records.get(id);
        return record ? [{ record, order }] : [];
      }),
    );
    return { hits: found.flat(), next: cursorOf(position), incomplete, unreadable: this.#unreadable };
  }

  #isFullAt(order: number): boolean {
    return this.#hits.length >= this.#limit && this.#hits.filter((hit) => hit.order >= order).length >= this.#limit;
  }

  /** It stops at a record that gets no summary, since a summary made later would hide its hit from the second pass. */
  async #lookAhead(before: number): Promise<LookAhead> {
    const hits: Entry[] = [];
    let partial = 0;
    let batches = 0;
    const endAt = (reached: number): LookAhead => ({
      hits,
      reached,
      decided: partial ? partial + 1 : reached,
      isLong: batches > longScan * this.scanners.length,
    });
    for await (const stretch of stretchesOf(this.scanners, before, (...args) => this.#scanSummarised(...args))) {
      batches++;
      for (const entry of stretch.entries) {
        if (hits.length === this.#limit || entry.verdict === 'unread') return endAt(entry.order + 1);
        if (entry.verdict === 'hit') hits.push(entry);
        else partial ||= entry.order;
      }
      if (hits.length === this.#limit) return endAt(stretch.reached);
    }
    return endAt(0);
  }

  /** Scans a batch, and makes the summaries that it lacks while there is time. */
  async #scanSummarised(scanner: Scanner, before: number): Promise<Stretch> {
    const sizes = { max: this.#limit, maxOpen: maxOpen.ahead, maxPartial: 1 };
    for (;;) {
      const stretch = await scanner.scan(this.query, before, sizes);
      const unread = await scanner.unreadIn(stretch.entries);
      if (unread.length === 0 || !(await scanner.summaries.make(unread, this.#deadline))) return stretch;
    }
  }

  /** Goes on until the page is full or time is up, though never without a step. Resolves to the order it has reached. */
  async #read(before: number, scanned: number): Promise<number> {
    if (this.#isFullAt(before)) return before;
    const sizes = { max: this.#limit, maxOpen: maxOpen.read };
    const scan = (scanner: Scanner, from: number): Promise<Stretch> => scanner.scan(this.query, from, sizes);
    let outcomes = new Map<Entry, Outcome>();
    for await (const { entries, reached } of stretchesOf(this.scanners, before, scan)) {
      for (const [at, entry] of entries.entries()) {
        if (this.#isFullAt(entry.order + 1)) return entry.order + 1;
        if (entry.verdict === 'hit') {
          if (entry.order < scanned) this.#hits.push(entry);
          continue;
        }
        if (!outcomes.has(entry)) {
          if (outcomes.size > 0 && Date.now() >= this.#deadline) return entry.order + 1;
          const open = entries.slice(at).filter(({ verdict }) => verdict !== 'hit');
          outcomes = await searchBodies(open, this.#clauses, this.#deadline);
        }
        if (outcomes.get(entry) === 'hit') this.#hits.push(entry);
        if (outcomes.get(entry) === 'unreadable') this.#unreadable++;
        this.query.onBody?.();
      }
      if (this.#isFullAt(reached)) return reached;
    }
    return 0;
  }
}

/** One page of the records of one or both types. */
export function findPage(scanners: Scanner[], query: Query<string>): Promise<Found<AnyRecord>> {
  return new PageSearch(scanners, query).run();
}

/** When the newest record was stored whose body a search with this cursor has still to read. */
export async function timeAt(scanners: Scanner[], cursor: number, account?: string): Promise<number | undefined> {
  const { hits } = await findPage(scanners, { account, cursor: positionOf(cursor).read, limit: 1 });
  return hits[0]?.record.createdAt;
}
