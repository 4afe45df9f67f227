import { closeUnspaced, wordsIn } from './words.js';

const maxBytes = 4096;

/** The rest of a long link is tracking codes. */
const longLink = /(https?:[!-~]{35})[!-~]{20,}/g;

/** Collects the different words of some texts, spelled as a query's terms are. */
export class WordList {
  readonly #known = new Set<string>();
  readonly #bytes = Buffer.alloc(maxBytes);
  #length = 0;
  #isWhole = true;

  /** Whether the list holds every word that it has been given. */
  get isWhole(): boolean {
    return this.#isWhole;
  }

  /** Adds the words of a text, from its start, until they have taken `room` bytes. False when that cut it short. */
  add(text: string, room: number): boolean {
    const limit = Math.min(this.#length + room, maxBytes);
    const closed = closeUnspaced(text);
    const shortened = closed.replace(longLink, '$1');
    if (shortened.length < closed.length) this.#isWhole = false;
    for (const word of wordsIn(shortened)) {
      if (this.#known.has(word)) continue;
      const entry = ` ${word}`;
      const fits = this.#length + Buffer.byteLength(entry) <= limit;
      this.#length += this.#bytes.write(entry, this.#length, limit - this.#length);
      this.#isWhole &&= fits;
      if (!fits) return false;
      this.#known.add(word);
    }
    return true;
  }

  /** Each word after a space, with a space too for the punctuation inside it. */
  toString(): string {
    return this.#bytes.toString('utf8', 0, this.#length);
  }
}
