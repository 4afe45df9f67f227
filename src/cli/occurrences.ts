import { randomUUID } from 'node:crypto';
import { fstatSync } from 'node:fs';
import { identify, occurrenceFingerprint } from '../message/identity.js';
import { asOccurrence } from '../sources/repeats.js';
import type { Arrival } from '../sources/source.js';
import { readCopies } from '../store/records/copies.js';
import type { Store } from '../store/store.js';

/** The time on a `From ` line has no zone, and so may be this far ahead. */
const zoneSlack = 14 * 3_600_000;

/**
 * Distinguishes undated messages on standard input that have the same bytes. A message from a pipe is new each time.
 * One from a file or an mbox is recognised again, by the file's time or by its `From ` line.
 */
export class Occurrences {
  /** How often each message has come under each `From ` line. */
  readonly #counts = new Map<string, number>();

  constructor(private readonly store: Store) {}

  /** Call it for each message in turn. `separator` is its `From ` line, if it is from an mbox. */
  async identify(arrival: Arrival, separator?: string): Promise<Arrival> {
    if (!occurrenceFingerprint(arrival.raw, '')) return arrival;
    const input = fstatSync(0);
    if (separator === undefined && !input.isFile()) return asOccurrence(arrival, randomUUID());

    const { fingerprint } = identify(arrival.raw);
    const time =
      separator === undefined ? input.mtimeMs : Date.parse(`${separator.replace(/^From \S+/, '')} UTC`) - zoneSlack;
    if (await this.#wasStoredByContent(fingerprint, time)) return arrival;
    const name = `${fingerprint} ${separator ?? time}`;
    this.#counts.set(name, (this.#counts.get(name) ?? 0) + 1);
    return asOccurrence(arrival, `${name} ${this.#counts.get(name)}`);
  }

  /**
   * Stores of formats 1 and 2 identified such a message by its content alone. A match there is the same message, unless
   * this one was written later.
   */
  async #wasStoredByContent(fingerprint: string, writtenAt: number): Promise<boolean> {
    const { ids, expiresIn } = await readCopies(this.store.connection, fingerprint);
    const isLater = writtenAt > Date.now() + expiresIn - this.store.knownFor;
    return ids.length > 0 && !isLater;
  }
}
