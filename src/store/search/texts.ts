import { attachmentText } from '../../message/attachments.js';
import { decodeMessage } from '../../message/decode.js';
import { isMessageFile } from '../../message/forwarded/attached.js';
import { turnIfLarge } from '../../message/in-turns.js';
import { defaultLimits } from '../../message/limits.js';
import type { Address, Attachment, Message } from '../../message/message.js';
import { passagesOf, wordsOfHtml } from '../../message/opening.js';
import type { AnyRecord } from '../records/record.js';

/** A body that has been stored is read whatever its size. */
const limits = { ...defaultLimits, size: Number.POSITIVE_INFINITY };
/** When a message exceeds the decoder's limits, only this many of its first bytes are decoded. */
const openingBytes = 64 * 2 ** 10;
/** How many files are opened in one record, and how many levels of messages inside messages. */
const max = { files: 1000, depth: 10 };

/** Whether a search reads the file: a message, or some kind of text. A file of no known type may be one. */
export function holdsText({ contentType = 'text/plain', filename = '' }: Partial<Attachment>): boolean {
  return /^(?:text|message)\/|^application\/(?:[^;]*\+)?(?:json|xml)\b/i.test(contentType) || /\.eml$/i.test(filename);
}

/** The first file of a submission holds its values, which its text lists too. */
export function filesOf<File>(record: AnyRecord, attachments: File[] = []): File[] {
  return attachments.slice(record.type === 'message' && record.form ? 1 : 0);
}

export const namesOf = (people: Partial<Address>[]): string =>
  people.map(({ name = '', address = '' }) => `${name} ${address}`).join(' ');

/** Decodes as much of a message as the limits allow. */
export async function decodeLeniently(raw: Buffer): Promise<{ message?: Message; isWhole: boolean }> {
  const attempt = (bytes: Buffer): Promise<Message | undefined> =>
    decodeMessage(bytes, { limits }).catch(() => undefined);
  const whole = await attempt(raw);
  return { message: whole ?? (await attempt(raw.subarray(0, openingBytes))), isWhole: whole !== undefined };
}

function textOfFile(file: Attachment): string {
  const isHtml = /html/.test(file.contentType);
  const text = attachmentText(file, { isHtml, maxBytes: file.size });
  return isHtml ? wordsOfHtml(text) : text;
}

/** Every text in a record's body, one after the other. Undefined stands for a part that is past the limits. */
export function textsOf(record: AnyRecord, raw: Buffer): AsyncGenerator<string | undefined> {
  let files = 0;
  async function* read(bytes: Buffer, depth: number): AsyncGenerator<string | undefined> {
    const { message, isWhole } = await decodeLeniently(bytes);
    if (!isWhole) yield undefined;
    if (!message) return;
    const { subject, from = {}, replyTo, to, cc } = message;
    const attachments = depth === 0 ? filesOf(record, message.attachments) : message.attachments;
    // The Reply-To of our own mail is a token.
    const people = [from, ...(depth === 0 && record.type === 'mail' ? [] : replyTo), ...to, ...cc];
    yield [subject, namesOf(people), ...attachments.map(({ filename }) => filename)].join(' ');
    for (const { text, html } of passagesOf(message)) {
      if (text) yield text;
      if (html) yield wordsOfHtml(html);
    }
    for (const file of attachments.filter(holdsText)) {
      await turnIfLarge(bytes);
      if (depth >= max.depth || ++files > max.files) yield undefined;
      else if (isMessageFile(file)) yield* read(file.content, depth + 1);
      else yield textOfFile(file);
    }
  }
  return read(raw, 0);
}
