import { domainOf, isAligned } from '../../../base/domains.js';
import type { Auth, AuthResult, Message } from '../../../message/message.js';
import { unwrapSavedFile } from '../../../message/mime/saved-file.js';

/** A header as it came. Decoding would let an encoded word put new syntax into it. */
export interface Header {
  /** In lower case; '' for a line that is no header. */
  name: string;
  value: string;
  /** With its name, its folding and its line end: a character for each byte. */
  text: string;
}

/** Who a message says it is from, and the bytes that could prove it. */
export interface Claim {
  domain: string;
  headers: Header[];
  /** From the blank line on. */
  body: Buffer;
}

/** DKIM signs the last of two such headers, and we read the first: anyone could put theirs above a signed one. */
const singleHeaders = ['subject', 'to', 'cc', 'reply-to', 'content-type', 'content-transfer-encoding'];

export function unproven(reason: string, dkim: AuthResult = 'unknown', dmarc: AuthResult = 'unknown'): Auth {
  return { authenticated: false, dkim, dmarc, reason };
}

function split(bytes: Buffer): Omit<Claim, 'domain'> {
  const ends = [bytes.indexOf('\n\r\n'), bytes.indexOf('\n\n')].filter((at) => at >= 0);
  const end = Math.min(bytes.length, ...ends.map((at) => at + 1));
  const texts = bytes.toString('latin1', 0, end).split(/(?<=\n)(?![ \t])/);
  const headers = texts.map((text) => {
    const [opening = '', name = ''] = /^([!-9;-~]+)[ \t]*:(?!\/\/)/.exec(text) ?? [];
    return { name: name.toLowerCase(), value: text.slice(opening.length), text };
  });
  return { headers, body: bytes.subarray(end) };
}

/**
 * Returns the claim, or a failing verdict if From is unusable or a verifier and a handler could read it differently.
 */
export function readClaim(message: Message): Claim | Auth {
  const { headers, body } = split(unwrapSavedFile(message.raw));
  const values = (name: string): string[] => message.headers[name] ?? [];
  const ambiguous = (reason: string): Auth => unproven(reason, 'fail', 'fail');
  const domain = message.from?.address.includes('@') ? domainOf(message.from.address) : '';
  if (values('from').length > 1) return ambiguous('it has more than one From header');
  if (!domain) return unproven('it has no From address with a domain');
  if (headers.some(({ name }) => !name)) return ambiguous('a line among its headers is no header');
  if (countAddresses(headers.find(({ name }) => name === 'from')?.value) !== 1) {
    return ambiguous('its From header does not hold exactly one address');
  }
  const repeated = singleHeaders.find((name) => new Set(values(name)).size > 1);
  return repeated ? ambiguous(`it has two different ${repeated} headers`) : { domain, headers, body };
}

/** Counts each @ outside quotes and comments. A display name may repeat the address, as careless mailers write it. */
function countAddresses(from = ''): number {
  if (from.length > 4000) return 0;
  const bare = from.replace(/"(?:\\.|[^"\\])*"|\((?:\\.|[^()\\])*\)/gs, '').toLowerCase();
  return new Set(bare.split(/[\s<>,;:]+/).filter((word) => word.includes('@'))).size;
}

/** The value of a tag in a DKIM or DMARC tag list (RFC 6376 section 3.2). */
export function tagOf(list: string, name: string): string | undefined {
  const pairs = list.split(';').map((pair) => pair.replace(/\s+/g, '').toLowerCase());
  return pairs.find((pair) => pair.startsWith(`${name}=`))?.slice(name.length + 1);
}

/** The DKIM signatures that speak for the From domain. */
export function alignedSignatures({ headers, domain }: Claim): Header[] {
  return headers.filter(
    ({ name, value }) => name === 'dkim-signature' && isAligned(domainOf(tagOf(value, 'd')), domain),
  );
}

/** With an l= tag, anyone may add to the body and leave the signature whole (RFC 6376 section 8.2). */
export function leavesBodyOpen({ value }: Header): boolean {
  return tagOf(value, 'l') !== undefined;
}
