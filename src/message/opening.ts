import type { Passage } from './content.js';
import { stripTags } from './html-strip.js';
import { decodeEntity } from './html-text.js';

/** This many characters of markup are read for each character of text that is wanted. */
const markupPerCharacter = 25;

const noted = new WeakMap<object, Passage[]>();

export function notePassages(message: object, passages: Passage[]): void {
  noted.set(message, passages);
}

/** The stretches of a message's body as they were sent, with nothing rendered. */
export function passagesOf(message: Passage): Passage[] {
  return noted.get(message) ?? [{ text: message.text, html: message.html }];
}

/** All words of some HTML, without layout. */
export const wordsOfHtml = (html: string): string => stripTags(html, decodeEntity);

function wordsOf(html: string, length: number): string {
  const start = html.slice(0, length * markupPerCharacter);
  return wordsOfHtml(start.slice(Math.max(start.search(/<body\b/i), 0))).replace(/\s{2,}/g, '\n');
}

/** The words at the start of a message's text. For HTML they come without layout, at a fraction of the cost of `text`. */
export function openingText(message: { text?: string }, length: number): string {
  const all = noted.get(message);
  const passages = all?.some(({ text }) => text === undefined) ? all.slice(0, 10) : undefined;
  const text = passages?.map(({ text, html = '' }) => text ?? wordsOf(html, length)).join('\n') ?? message.text;
  return (text ?? '').slice(0, length);
}
