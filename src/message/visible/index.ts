import { htmlToText } from '../html-text.js';
import type { Message } from '../message.js';
import { ReplyReader } from '../reply/index.js';
import { relationOf } from '../subject.js';
import { visibleCharacters } from './characters.js';
import { visibleHtml } from './html.js';

/** A longer text part is not compared with the HTML, and so is not used. */
const MAX_COMPARED = 200_000;

/**
 * Clients differ in how they write links, lists and emphasis as text, so only letters and digits are compared, and
 * symbols such as Ⓐ, which can stand for them.
 */
const lettersOf = (text: string): string => text.replace(/mailto:|tel:|[^\p{L}\p{N}\p{So}]+/gu, '');

/** Whether `text` has just the words of the first lines of `shown`. */
function opens(shown: string, text: string): boolean {
  const wanted = lettersOf(text);
  let letters = '';
  for (const line of shown.slice(0, 2 * MAX_COMPARED).split('\n')) {
    if (letters.length >= wanted.length) break;
    letters += lettersOf(line);
  }
  return wanted !== '' && letters === wanted;
}

/** The text of an HTML document that a person would see. */
export const visibleTextOfHtml = (html: string): string => visibleCharacters(htmlToText(visibleHtml(html)));

/** All of a message's text that a person would see. She is shown the HTML, if there is any. */
export function visibleText(message: Message): string {
  return message.html === undefined ? visibleCharacters(message.text) : visibleTextOfHtml(message.html);
}

/**
 * What the sender newly wrote, as a person would see it. That is `replyText` where the HTML shows the same words, since
 * `replyText` also knows the mail that was answered. Otherwise it is read from the HTML alone.
 */
export function visibleReply(message: Message): string {
  const { replyText } = message;
  if (message.html === undefined) return visibleCharacters(replyText);
  const html = visibleHtml(message.html);
  const shown = htmlToText(html);
  if (html === message.html && shown === message.text) return visibleCharacters(replyText);
  const isComparable = replyText.length <= MAX_COMPARED;
  if (isComparable && opens(shown, replyText)) return visibleCharacters(replyText);
  const fromHtml = new ReplyReader({ html }, relationOf(message)).text();
  const agrees = isComparable && fromHtml.length <= 2 * MAX_COMPARED && lettersOf(fromHtml) === lettersOf(replyText);
  return visibleCharacters(agrees && lettersOf(replyText) ? replyText : fromHtml);
}
