import { fold } from './words.js';

const SPACE = 0x20;

/** In bytes. A word takes two at least, so the table of words is never more than half full. */
const capacity = 4096;

/** What each byte of folded text is in a word: a letter in lower case, a digit, or a space for punctuation. */
const spellings = Uint8Array.from({ length: 256 }, (_, byte) => {
  if (byte > 0x7f) return byte;
  const character = String.fromCharCode(byte).toLowerCase();
  return /[a-z\d]/.test(character) ? character.charCodeAt(0) : SPACE;
});

const unspaced = '[\\p{sc=Han}\\p{sc=Hiragana}\\p{sc=Katakana}ー]';
const gapInUnspaced = new RegExp(`(?<=${unspaced})\\s+(?=${unspaced})`, 'gu');

/** A text is folded in pieces of about this length, since most of a long one is never needed. */
const pieceLength = 1200;
const piece = new RegExp(`\\S[\\s\\S]{0,${pieceLength}}\\S{0,${pieceLength}}`, 'g');
/** The rest of a long link is tracking codes. */
const longLink = /(https?:[!-~]{35})[!-~]{20,}/g;

/** Collects different words, folded. It works on bytes, since a string for each word doubles the cost of a summary. */
export class WordList {
  readonly #bytes = Buffer.alloc(capacity);
  #length = 0;
  /** A hash table of where the words start. */
  readonly #starts = new Uint16Array(capacity);

  clear(): void {
    this.#length = 0;
    this.#starts.fill(0);
  }

  /** Adds the words of a text, from its start, until they have taken `room` bytes. False when that cut it short. */
  add(text: string, room: number): boolean {
    // Chinese and Japanese lines wrap anywhere, and a name is written with a space or without.
    const joined = /[\u3040-\u9fff]/.test(text) ? text.replace(gapInUnspaced, '') : text;
    const limit = Math.min(this.#length + room, capacity);
    for (const [part = ''] of joined.length > pieceLength ? joined.matchAll(piece) : [[joined]]) {
      const folded = Buffer.from(fold(part.includes('http') ? part.replace(longLink, '$1') : part));
      for (let at = 0; at < folded.length && this.#length < limit; at++) at = this.#addWord(folded, at);
      if (this.#length < limit) continue;
      this.#length = limit;
      return false;
    }
    return true;
  }

  /** Each word after a space, with a space too for the punctuation inside it. */
  toString(): string {
    return this.#bytes.toString('utf8', 0, this.#length);
  }

  /** Adds the word at `from`, unless it is known or only punctuation. Gives the place of the blank that ends it. */
  #addWord(folded: Buffer, from: number): number {
    const bytes = this.#bytes;
    const start = this.#length + 1;
    let end = this.#length;
    let hash = 0;
    let needsSpace = true;
    let at = from;
    for (; at < folded.length && (folded[at] as number) > SPACE; at++) {
      const byte = spellings[folded[at] as number] as number;
      if (byte !== SPACE) {
        if (needsSpace) bytes[end++] = SPACE;
        bytes[end++] = byte;
        hash = (hash * 31 + byte) % capacity;
      }
      needsSpace = byte === SPACE;
    }
    if (end > start && this.#isNew(start, end, hash)) this.#length = end;
    return at;
  }

  /** Enters a new word in the table. */
  #isNew(start: number, end: number, hash: number): boolean {
    const [bytes, starts] = [this.#bytes, this.#starts];
    let slot = hash;
    for (; starts[slot] !== 0; slot = (slot + 1) % capacity) {
      let [known, at] = [starts[slot] as number, start];
      while (at < end && known < this.#length && bytes[known++] === bytes[at]) at++;
      if (at === end) return false;
    }
    starts[slot] = start;
    return true;
  }
}
