import { isAscii } from 'node:buffer';
import { buildHeaderValue, encodeWord, foldLines, quoteString } from 'nodemailer/lib/mime-funcs';
import { encode as quotedPrintable, wrap } from 'nodemailer/lib/qp';
import { wireAddress } from '../../base/address.js';
import { base64Lines, withCrlfEndings } from '../../base/bytes.js';
import type { Address } from '../../message/message.js';
import type { Part } from './attachments.js';

// nodemailer's MailComposer passes every mail through half a dozen streams, which would take a fifth of a daemon's time.
// This puts the same structure together from its encoders, in one synchronous step.

export type Header = [name: string, value: string];

export interface Body {
  text?: string;
  html?: string;
  attachments: Part[];
}

/** A MIME part's headers and content, with no final line break. Its strings hold one byte per character. */
type Entity = (string | Buffer)[];

/** The quoted-printable encoder works line by line, so a text with more bytes than this is sent as base64. */
const maxQuotedPrintable = 2 ** 20;

/** The body's own headers follow this one. */
const lastHeader = 'MIME-Version: 1.0\r\n';

const [TAB, LF, CR] = [0x09, 0x0a, 0x0d];

/** A reader would decode what looks like an RFC 2047 encoded word, and long words or gaps cannot be folded. */
function needsEncoding(text: string): boolean {
  return /[^ -~]|=\?| {2}/.test(text) || (text.length > 400 && text.split(' ').some((word) => word.length > 400));
}

const isMostlyAscii = (text: string): boolean => Buffer.byteLength(text) < text.length * 1.2;

/** The value of a header that holds free text. */
export function headerText(text: string): string {
  return needsEncoding(text) ? encodeWord(text, isMostlyAscii(text) ? 'Q' : 'B', 52) : text;
}

/** The value of a header that holds addresses. */
export function addressList(list: Address[] = []): string {
  const phrase = (name: string): string =>
    needsEncoding(name) || /^[\w ]*$/.test(name) ? headerText(name) : quoteString(name);
  return list
    .map(({ name, address }) => (name ? `${phrase(name)} <${wireAddress(address)}>` : wireAddress(address)))
    .join(', ');
}

export const dateHeader = (date: Date): string => date.toUTCString().replace('GMT', '+0000');

/** Folds each header, and leaves out those with no value. */
export function headerLines(headers: Header[]): string {
  return headers.map(([name, value]) => (value ? `${foldLines(`${name}: ${value}`, 76)}\r\n` : '')).join('');
}

/** Whether the text is printable ASCII in lines of up to 76 characters. */
function isPlain(text: Buffer): boolean {
  for (let at = 0, column = 0; at < text.length; at++) {
    const byte = text[at] as number;
    if (byte === CR || byte === LF) column = 0;
    else if (++column > 76 || byte > 0x7e || (byte < 0x20 && byte !== TAB)) return false;
  }
  return true;
}

function encodeText(text: string): [encoding: string, content: string | Buffer] {
  const bytes = withCrlfEndings(Buffer.from(text));
  if (isPlain(bytes)) return ['7bit', bytes];
  const isReadable = bytes.length <= maxQuotedPrintable && isMostlyAscii(bytes.toString());
  return isReadable ? ['quoted-printable', wrap(quotedPrintable(bytes), 76)] : ['base64', base64Lines(bytes)];
}

function textEntity(subtype: string, text: string): Entity {
  const [encoding, content] = encodeText(text);
  return [`Content-Type: text/${subtype}; charset=utf-8\r\nContent-Transfer-Encoding: ${encoding}\r\n\r\n`, content];
}

function fileEntity({ filename, contentType, cid, content }: Part, disposition: 'inline' | 'attachment'): Entity {
  const isMessage = /^message\//i.test(contentType);
  // Older mail clients read the name from Content-Type, and only as an encoded word.
  const name = /; ?name=/i.test(contentType) ? '' : `; name=${quoteString(headerText(filename))}`;
  const headers = headerLines([
    ['Content-Type', contentType + name],
    ['Content-Transfer-Encoding', isMessage ? (isAscii(content) ? '7bit' : '8bit') : 'base64'],
    ['Content-Disposition', buildHeaderValue({ value: disposition, params: { filename } })],
    ['Content-ID', cid ? `<${cid}>` : ''],
  ]);
  return [`${headers}\r\n`, isMessage ? content : base64Lines(content)];
}

