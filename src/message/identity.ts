import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { decodeAddresses } from './addresses.js';
import { cleanText, decodeAs } from './charset/codecs.js';
import { hasEscapes } from './charset/iso-2022.js';
import { charsetOf } from './charset/labels.js';
import { parseDate } from './date.js';
import { AUTHOR_HEADERS, authorOf, forwarderOf } from './kind/forwarders.js';
import type { Envelope, Message } from './message.js';
import { parseMessageIds } from './message-ids.js';
import { firstValue, readFields } from './mime/fields.js';
import { decodeHeader } from './mime/header-text.js';
import { unwrapSavedFile } from './mime/saved-file.js';
import { deliveredTo, deliveryHeaders } from './recipients.js';
import { isTraceHeader } from './trace-headers.js';

export interface Identity {
  /** 32 hex digits, the same for copies of a message and for nothing else. Stores keep it: it must never change. */
  fingerprint: string;
  /** Set when the message has neither Date nor Message-ID, so that a Received line is part of its fingerprint. */
  undated?: { contentFingerprint: string; receivedAt?: number };
  deliveredTo: string[];
  /** Labels for a list, decoded without charset detection; '' when missing. `from` is the bare address. */
  subject: string;
  from: string;
  messageId: string;
  /** As `from`, unless that is one of the `forwarders` and the message names who wrote it. */
  author: string;
  /** The first address on To or else on Cc, roughly read. */
  addressee: string;
  /** The addresses on From, Reply-To, To and Cc, roughly read. */
  people: string[];
  /** References, and then In-Reply-To. */
  ancestors: string[];
}

const [LF, CR] = [0x0a, 0x0d];
/** Headers past this are hashed as they are, with the body. */
const MAX_HEAD = 2 ** 20;
const MAX_LABEL = 2000;
const MAX_LIST = 20_000;

