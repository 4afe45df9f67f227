import { once } from '../lazy.js';
import type { Budget, Entity } from './entity.js';
import { type Field, firstValue, readFields } from './fields.js';
import { split } from './mailparser.js';
import { type Parameters, readParameters } from './parameters.js';
import { signedContent } from './signed-data.js';
import { decodeTextTransfer, decodeTransfer } from './transfer.js';

/** A MIME part, with its structure repaired and its text still undecoded. */
export interface Part {
  fields: Field[];
  /** In lower case, without parameters. */
  type: string;
  parameters: Parameters;
  /** '' when there is none. */
  disposition: string;
  dispositionParameters: Parameters;
  /** The body, with the transfer encoding undone. For a multipart, this is its preamble. */
  content(): Buffer;
  children: Part[];
}

type Warn = (warning: string) => void;

/** Each repair reads its part again, so their number is bounded. */
const MAX_REPAIRS = 3;

/** Reads a message into a tree of parts. Rejects with a LimitError. */
export async function readParts(bytes: Buffer, budget: Budget, warn: Warn): Promise<Part> {
  let repairs = 0;

  async function build(entity: Entity, parentType: string): Promise<Part> {
    const part = toPart(entity, parentType, warn);
    const signed = isPkcs7(part) && repairs++ < MAX_REPAIRS ? signedContent(part.content()) : undefined;
    if (signed) {
      warn('Unpacked a message signed with S/MIME; its signature was not checked.');
      const inner = await build(await split(signed, budget, entity.depth + 1), 'multipart/mixed');
      // The file stays, for whoever checks the signature.
      return { ...part, type: 'multipart/mixed', content: () => Buffer.alloc(0), children: [inner, part] };
    }
    let { children } = entity;
    const multipart = part.type.startsWith('multipart/');
    const untyped = !parentType && firstValue(part.fields, 'content-type') === undefined;
    if (!children.length && (multipart || untyped) && repairs++ < MAX_REPAIRS) {
      const found = await splitAtUsedBoundary(part.content(), budget, entity.depth);
      if (found?.children.length) {
        warn('The declared MIME boundary is missing or wrong; used the one found in the body.');
        children = found.children;
        part.content = () => Buffer.concat(found.body);
        if (untyped) part.type = 'multipart/mixed';
      }
    }
    if (multipart && !children.length) {
      warn(`A ${part.type} has no parts; read it as text.`);
      part.type = 'text/plain';
    }
    for (const child of children) part.children.push(await build(child, part.type));
    return part;
  }

  return build(await split(bytes, budget), '');
}

/** A signed document that is only attached, such as `invoice.xml.p7m`, has a name of its own. */
function isPkcs7({ type, parameters, dispositionParameters }: Part): boolean {
  const name = dispositionParameters.get('filename') ?? parameters.get('name');
  const isTyped = /^application\/(?:x-)?pkcs7-mime$/.test(type);
  return name === undefined ? isTyped : /^smime\.p7m$/i.test(name) && (isTyped || type === 'application/octet-stream');
}

/** An entity as a part, without its children. */
export function toPart(entity: Entity, parentType: string, warn: Warn): Part {
  const { fields, rest } = readFields(entity.head.toString('latin1'));
  const contentType = firstValue(fields, 'content-type');
  const disposition = firstValue(fields, 'content-disposition');
  const encoding = firstValue(fields, 'content-transfer-encoding')?.toLowerCase() ?? '';
  const dispositionType = /^"?([\w-]+)(?![\w*=-])/.exec(disposition ?? '')?.[1]?.toLowerCase() ?? '';
  // Beside a body in base64, a stray line is a broken header: taking it for data would spoil all the rest.
  const startsEarly = rest && (!encoding.includes('64') || !entity.body.length || /^[\w+/=\s]+$/.test(rest));
  if (startsEarly) warn('No blank line ends the headers; the body starts at the first line that is no header.');
  const body = startsEarly ? [Buffer.from(rest, 'latin1'), ...entity.body] : entity.body;
  const type = typeIn(contentType) ?? defaultType(parentType, dispositionType);
  const parameters = readParameters(contentType);
  // Only body text may keep a plain footer. A file's bytes must stay exact, and ASCII cannot follow UTF-16.
  const isBody =
    /^text\/(?:plain|html)$/.test(type) &&
    dispositionType !== 'attachment' &&
    !/name|utf-?(?:16|32)/i.test(`${contentType} ${disposition}`);
  const decode = isBody ? decodeTextTransfer : decodeTransfer;
  return {
    fields,
    type,
    parameters,
    disposition: dispositionType,
    dispositionParameters: readParameters(disposition && `;${disposition}`),
    content: once(() => decode(body.length === 1 ? (body[0] as Buffer) : Buffer.concat(body), encoding)),
    children: [],
  };
}

function typeIn(contentType = ''): string | undefined {
  const match = /(?:^|[\s")])([\w.+-]+) ?\/ ?([\w.+-]+)/.exec(contentType.split(';', 1)[0] ?? '');
  return match?.slice(1).join('/').toLowerCase();
}

function defaultType(parentType: string, disposition: string): string {
  if (parentType === 'multipart/digest') return 'message/rfc822';
  return disposition === 'attachment' ? 'application/octet-stream' : 'text/plain';
}

/**
 * Splits at the first line that looks like a delimiter and has a MIME header under it. Such a line far down belongs
 * to a message that is being quoted, as in a bounce.
 */
async function splitAtUsedBoundary(body: Buffer, budget: Budget, depth: number): Promise<Entity | undefined> {
  const start = body.toString('latin1', 0, 400);
  const delimiter = /^--([!#-[\]-~][ !#-[\]-~]{0,99})\r?\ncontent-[\w-]+:/im.exec(start);
  if (!delimiter || /^[\w-]+: /m.test(start.slice(0, delimiter.index))) return undefined;
  const head = `Content-Type: multipart/mixed; boundary="${delimiter[1]}"\r\n\r\n`;
  return split(Buffer.concat([Buffer.from(head), body]), budget, depth);
}
