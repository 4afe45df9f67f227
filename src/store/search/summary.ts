import type { Address } from '../../message/message.js';
import { openingText, passagesOf, wordsOfHtml } from '../../message/opening.js';
import type { AnyRecord, Summary } from '../records/record.js';
import { otherSpellings } from './spellings.js';
import { filesOf, holdsText, namesOf } from './texts.js';
import { WordList } from './word-list.js';
import { termsOf } from './words.js';

/** What a list shows of a record's content. */
export interface Preview {
  /** The sender's name, or for outbound mail the first recipient's. */
  name: string;
  /** The start of the text. */
  line: string;
  attachments: number;
}

/** The content to summarise, from either a decoded Message or mail that is being composed. */
export interface Summarised {
  subject?: string;
  from?: Partial<Address>;
  to?: Address[];
  cc?: Address[];
  replyTo?: Address[];
  text?: string;
  html?: string;
  attachments?: { filename?: string; contentType?: string; inline?: boolean; cid?: string }[];
  /** The body holds text that is not given here. */
  hasMore?: boolean;
}

/** How many bytes of distinct words are kept for each part. A reply gets less, since it mostly repeats other text. */
const room = {
  subject: 500,
  people: 1000,
  files: 500,
  text: 1000,
  reply: 500,
  numbers: 100,
  spellings: 300,
  html: 300,
};
const maxPeople = 50;
/** These lengths are in characters. */
const maxLength = { read: 20_000, html: 100_000, name: 60, line: 100 };

/** Follows the time in `words` when they are all of the record's, so that no search has to read its body. */
const wholeMark = '=';

/** A quoted line, or the line with a colon that introduces one. */
const quotedLine = /^(?:>.*|.*:\s{0,3}(?=\n>))$/gm;

function lineOf(text: string): string {
  const plain = text.slice(0, 1000).replace(/[(<[]https?:\S*|\p{Default_Ignorable_Code_Point}/gu, '');
  return plain
    .trimStart()
    .slice(0, 3 * maxLength.line)
    .replace(/\s{2,}|[^\S ]/g, ' ')
    .slice(0, maxLength.line)
    .trimEnd();
}

/** An order number is often the one thing that is known of a message, and may stand far down. Links are passed over. */
function numbersIn(text: string): string {
  let numbers = '';
  for (const { 0: digits, index } of text.matchAll(/\d{4}[\w-]{0,16}/g)) {
    const before =
      text
        .slice(Math.max(index - 12, 0), index)
        .split(/\s/)
        .at(-1) ?? '';
    if (!/[=%&?]|\/.*\//.test(before) && before.length < 12) numbers += ` ${before}${digits}`;
    else if (/[\u3000-\uffff]/.test(before)) numbers += ` ${digits}`;
    if (numbers.length > 2000) break;
  }
  return numbers;
}

/** Those of the words that a search would not find in the list yet. */
function notListed(list: WordList, words: string): string {
  const listed = list.toString();
  const isListed = (word: string): boolean => termsOf(word).every((term) => listed.includes(term));
  return words.replace(/\S+/g, (word) => (isListed(word) ? '' : word));
}

/** Most words have no other spelling, and need not be folded again. */
const plainWords = /(?:\s[A-Za-z]+[.,]?(?=\s))+/g;

function addSpellings(list: WordList, text: string): void {
  const spellings = otherSpellings(text.replace(plainWords, ' ;'));
  if (spellings.length > 0) list.add(spellings.join(' '), room.spellings);
}

/** Adds what the passages say beyond `opening`, as HTML can. Returns false when they are too long to be compared. */
function addRest(list: WordList, content: Summarised, opening: string): boolean {
  const passages = passagesOf(content);
  const length = passages.reduce((sum, { text = '', html = '' }) => sum + text.length + html.length, 0);
  if (length > maxLength.html) return false;
  const texts = passages.flatMap(({ text, html }) => [text, html && wordsOfHtml(html)]);
  const rest = texts.filter((text) => text && text !== opening).join('\n');
  if (rest.length > maxLength.read) return false;
  if (rest && list.add(rest, room.html)) addSpellings(list, rest);
  return true;
}

export function summarise(record: AnyRecord, content: Summarised): Summary {
  const { subject = record.subject, from, to = [], cc = [], replyTo = [] } = content;
  const isInbound = record.type === 'message';
  const attachments = filesOf(record, content.attachments);
  const text = openingText(content, maxLength.read);
  const written = /^>/m.test(text) ? text.replace(quotedLine, '') : text;
  const groups = [[from ?? {}], isInbound ? replyTo : [], to, cc];
  const people = [namesOf(groups.flatMap((group) => group.slice(0, maxPeople))), record.from, ...record.to].join(' ');
  const filenames = attachments.map(({ filename }) => filename).join(' ');
  const isCut =
    groups.some(({ length }) => length > maxPeople) ||
    [subject, people, filenames, text].some(({ length }) => length >= maxLength.read);

  const list = new WordList();
  list.add(subject.slice(0, maxLength.read), room.subject);
  list.add(people.slice(0, maxLength.read), room.people);
  if (filenames) list.add(filenames, room.files);
  const textRoom = !isInbound && record.origin === 'reply' ? room.reply : room.text;
  const fits = list.add(written === text ? text : `${written} ${text}`, textRoom);
  if (!fits) list.add(notListed(list, numbersIn(text)), room.numbers);
  if (!isCut) addSpellings(list, [subject, people, filenames, fits ? text : ''].join(' ; '));
  const mayBeWhole = list.isWhole && !isCut && !content.hasMore && !attachments.some(holdsText);
  const isWhole = mayBeWhole && addRest(list, content, text) && list.isWhole;

  const name = ((isInbound ? from : to[0])?.name ?? '').slice(0, maxLength.name);
  const files = attachments.filter(({ inline, cid }) => !inline && !cid).length;
  return {
    words: String(record.createdAt).padStart(13, '0') + (isWhole ? wholeMark : '') + list.toString(),
    preview: JSON.stringify([name.toWellFormed(), lineOf(written.trim() || text).toWellFormed(), files]),
  };
}

export function previewOf(field: string): Preview {
  const [name, line, attachments] = JSON.parse(field);
  return { name, line, attachments };
}
