import { isUtf8 } from 'node:buffer';
import { TextReader } from '../../message/charset/reader.js';
import { decodeMessage } from '../../message/decode.js';
import { decodeEntity, htmlToText } from '../../message/html-text.js';
import { turnIfLarge } from '../../message/in-turns.js';
import { LimitError, type Limits } from '../../message/limits.js';
import type { Message } from '../../message/message.js';
import { parseMessageIds } from '../../message/message-ids.js';
import { decodeHeader } from '../../message/mime/header-text.js';
import { parameterText } from '../../message/mime/parameters.js';
import { type Part, readParts } from '../../message/mime/parts.js';
import { unwrapSavedFile } from '../../message/mime/saved-file.js';
import { decodeBase64, decodeQuotedPrintable } from '../../message/mime/transfer.js';

/** All that a message holds, with its encodings undone, down through the messages that are attached to it. */
export interface Contents {
  headers: string[];
  texts: string[];
  /** The parts that are not text. */
  files: Buffer[];
  /** The Message-IDs that it refers to, and those of the messages within it. */
  references: string[];
}

/** These are wider than a handler's, since mail that was refused is stored too. */
const limits: Limits = { size: Number.POSITIVE_INFINITY, parts: 5000, depth: 100, headerSize: 2 ** 22 };

/** Each attached message is read anew, so a message that has made us read this much is read only roughly from there on. */
const maxAttached = { count: 2000, bytes: 2 ** 28 };

const tnefSignature = 0x223e9f78;

const ignore = (): void => {};
const isPastLimits = (error: unknown): undefined | Promise<never> =>
  error instanceof LimitError ? undefined : Promise.reject(error);

/** The message as a handler would get it, unless it is past all limits. */
export const decoded = (raw: Buffer): Promise<Message | undefined> =>
  decodeMessage(raw, { limits }).catch(isPastLimits);

/** The text in bytes of any kind. Without its zeros, UTF-16 is readable too. */
export function textOf(bytes: Buffer): string {
  return bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1').replaceAll('\0', '');
}

/** Reads bytes whose structure is unknown in each way in which mail is encoded. */
export function roughTexts(bytes: Buffer): string[] {
  const lines = bytes.toString('latin1').match(/^[\w+/=]{4,}(?=\r?$)/gm) ?? [];
  return [decodeQuotedPrintable(bytes), decodeBase64(lines.join('\n'))].map(textOf);
}

/** HTML is read as it is shown, where tags may split an address, and as it is written, where links are. */
function textsOfHtml(html: string): string[] {
  const entities = new Map<string, string>();
  const decode = (entity: string): string => {
    if (!entities.has(entity) && entities.size < 5000) entities.set(entity, decodeEntity(entity));
    return entities.get(entity) ?? entity;
  };
  return [htmlToText(html), html.replace(/&#?\w{1,32};/g, decode)];
}

const looksLikeMessage = (bytes: Buffer): boolean =>
  /^(?:from|received|return-path|message-id|mime-version):/im.test(bytes.toString('latin1', 0, 2000)) &&
  /^(?:\xef\xbb\xbf)?(?:From |[\w-]+:)/.test(bytes.toString('latin1', 0, 100));

class Unpacker {
  readonly contents: Contents = { headers: [], texts: [], files: [], references: [] };
  readonly attached: Buffer[] = [];
  /** How many parts are containers that only the whole decoder opens: a winmail.dat, or a uuencoded file. */
  #containers = 0;

  async read(raw: Buffer): Promise<void> {
    const budget = { limits, parts: 0, headerBytes: 0 };
    const root = await readParts(unwrapSavedFile(raw), budget, ignore).catch(isPastLimits);
    if (!root) return void this.contents.texts.push(...roughTexts(raw));
    const containersBefore = this.#containers;
    await this.#addPart(root, new TextReader(root, ignore));
    this.#addEpilogue(root, raw);
    const message = this.#containers > containersBefore && (await decoded(raw));
    if (!message) return;
    this.contents.texts.push(message.text, ...textsOfHtml(message.html ?? ''));
    for (const { content } of message.attachments) this.#addFile(content);
  }

  #addHeaders({ fields, parameters, dispositionParameters }: Part, reader: TextReader): void {
    const decode = reader.for('A header');
    const { headers, references } = this.contents;
    const values = fields.map(({ value }) => decodeHeader(value, decode));
    const names = [parameterText(parameters, 'name', decode), parameterText(dispositionParameters, 'filename', decode)];
    headers.push([...values, ...names].join('\n'));
    const links = values.filter((_, at) => /^(?:references|in-reply-to|message-id)$/.test(fields[at]?.name ?? ''));
    for (const id of parseMessageIds(links.join(' '))) references.push(id);
  }

  async #addPart(part: Part, reader: TextReader): Promise<void> {
    const { type, parameters, children } = part;
    this.#addHeaders(part, reader);
    const bytes = part.content();
    await turnIfLarge(bytes);
    if (bytes.length > 4 && bytes.readUInt32LE() === tnefSignature) this.#containers++;
    if (/^message\/(?:rfc822|global)|rfc822-headers$/.test(type)) this.attached.push(bytes);
    else if (/^(?:text|message|multipart)\//.test(type)) {
      const text = reader.body(bytes, parameters.get('charset'), type === 'text/html');
      const joined = parameters.get('delsp')?.toLowerCase() === 'yes' ? text.replaceAll(' \n', '') : text;
      this.contents.texts.push(...(type === 'text/html' ? textsOfHtml(text) : [joined]));
      if (/^begin \d+ /m.test(text)) this.#containers++;
      // Some servers return a whole message within the text of a bounce.
      const returned = /^content-transfer-encoding:/im.test(text);
      if (part.fields.length > 0 && looksLikeMessage(bytes)) this.attached.push(bytes);
      else if (returned) this.contents.texts.push(...roughTexts(bytes));
    } else this.#addFile(bytes);
    for (const child of children) await this.#addPart(child, reader);
  }

  #addFile(bytes: Buffer): void {
    if (looksLikeMessage(bytes)) this.attached.push(bytes);
    else this.contents.files.push(bytes);
  }

  #addEpilogue({ parameters, children }: Part, raw: Buffer): void {
    const end = children.length > 0 ? raw.lastIndexOf(`--${parameters.get('boundary')}--`) : -1;
    if (end >= 0) this.contents.texts.push(textOf(raw.subarray(end)));
  }
}

export async function contentsOf(raw: Buffer): Promise<Contents> {
  const unpacker = new Unpacker();
  await unpacker.read(raw);
  let [count, bytes] = [0, 0];
  for (let next = unpacker.attached.pop(); next; next = unpacker.attached.pop()) {
    bytes += next.length;
    if (count++ < maxAttached.count && bytes < maxAttached.bytes) await unpacker.read(next);
    else unpacker.contents.texts.push(...roughTexts(next));
  }
  return unpacker.contents;
}
