import { InputError } from '../../base/errors.js';
import { validate } from '../../base/validation.js';
import type { Message } from '../../message/message.js';
import type { Delivery, MailRecord } from '../../store/records/record.js';
import type { StoredReplyToken } from '../../store/records/reply-token.js';
import { type CheckedMail, checkMail, oneLine, replyOptions } from '../mail.js';

/** Mail that is checked but not composed yet. */
export interface MailRequest {
  origin: MailRecord['origin'];
  mail: CheckedMail;
  /** A handler's mail has its id before it is composed. `run` is the `id` that the handler was given. */
  byHandler?: { id: string; run: string };
  /** Set on a draft that its own handler has approved. */
  isApproved?: boolean;
  /** Used when neither the mail nor its template has a subject. */
  subject?: string;
  /** The thread that a reply continues. */
  continues?: StoredReplyToken;
  all?: boolean;
  quote?: boolean;
  /** The delivery event, if an `on.delivery` handler wrote this mail. */
  delivery?: Delivery;
}

/** How mail clients around the world write "Re:", with or without a count. */
const replyPrefixes =
  /^(?:(?:re|aw|sv|odp|antw|res|ynt|atb|отв|ответ|回复|回覆|答复|返信|답장) ?(?:\[\d+\]|\(\d+\))? ?[:：] *)+/i;

const shortened = (subject: string): string => oneLine(subject.slice(0, 900));

/** A subject without its "Re:". */
export function topicOf(subject: string): string {
  return shortened(subject).replace(replyPrefixes, '');
}

export function replySubject(subject: string): string {
  return `Re: ${topicOf(subject)}`.trim();
}

function addressed(mail: CheckedMail): CheckedMail {
  if (mail.to?.length || mail.cc?.length || mail.bcc?.length) return mail;
  throw new InputError('to', 'is missing: the mail has no recipient');
}

export function requestMail(given: unknown): MailRequest {
  return { origin: 'send', mail: addressed(checkMail(given)) };
}

export function requestReply(given: unknown, message: Message, continues?: StoredReplyToken): MailRequest {
  const mail = checkMail(given, { all: null, quote: null });
  const options = given as Record<string, unknown>;
  const { all, quote } = validate(replyOptions, { all: options.all ?? undefined, quote: options.quote ?? undefined });
  return { origin: 'reply', mail, subject: replySubject(message.subject), continues, all, quote };
}

/** A forward repeats at most this many characters of the message's text. */
const maxRepeat = 500_000;

function repeated(text: string): string {
  if (text.length <= maxRepeat) return text;
  const beginning = text
    .slice(0, maxRepeat)
    .replace(/[\ud800-\udbff]$/, '')
    .trimEnd();
  return `${beginning}\n\n[The text goes on in the attached message.]`;
}

function forwardedText({ from, date, subject, text }: Message): string {
  const sender = from && `${from.name} <${from.address}>`.trim();
  const facts = Object.entries({ From: sender, Date: date?.toUTCString(), Subject: subject });
  const lines = facts.flatMap(([name, value]) => (value ? `${name}: ${oneLine(value)}` : []));
  return ['---------- Forwarded message ----------', ...lines, '', repeated(text)].join('\n');
}

/** The original goes along as an attachment, whole. Its text is repeated for the reader's convenience. */
export function requestForward(to: unknown, given: unknown, message: Message): MailRequest {
  const mail = addressed(checkMail(given, { to }));
  const original = { filename: 'forwarded.eml', contentType: 'message/rfc822', content: message.raw };
  const hasOwnBody = mail.template !== undefined || mail.html !== undefined;
  return {
    origin: 'forward',
    mail: {
      ...mail,
      text: hasOwnBody ? mail.text : [mail.text, forwardedText(message)].filter(Boolean).join('\n\n'),
      attachments: [original, ...(mail.attachments ?? [])],
    },
    subject: `Fwd: ${shortened(message.subject).replace(/^(?:fwd?: *)+/i, '')}`.trim(),
  };
}
