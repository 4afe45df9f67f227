import { hash } from 'node:crypto';
import type { Message } from '../../message/message.js';
import { ancestorsOf } from '../../message/message-ids.js';
import { ReplyReader } from '../../message/reply/index.js';
import { relationOf, subjectRelation } from '../../message/subject.js';
import type { AnyRecord } from '../records/record.js';
import { scoped } from '../scope.js';
import { lettersOf } from './words.js';

/** A shorter sentence is one that anybody might write. */
const minLetters = 20;
/** Only the start of a text is looked at, and only so much is kept of hers. */
const max = { characters: 2 ** 20, subject: 1000, sentences: 200, sentencesInAll: 200_000, quotedMessages: 20 };

/** A comma ends a sentence too, since nothing else may part a greeting from what follows it. */
const sentenceEnd = /[.,!?:](?=\s)|[。，、！？]|\n[> \t\r]{0,40}\n/;

const split = (text: string): string[] => text.split(sentenceEnd).map(lettersOf).filter(Boolean);
const quotedSentencesOf = (text: string): string[] => split(text.slice(0, max.characters).replace(/^[^>\n].*/gm, ''));
const plainSentencesOf = (text: string): string[] => split(text.slice(0, max.characters).replace(/^>.*/gm, ''));
const sentencesOf = (text: string): string[] => [...plainSentencesOf(text), ...quotedSentencesOf(text)];

const isTelling = ({ length }: string): boolean => length >= minLetters;
const digestOf = (text: string): string => hash('sha1', text, 'base64');
const keyIn =
  (account: string | undefined) =>
  (sentence: string): string =>
    digestOf(scoped(account, sentence));

/** A subject without the prefixes and tags that clients, gateways and help desks add. */
const topicOf = (subject: string): string =>
  lettersOf(subject.slice(0, max.subject).replace(/^.*[:：]|\[[^\]]{0,60}\]/g, ''));

/** The telling sentences of a writer's `newText`, without those that she forwards. Some forwards don't show which are. */
function ownSentencesOf({ forwarded, subject }: Message, newText: string): string[] {
  if (!forwarded && subjectRelation(subject) === 'forward') return [];
  const passedOn = new Set(sentencesOf(forwarded?.text ?? ''));
  return plainSentencesOf(newText).filter((sentence) => isTelling(sentence) && !passedOn.has(sentence));
}

/** What a writer has newly written, with the signature that `replyText` leaves out. */
function signedTextOf(message: Message): string {
  const text = message.text.slice(0, max.characters).replace(/^-- ?$/m, '');
  return `${message.replyText}\n\n${new ReplyReader({ text }, relationOf(message)).text()}`;
}

/** A message of hers. */
interface Original {
  id: string;
  topic: string;
  /** The digests of all its sentences, the short ones and those of its signature too. */
  sentences: Set<string>;
}

/**
 * Tells whether a message answers or forwards one with the original's subject, or quotes nothing but the original.
 * One that names the Message-ID of other mail is taken to quote that.
 */
function pointerOf(message: Message): (original: Original) => boolean {
  if (ancestorsOf(message).length > 0) return () => false;
  const { subject, text, forwarded } = message;
  const quotedHeaders = text.slice(0, max.characters).match(/^[> ]{0,20}\S{1,20} ?[:：].+/gm) ?? [];
  const topics = new Set([
    ...(relationOf(message) === 'none' ? [] : [topicOf(subject)]),
    ...[forwarded?.subject ?? '', ...quotedHeaders].map(topicOf).filter(Boolean),
  ]);
  const quoted = quotedSentencesOf(text).slice(0, max.sentences);
  const digests = quoted.some(isTelling) ? quoted.map(digestOf) : [];
  return ({ topic, sentences }) =>
    topics.has(topic) || (digests.length > 0 && digests.every((digest) => sentences.has(digest)));
}

/** A record that may quote her. */
interface Candidate {
  account?: string;
  texts: string[];
  /** The ids of her messages that it refers to, which need no sentence to be found. */
  linked: string[];
  /** Whether the message of hers with this id was stored before it. */
  follows(id: string): boolean;
  decode(): Promise<Message | undefined>;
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
    if (this.#count >= max.sentencesInAll) return;
    const sentences = new Set(sentencesOf(message.text).slice(0, max.sentences).map(digestOf));
    const original = { id, topic: topicOf(message.subject), sentences };
    const own = ownSentencesOf(message, message.replyText).slice(0, max.sentences);
    const added = own.map(keyIn(account)).filter((key) => !this.#hers.has(key));
    for (const key of added) this.#hers.set(key, original);
    if (added.length > 0) this.#count += sentences.size;
  }

  /**
   * Is given the records oldest first, and resolves to the ids of further messages of hers that this one may quote.
   * A sentence that it had before her, or has as its writer's own, is common, and no longer counts as hers.
   */
  async weigh({ account, texts, linked, follows, decode }: Candidate): Promise<string[]> {
    if (this.#hers.size === 0) return [];
    const keyOf = keyIn(account);
    const keys = texts.flatMap(sentencesOf).filter(isTelling).map(keyOf);
    const shared = new Set(keys.filter((key) => this.#hers.has(key)));
    const message = shared.size > 0 ? await decode() : undefined;
    if (!message) return [];
    const own = new Set(ownSentencesOf(message, signedTextOf(message)).map(keyOf));
    const pointsAt = pointerOf(message);
    const quoted = new Set<string>();
    for (const key of shared) {
      const original = this.#hers.get(key);
      if (!original || linked.includes(original.id)) continue;
      if (own.has(key) || !follows(original.id)) this.#hers.delete(key);
      else if (quoted.size < max.quotedMessages && pointsAt(original)) quoted.add(original.id);
    }
    return [...quoted];
  }
}
