import { TextReader } from '../charset/reader.js';
import { readContent } from '../content.js';
import { readHeaders } from '../headers.js';
import type { Limits } from '../limits.js';
import type { Attachment, Forwarded } from '../message.js';
import { type Part, toPart } from '../mime/parts.js';
import { unwrapSavedFile } from '../mime/saved-file.js';
import { joinText, withoutDamagedText } from '../passages.js';
import { readDate } from './date.js';

/** An attached message is read in one turn of the event loop, so only this much of it is. Its text comes first. */
const MAX_BYTES = 8 * 2 ** 20;
const MAX_HEADER_BYTES = 2 ** 18;
/** Each level of parts costs a search through the bytes. */
const MAX_DEPTH = 8;

const ignore = (): void => {};

export function isMessageFile({ contentType, filename }: Attachment): boolean {
  return contentType === 'message/rfc822' || contentType === 'message/global' || /\.eml$/i.test(filename);
}

/** Undefined when the bytes are not a message. */
export function readAttached(bytes: Buffer, limits: Limits): Forwarded | undefined {
  const root = readPartsNow(unwrapSavedFile(bytes.subarray(0, MAX_BYTES)), limits);
  if (!root) return undefined;
  const reader = new TextReader(root, ignore);
  const { passages } = readContent(root, reader);
  const { from, to, subject, headers } = readHeaders(root.fields, reader, ignore);
  if (!from && !subject) return undefined;
  const date = readDate(headers.date?.[0] ?? '');
  const text = joinText(withoutDamagedText(passages, ignore));
  return { ...(from && { from }), to, subject, ...(date && { date }), text };
}

/**
 * `readParts` is asynchronous, which a lazy field cannot wait for. This splits at the declared boundaries only, and
 * leaves out the parts that are past a limit.
 */
function readPartsNow(message: Buffer, limits: Limits): Part | undefined {
  let delimiters = limits.parts;
  let headerBytes = Math.min(limits.headerSize, MAX_HEADER_BYTES);

  function read(bytes: Buffer, parentType: string, depth: number): Part | undefined {
    const length = headLength(bytes.subarray(0, headerBytes + 1));
    headerBytes -= length;
    if (headerBytes < 0 || depth > MAX_DEPTH) return undefined;
    const [head, body] = [bytes.subarray(0, length), bytes.subarray(length)];
    const part = toPart({ head, body: [body], children: [], depth }, parentType, ignore);
    if (!part.type.startsWith('multipart/')) return part;
    const sections = sectionsOf(body, part.parameters.get('boundary') ?? '');
    if (!sections.length) return { ...part, type: 'text/plain' };
    const children = sections.flatMap((section) => read(section, part.type, depth + 1) ?? []);
    return { ...part, content: () => Buffer.alloc(0), children };
  }

  function sectionsOf(body: Buffer, boundary: string): Buffer[] {
    const sections: Buffer[] = [];
    const delimiter = Buffer.from(`--${boundary}`, 'latin1');
    let start: number | undefined;
    for (let at = body.indexOf(delimiter); at >= 0 && delimiters-- > 0; at = body.indexOf(delimiter, at + 1)) {
      const end = at + delimiter.length;
      const rest = /^(?:(--)(?!\S)|[ \t]*\r?\n)/.exec(body.toString('latin1', end, end + 100));
      if (!rest || (at > 0 && body[at - 1] !== 0x0a)) continue;
      if (start !== undefined) sections.push(body.subarray(start, at - (body[at - 2] === 0x0d ? 2 : 1)));
      if (rest[1]) return sections;
      start = end + rest[0].length;
    }
    return start === undefined ? sections : [...sections, body.subarray(start)];
  }

  return read(message, '', 0);
}

/** The length of the headers, with the blank line that ends them. */
function headLength(bytes: Buffer): number {
  const blank = /(?:^|\n)\r?\n/.exec(bytes.toString('latin1'));
  return blank ? blank.index + blank[0].length : bytes.length;
}