/** The parts beside the text: the images that its HTML shows, and the other files. */
interface Enclosures {
  images: Entity[];
  files: Entity[];
}

const boundaryOf = (subtype: string, id: string): string => `=_${subtype}_${id}`;

function bodyEntity({ text, html }: Omit<Body, 'attachments'>, { images, files }: Enclosures, id: string): Entity {
  const multipart = (subtype: string, parts: Entity[], parameters = ''): Entity => {
    if (parts.length === 1) return parts[0] ?? [];
    const boundary = boundaryOf(subtype, id);
    const head = `Content-Type: multipart/${subtype};${parameters}\r\n boundary="${boundary}"\r\n\r\n`;
    return [head, ...parts.flatMap((part) => [`--${boundary}\r\n`, ...part, '\r\n']), `--${boundary}--`];
  };
  const rich =
    html === undefined ? [] : [multipart('related', [textEntity('html', html), ...images], ' type="text/html";')];
  return multipart('mixed', [multipart('alternative', [textEntity('plain', text ?? ''), ...rich]), ...files]);
}

function joined(head: string, body: Entity): Buffer {
  const entity = body
    .filter(({ length }) => length > 0)
    .map((piece) => (typeof piece === 'string' ? Buffer.from(piece, 'latin1') : piece));
  return Buffer.concat([Buffer.from(head), ...entity, Buffer.from(entity.at(-1)?.at(-1) === LF ? '' : '\r\n')]);
}

/**
 * Header values must already be encoded, and empty ones are left out. The boundaries are made from `id`, which nobody
 * can know beforehand, so that no content contains them.
 */
export function writeMime(headers: Header[], body: Body, id: string): Buffer {
  const isShown = ({ cid }: Part): boolean => body.html !== undefined && cid !== undefined;
  const images = body.attachments.filter(isShown).map((part) => fileEntity(part, 'inline'));
  const files = body.attachments.filter((part) => !isShown(part)).map((part) => fileEntity(part, 'attachment'));
  return joined(headerLines(headers) + lastHeader, bodyEntity(body, { images, files }, id));
}

/** The parts after the first of one multipart that `writeMime` has written. The first is where the text is. */
function laterParts(raw: Buffer, boundary: string): Entity[] {
  const delimiter = `\r\n--${boundary}`;
  const starts: number[] = [];
  for (let at = raw.indexOf(delimiter); at >= 0; at = raw.indexOf(delimiter, at + 1)) starts.push(at);
  return starts.slice(2).map((end, index) => [raw.subarray((starts[index + 1] ?? 0) + delimiter.length + 2, end)]);
}

/** Gives what `writeMime` has written with other values for some headers, and perhaps another text. Its files stay as they are. */
export function rewriteMime(raw: Buffer, id: string, headers: Header[], content?: Omit<Body, 'attachments'>): Buffer {
  const end = raw.indexOf(`\r\n${lastHeader}`) + 2;
  const isReplaced = (line: string): boolean => headers.some(([name]) => line.startsWith(`${name}:`));
  const kept = raw
    .toString('utf8', 0, end)
    .split(/(?<=\r\n)(?![ \t])/)
    .filter((line) => !isReplaced(line));
  const head = kept.join('') + headerLines(headers) + lastHeader;
  if (!content) return joined(head, [raw.subarray(end + lastHeader.length)]);
  const [images = [], files = []] = ['related', 'mixed'].map((subtype) => laterParts(raw, boundaryOf(subtype, id)));
  const isShown = ([image]: Entity): boolean =>
    content.html?.includes(`cid:${/^Content-ID:\s+<(.*)>/m.exec(`${image?.slice(0, 4096)}`)?.[1]}`) ?? false;
  const unshown = images.filter((image) => !isShown(image));
  return joined(head, bodyEntity(content, { images: images.filter(isShown), files: [...unshown, ...files] }, id));
}
