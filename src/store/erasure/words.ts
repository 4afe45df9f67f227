import { hash } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Message } from '../../message/message.js';
import { subjectRelation } from '../../message/subject.js';
import type { Contents } from './contents.js';

/** In letters and digits. Two people write a `run` alike only if one repeats the other, and a `phrase` needs more to go by. */
const lengths = { run: 30, phrase: 8 };

/** Of a longer text, runs are taken at wider intervals. */
const maxRuns = 20_000;
const lettersPerTurn = 2 ** 18;

/** Quoting changes the line breaks and the punctuation of a text, and leaves its letters. */
const lettersOf = (text: string): string => text.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, '');

const digestOf = (bytes: Buffer): string => hash('sha256', bytes);

/** What one message of hers says that is her own: its new text, its files, and its subject unless it is an answer. */
export class Words {
  readonly #text: string;
  readonly #subject: string;
  readonly #runs = new Set<string>();
  readonly #files: Set<string>;

  constructor({ replyText, subject, attachments }: Message) {
    this.#text = lettersOf(replyText);
    this.#subject = subjectRelation(subject) === 'reply' ? '' : lettersOf(subject);
    for (const letters of [this.#text, this.#subject]) {
      const step = Math.ceil(letters.length / maxRuns);
      for (let at = 0; at + lengths.run <= letters.length; at += step)
        this.#runs.add(letters.slice(at, at + lengths.run));
    }
    this.#files = new Set(attachments.flatMap(({ inline, size, sha256 }) => (inline || size === 0 ? [] : sha256)));
  }

  /** `isDerived` says that the application made the contents from her message. A short subject then counts too. */
  async areRepeatedIn({ headers, texts, files }: Omit<Contents, 'references'>, isDerived: boolean): Promise<boolean> {
    if (this.#files.size > 0 && files.some((file) => this.#files.has(digestOf(file)))) return true;
    const phrases = [this.#text, isDerived ? this.#subject : ''].filter(({ length }) => length >= lengths.phrase);
    for (const text of [...headers, ...texts]) {
      const letters = lettersOf(text);
      if (phrases.some((phrase) => letters.includes(phrase))) return true;
      if (this.#isQuotedIn(text) || (await this.#hasRunIn(letters))) return true;
      if (this.#files.size > 0 && this.#files.has(digestOf(Buffer.from(text)))) return true;
    }
    return false;
  }

  /** Whether a line that is marked as a quote is from her text. */
  #isQuotedIn(text: string): boolean {
    const lines = text.match(/^>.*/gm)?.slice(0, 200).map(lettersOf) ?? [];
    return lines.some((line) => line.length >= 2 * lengths.phrase && this.#text.includes(line));
  }

  async #hasRunIn(letters: string): Promise<boolean> {
    for (let at = 0; this.#runs.size > 0 && at + lengths.run <= letters.length; at++) {
      if (this.#runs.has(letters.slice(at, at + lengths.run))) return true;
      if (at % lettersPerTurn === lettersPerTurn - 1) await nextTurn();
    }
    return false;
  }
}