const datingHeader = /^(?:date|message-id)[ \t]*:[ \t]*(?:\r?\n[ \t]+)?\S/im;
const roughAddress = /(?<![^\s<>,;:"()])[^\s<>,;:"()@]+@[^\s<>,;:"()]+/g;

const addressesIn = (header: string): string[] => Buffer.from(header, 'latin1').toString().match(roughAddress) ?? [];

/** Identifies a message without decoding it. It never throws. */
export function identify(raw: Buffer, envelope?: Envelope, forwarders: readonly string[] = []): Identity {
  const bytes = unwrapSavedFile(raw);
  const headEnd = endOfHead(bytes);
  const head = bytes.toString('latin1', 0, headEnd);
  const { fields } = readFields(head);
  const label = (name: string): string => firstValue(fields, name)?.slice(0, MAX_LABEL) ?? '';
  const list = (...names: string[]): string =>
    names.map((name) => firstValue(fields, name)?.slice(0, MAX_LIST) ?? '').join(' ');

  const delivery: Message['headers'] = {};
  for (const { name, value } of fields) {
    if (!deliveryHeaders.includes(name)) continue;
    delivery[name] ??= [];
    delivery[name].push(decodeHeader(value, decodeAsLabelled));
  }
  const authors = decodeAddresses(label('from'), decodeAsLabelled);
  const from = authors.find(({ address }) => address)?.address ?? authors[0]?.name ?? '';
  const content = fingerprint(head, bytes.subarray(headEnd));
  const isDated = label('date').trim() !== '' || label('message-id').trim() !== '';
  return {
    fingerprint: content,
    ...(!isDated && byReception(content, head)),
    deliveredTo: deliveredTo(delivery, envelope),
    subject: decodeHeader(label('subject'), decodeAsLabelled),
    from,
    author: authorBehind(from, label, forwarders) ?? from,
    messageId: parseMessageIds(decodeHeader(label('message-id'), decodeAsLabelled))[0] ?? '',
    addressee: addressesIn(list('to', 'cc'))[0] ?? '',
    people: addressesIn(list('from', 'reply-to', 'to', 'cc')),
    ancestors: [...new Set(parseMessageIds(list('references', 'in-reply-to')))],
  };
}

/**
 * A message with no Date, no Message-ID and no time in a Received line has the same bytes each time that it is sent. This
 * gives it a fingerprint for one `occurrence`, which its source must name. Any other message gives undefined.
 */
export function occurrenceFingerprint(raw: Buffer, occurrence: string): string | undefined {
  const bytes = unwrapSavedFile(raw);
  const headEnd = endOfHead(bytes);
  const head = bytes.toString('latin1', 0, headEnd);
  if (datingHeader.test(head) || receivedLines(head).some(hasTime)) return undefined;
  const content = fingerprint(head, bytes.subarray(headEnd));
  return createHash('sha256').update(`${content} ${occurrence}`).digest('hex').slice(0, 32);
}

function authorBehind(
  address: string,
  label: (name: string) => string,
  forwarders: readonly string[],
): string | undefined {
  const from = { name: '', address };
  const forwarder = forwarderOf({ from, headers: {} }, forwarders);
  if (!forwarder) return undefined;
  const headers = AUTHOR_HEADERS.map((name) => [name, [decodeHeader(label(name), decodeAsLabelled)]]);
  return authorOf({ from, headers: Object.fromEntries(headers) }, forwarder)?.address;
}

/** Reads the headers in its own way, so that a change to the decoder's repairs cannot change a fingerprint. */
function fingerprint(head: string, body: Buffer): string {
  const lines = head
    .replaceAll('\r\n', '\n')
    .split(/\n(?![ \t])/)
    .filter((line) => line && !isTraceHeader(line.slice(0, Math.max(line.indexOf(':'), 0)).toLowerCase()));
  const hash = createHash('sha256').update(`${lines.join('\n')}\n\n`, 'latin1');
  let end = body.length;
  while (body[end - 1] === LF || body[end - 1] === CR) end--;
  return hash
    .update(withCrlf(body.subarray(0, end)))
    .digest('hex')
    .slice(0, 32);
}

/**
 * A device may send the same words every day, and only the Received lines distinguish its messages. The earliest line
 * with a date is used, since copies that took different routes share it. If none has a date, all are used.
 */
function byReception(content: string, head: string): Pick<Identity, 'fingerprint' | 'undated'> | undefined {
  const lines = receivedLines(head);
  if (lines.length === 0) return undefined;
  const earliest = lines.findLast(hasTime);
  const hash = createHash('sha256').update([content, ...(earliest ? [earliest] : lines)].join('\n'), 'latin1');
  const receivedAt = parseDate(earliest?.split(';').at(-1) ?? '')?.getTime();
  return { fingerprint: hash.digest('hex').slice(0, 32), undated: { contentFingerprint: content, receivedAt } };
}

function receivedLines(head: string): string[] {
  return head
    .split(/\n(?![ \t])/)
    .filter((line) => /^received:/i.test(line))
    .map((line) => line.replace(/\s+/g, ' ').trim());
}

function hasTime(receivedLine: string): boolean {
  return /;[^;]*\d:\d\d[^;]*$/.test(receivedLine.slice(-200));
}

/** Where the blank line after the headers starts. */
function endOfHead(bytes: Buffer): number {
  for (let at = bytes.indexOf(LF); at >= 0 && at < MAX_HEAD; at = bytes.indexOf(LF, at + 1)) {
    if (bytes[at + 1] === LF || (bytes[at + 1] === CR && bytes[at + 2] === LF)) return at + 1;
  }
  return Math.min(bytes.length, MAX_HEAD);
}

/** Mail from the network already ends its lines in CRLF, and is not copied. */
function withCrlf(body: Buffer): Buffer {
  let at = body.indexOf(LF);
  while (at >= 0 && body[at - 1] === CR) at = body.indexOf(LF, at + 1);
  if (at < 0) return body;
  const converted = Buffer.allocUnsafe(body.length * 2);
  let length = body.copy(converted, 0, 0, at);
  for (; at < body.length; at++) {
    if (body[at] === LF && body[at - 1] !== CR) converted[length++] = CR;
    converted[length++] = body[at] as number;
  }
  return converted.subarray(0, length);
}

function decodeAsLabelled(bytes: Buffer, label?: string): string {
  const unlabelled = hasEscapes(bytes) ? 'iso-2022-jp' : isUtf8(bytes) ? 'utf-8' : 'windows-1252';
  return cleanText(decodeAs(bytes, charsetOf(label) ?? unlabelled));
}
