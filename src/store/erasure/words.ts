import { hash } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Message } from '../../message/message.js';
import { subjectRelation } from '../../message/subject.js';
import type { Contents } from './contents.js';

/** In letters and digits. Two people write a `run` alike only if one repeats the other, and a `phrase` needs more to go by. */
const lengths = { run: 30, quotedLine: 16, phrase: 8 };

/** Of a longer text, runs are taken at wider intervals. */
const maxRuns = 20_000;
const lettersPerTurn = 2 ** 18;

/** Quoting changes the line breaks and the punctuation of a text, and leaves its letters. */
export const lettersOf = (text: string): string => text.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, '');

const digestOf = (bytes: Buffer | string): string => hash('sha256', bytes);

type Parts = Omit<Contents, 'references'>;

/** What may repeat her words. */
export interface Suspect extends Parts {
  /** The new text of a writer who is not her. It is left out when the application made the contents from her message. */
  ownText?: string;
}

/** What one message of hers says that is her own: its new text, its files, and its subject unless it is an answer. */
export class Words {
  readonly #text: string;
  readonly #subject: string;
  readonly #phrases: Set<string>;
  /** Where each run starts in the text followed by the subject. */
  readonly #runs = new Map<string, number>();
  /** Has a 1 for each of those letters that others wrote before her. */
  readonly #borrowed: Uint8Array;
  readonly #files: Set<string>;

  constructor({ replyText, subject, attachments }: Message) {
    this.#text = lettersOf(replyText);
    this.#subject = subjectRelation(subject) === 'reply' ? '' : lettersOf(subject);
    this.#phrases = new Set([this.#text, this.#subject].filter(({ length }) => length >= lengths.phrase));
    this.#addRuns(this.#text, 0);
    this.#addRuns(this.#subject, this.#text.length);
    this.#borrowed = new Uint8Array(this.#text.length + this.#subject.length);
    this.#files = new Set(attachments.flatMap(({ inline, size, sha256 }) => (inline || size === 0 ? [] : sha256)));
  }

  /** Gives up whatever this older mail has too, such as our signature, a disclaimer or a logo. */
  async disown({ headers, texts, files }: Parts): Promise<void> {
    if (this.#files.size > 0) for (const file of [...texts, ...files]) this.#files.delete(digestOf(file));
    for (const letters of [...headers, ...texts].map(lettersOf)) {
      for (const phrase of this.#phrases) if (letters.includes(phrase)) this.#phrases.delete(phrase);
      for await (const start of this.#runsIn(letters)) this.#borrowed.fill(1, start, start + lengths.run);
    }
  }

  async areRepeatedIn({ headers, texts, files, ownText }: Suspect): Promise<boolean> {
    if (this.#files.size > 0 && [...texts, ...files].some((file) => this.#files.has(digestOf(file)))) return true;
    const own = lettersOf(ownText ?? '');
    // Another writer may well choose her subject or a short text such as "Thank you", without quoting her.
    const isTelling = (phrase: string): boolean =>
      ownText === undefined || (phrase === this.#text && (phrase.length >= lengths.run || !own.includes(phrase)));
    const phrases = [...this.#phrases].filter(isTelling);
    const footer = this.#footerSharedWith(own);
    const isHers = (start: number, length: number): boolean =>
      (start + length <= footer || start >= this.#text.length) &&
      !this.#borrowed.subarray(start, start + length).includes(1);
    for (const text of [...headers, ...texts]) {
      const letters = lettersOf(text);
      if (phrases.some((phrase) => letters.includes(phrase))) return true;
      for (const line of this.#phrases.has(this.#text) ? quotedLinesOf(text) : []) {
        const start = this.#text.indexOf(line);
        if (start >= 0 && isHers(start, line.length)) return true;
      }
      for await (const start of this.#runsIn(letters)) if (isHers(start, lengths.run)) return true;
    }
    return false;
  }

  #addRuns(letters: string, offset: number): void {
    const step = Math.ceil(letters.length / maxRuns);
    for (let at = 0; at + lengths.run <= letters.length; at += step) {
      const run = letters.slice(at, at + lengths.run);
      if (!this.#runs.has(run)) this.#runs.set(run, offset + at);
    }
  }

  /** Where the footer starts in her text, if another writer ends alike, as two people of one company do. */
  #footerSharedWith(own: string): number {
    let shared = 0;
    while (shared < own.length && own.at(-1 - shared) === this.#text.at(-1 - shared)) shared++;
    return this.#text.length - (shared >= lengths.run ? shared : 0);
  }

  /** Yields the start of each run of hers that these letters have, once. */
  async *#runsIn(letters: string): AsyncGenerator<number> {
    const found = new Set<number>();
    for (let at = 0; this.#runs.size > 0 && at + lengths.run <= letters.length; at++) {
      const start = this.#runs.get(letters.slice(at, at + lengths.run));
      if (start !== undefined && !found.has(start)) {
        found.add(start);
        yield start;
      }
      if (at % lettersPerTurn === lettersPerTurn - 1) await nextTurn();
    }
  }
}

/** The letters of the first lines that are marked as a quote, and are long enough to tell whose they are. */
function quotedLinesOf(text: string): string[] {
  const lines = text.match(/^>.*/gm)?.slice(0, 200) ?? [];
  return lines.map(lettersOf).filter(({ length }) => length >= lengths.quotedLine);
}
