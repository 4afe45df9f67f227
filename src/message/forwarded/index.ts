import { htmlToText } from '../html-text.js';
import type { Limits } from '../limits.js';
import type { Forwarded, Message } from '../message.js';
import { tidied } from '../reply/lines.js';
import { relationOf, subjectRelation } from '../subject.js';
import { isMessageFile, readAttached } from './attached.js';
import { readDate } from './date.js';
import { type Inline, readInline } from './inline.js';

const MAX_HTML = 2 ** 20;

/** The mail that a message forwards, if it forwards one. */
export function readForwarded(message: Message, limits: Limits): Forwarded | undefined {
  if (message.kind !== 'normal') return undefined;
  const { text, html } = message;
  const isForward = relationOf(message) === 'forward';
  const claim = isForward ? 'forward' : subjectRelation(message.subject);
  let inline = readInline(text, claim);
  // Some clients put the forwarded mail only in the HTML.
  if (!inline && isForward && html && html.length <= MAX_HTML) inline = readInline(htmlToText(html), claim);

  // A digest or a robot's notice carries messages too.
  const file = isForward || !message.automatic ? message.attachments.find(isMessageFile) : undefined;
  const attached = file && readAttached(file.content, limits);
  // An inline forward keeps the attachments of its original, which may be messages themselves.
  if (attached && (!inline || isSameMail(inline, attached))) return attached;
  return inline && { ...inline, date: readDate(inline.date ?? '', message.headers.date?.[0]) };
}

function isSameMail(inline: Inline, attached: Forwarded): boolean {
  if (!inline.from && !inline.subject) return true;
  return inline.from?.address === attached.from?.address && inline.subject === tidied(attached.subject);
}
