import { hash } from 'node:crypto';
import type { Message } from '../../message/message.js';
import { relationOf, subjectRelation } from '../../message/subject.js';
import type { AnyRecord } from '../records/record.js';
import { scoped } from '../scope.js';
import { lettersOf } from './words.js';

/** A shorter sentence is one that anybody might write. */
const minLetters = 20;
/** Only the start of a text is looked at, in characters and then in sentences, and only so many of hers in all. */
const max = { text: 2 ** 20, ofOneMessage: 200, ofHers: 200_000 };

/** A comma ends a sentence too, since nothing else may part a greeting from what follows it. */
const sentenceEnd = /[.,!?:](?=\s)|[。，、！？]|\n[> \t\r]{0,40}\n/;

const split = (text: string): string[] => text.split(sentenceEnd).map(lettersOf).filter(Boolean);
const quotedSentencesOf = (text: string): string[] => split(text.slice(0, max.text).replace(/^[^>\n].*/gm, ''));
const plainSentencesOf = (text: string): string[] => split(text.slice(0, max.text).replace(/^>.*/gm, ''));
const sentencesOf = (text: string): string[] => [...plainSentencesOf(text), ...quotedSentencesOf(text)];

const isTelling = ({ length }: string): boolean => length >= minLetters;
const digestOf = (text: string): string => hash('sha1', text, 'base64');

/** A subject without the prefixes that answering and forwarding put before it. */
const topicOf = (subject: string): string => lettersOf(subject.split(/[:：]/).at(-1) ?? '');

/** What the writer says herself. In a forward that cannot be taken apart, that is not known. */
function ownSentencesOf({ replyText, forwarded, subject }: Message): string[] {
  if (!forwarded && subjectRelation(subject) === 'forward') return [];
  const passedOn = new Set(sentencesOf(forwarded?.text ?? ''));
  return plainSentencesOf(replyText).filter((sentence) => isTelling(sentence) && !passedOn.has(sentence));
}

/** A message of hers. */
interface Original {
  id: string;
  topic: string;
  /** The digests of all its sentences, the short ones and those of its signature too. */
  sentences: Set<string>;
}

/** Tells whether a message answers or forwards one with the original's subject, or quotes nothing but the original. */
function pointerOf(message: Message): (original: Original) => boolean {
  const subjects = [relationOf(message) === 'none' ? '' : message.subject, message.forwarded?.subject ?? ''];
  const topics = subjects.map(topicOf).filter(Boolean);
  const quoted = quotedSentencesOf(message.text).slice(0, max.ofOneMessage);
  const digests = quoted.some(isTelling) ? quoted.map(digestOf) : [];
  return ({ topic, sentences }) =>
    topics.includes(topic) || (digests.length > 0 && digests.every((digest) => sentences.has(digest)));
}

/**
 * Finds the messages of hers that a record quotes or forwards without their Message-ID. A sentence alone proves nothing,
 * since a stranger could send us a common disclaimer and then ask to be erased.
 */
export class Sentences {
  /** Her first message with each sentence, by the sentence's digest within its account. */
  readonly #hers = new Map<string, Original>();
  #count = 0;

  addHers({ id, account }: AnyRecord, message: Message): void {
    if (this.#count >= max.ofHers) return;
    const sentences = new Set(sentencesOf(message.text).slice(0, max.ofOneMessage).map(digestOf));
    const original = { id, topic: topicOf(message.subject), sentences };
    const own = ownSentencesOf(message).slice(0, max.ofOneMessage);
    const added = own.map((sentence) => digestOf(scoped(account, sentence))).filter((key) => !this.#hers.has(key));
    for (const key of added) this.#hers.set(key, original);
    if (added.length > 0) this.#count += sentences.size;
  }

  /**
   * Is given the records oldest first, and resolves to the ids of her messages that this one may quote, beyond those
   * that it is `linked` to. A sentence that is its writer's own, or stands in mail that does not point at hers, is
   * common, and no longer counts as hers.
   */
  async weigh(
    { account }: AnyRecord,
    texts: string[],
    linked: string[],
    decode: () => Promise<Message | undefined>,
  ): Promise<string[]> {
    if (this.#hers.size === 0) return [];
    const keyOf = (sentence: string): string => digestOf(scoped(account, sentence));
    const keys = texts.flatMap(sentencesOf).filter(isTelling).map(keyOf);
    const shared = new Set(keys.filter((key) => this.#hers.has(key)));
    const message = shared.size > 0 ? await decode() : undefined;
    if (!message) return [];
    const own = new Set(ownSentencesOf(message).map(keyOf));
    const pointsAt = pointerOf(message);
    const quoted = new Set<string>();
    for (const key of shared) {
      const original = this.#hers.get(key);
      if (!original || linked.includes(original.id)) continue;
      if (!own.has(key) && pointsAt(original)) quoted.add(original.id);
      else this.#hers.delete(key);
    }
    return [...quoted];
  }
}
