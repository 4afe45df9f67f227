import { setImmediate as nextTurn } from 'node:timers/promises';
import { DamagedRecordError, StoreUnavailableError } from '../../base/errors.js';
import { Semaphore } from '../../base/semaphore.js';
import type { AnyRecord } from '../records/record.js';
import type { Entry } from './scanner.js';
import { type Clause, otherSpellings } from './spellings.js';
import { takeBatch } from './summaries.js';
import { textsOf } from './texts.js';
import { closeUnspaced, foldText } from './words.js';

export type Outcome = 'hit' | 'miss' | 'unreadable';

/** The searches of a process take turns, a batch at a time, which bounds the bodies in memory. */
const readers = new Semaphore(2);

/** How many characters are compared in one turn of the event loop. The overlap is longer than any query. */
const slice = { length: 16_000, overlap: 1500 };

/** No script has so many marks on one letter, and normalising them takes quadratic time. */
const heapedMarks = /([\p{M}\uff9e\uff9f]{30})[\p{M}\uff9e\uff9f]+/gu;

/** Follows which of a query's terms have occurred in the texts of one record. */
class Matcher {
  readonly #missing: Set<string>;

  constructor(private readonly clauses: Clause[]) {
    this.#missing = new Set(clauses.flat(2));
  }

  /** Resolves to whether the texts so far meet the query. */
  async add(text: string): Promise<boolean> {
    for (let at = 0; at < text.length; at += slice.length) {
      if (at > 0) await nextTurn();
      const part = closeUnspaced(text.slice(at, at + slice.length + slice.overlap)).replace(heapedMarks, '$1');
      for (const words of [part, ...otherSpellings(part)].map(foldText)) {
        if (this.addFolded(words)) return true;
      }
    }
    return false;
  }

  addFolded(words: string): boolean {
    for (const term of this.#missing) if (words.includes(term)) this.#missing.delete(term);
    return this.clauses.every((clause) => clause.some((terms) => terms.every((term) => !this.#missing.has(term))));
  }
}

/** Null for a body that is lost, or out of reach for now. */
function rawOf({ id, scanner }: Entry): Promise<Buffer | undefined | null> {
  return scanner.records.raw(id).catch((error) => {
    if (error instanceof DamagedRecordError || error instanceof StoreUnavailableError) return null;
    throw error;
  });
}

async function judge(entry: Entry, record: AnyRecord, raw: Buffer | undefined | null, clauses: Clause[]) {
  const matcher = new Matcher(clauses);
  // The record knows some words that its body does not, such as the address of a Bcc.
  if (entry.verdict === 'unread' ? await matcher.add(entry.words) : matcher.addFolded(entry.words)) return 'hit';
  if (!raw) return raw === null ? 'unreadable' : 'miss';
  let outcome: Outcome = 'miss';
  for await (const text of textsOf(record, raw)) {
    if (text === undefined) outcome = 'unreadable';
    else if (await matcher.add(text)) return 'hit';
    await nextTurn();
  }
  return outcome;
}

/**
 * Searches the bodies of the first few entries: as many as make a batch, or fewer after `deadline`, but at least one.
 */
export function searchBodies(entries: Entry[], clauses: Clause[], deadline: number): Promise<Map<Entry, Outcome>> {
  return readers.run(async () => {
    const records = await Promise.all(entries.map(({ id, scanner }) => scanner.records.get(id)));
    const batch = takeBatch(entries.map((entry, at) => ({ entry, record: records[at], size: records[at]?.size ?? 0 })));
    const bodies = await Promise.all(batch.map(({ entry }) => rawOf(entry)));
    const outcomes = new Map<Entry, Outcome>();
    for (const [at, { entry, record }] of batch.entries()) {
      outcomes.set(entry, record ? await judge(entry, record, bodies[at], clauses) : 'miss');
      if (Date.now() >= deadline) break;
    }
    return outcomes;
  });
}
