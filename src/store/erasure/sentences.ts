import type { Message } from '../../message/message.js';
import { subjectRelation } from '../../message/subject.js';
import type { AnyRecord } from '../records/record.js';
import { scoped } from '../scope.js';
import { lettersOf } from './words.js';

const minLetters = 30;
/** Only the start of a text is looked at, in characters and then in sentences. */
const max = { text: 2 ** 20, ofHers: 200 };

function sentencesOf(text: string): string[] {
  const pieces = text.slice(0, max.text).split(/[.!?:](?=\s)|[。！？]|\n[> \t\r]{0,40}\n/);
  return pieces.flatMap((piece) => {
    const letters = piece.length < minLetters ? '' : lettersOf(piece);
    return letters.length < minLetters ? [] : letters;
  });
}

const isForward = ({ forwarded, subject }: Message): boolean =>
  forwarded !== undefined || subjectRelation(subject) === 'forward';

/**
 * Finds the messages of hers that a record quotes or forwards without referring to them. A sentence stops being hers
 * once another writer has it as his own, since it is then a disclaimer or a form letter.
 */
export class Sentences {
  /** The id of her first message with each sentence, which is scoped to its account. */
  readonly #hers = new Map<string, string>();

  addHers({ id, account }: AnyRecord, message: Message): void {
    for (const sentence of isForward(message) ? [] : sentencesOf(message.replyText).slice(0, max.ofHers)) {
      const key = scoped(account, sentence);
      if (!this.#hers.has(key)) this.#hers.set(key, id);
    }
  }

  /** Is asked of the records oldest first. `isOlder` says whether a message of hers came before this record. */
  async quotedIn(
    { account }: AnyRecord,
    texts: string[],
    decode: () => Promise<Message | undefined>,
    isOlder: (id: string) => boolean,
  ): Promise<string[]> {
    if (this.#hers.size === 0) return [];
    const shared = new Set(texts.flatMap(sentencesOf).filter((each) => this.#hers.has(scoped(account, each))));
    const message = shared.size > 0 ? await decode() : undefined;
    if (!message) return [];
    const own = isForward(message) ? '' : lettersOf(message.replyText);
    const quoted = new Set<string>();
    for (const sentence of shared) {
      const id = this.#hers.get(scoped(account, sentence)) ?? '';
      if (isOlder(id) && !own.includes(sentence)) quoted.add(id);
      else this.#hers.delete(scoped(account, sentence));
    }
    return [...quoted];
  }
}
