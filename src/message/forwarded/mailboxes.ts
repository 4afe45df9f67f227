import { isAddress } from '../../base/address.js';
import { parseAddresses } from '../addresses.js';
import type { Address } from '../message.js';
import { ADDRESS } from '../reply/lines.js';

const WORD = String.raw`[^\s<>[\]()"“”,;:@]{1,200}`;
/** An address that was a link is followed by its target, as in `ann@example.org<mailto:ann@example.org>`. */
const LINKED = new RegExp(`(@${WORD}>?) ?<mailto:[^<>]{1,300}>`, 'gi');
const BRACKETED = new RegExp(String.raw`[<[] ?(?:mailto:|smtp:)?(${WORD}@${WORD}) ?[>\]]`, 'i');
const MAX_LENGTH = 1000;

/**
 * The mailboxes in a value of a header block. Clients write them for people to read: with semicolons between them,
 * commas in unquoted names, and square brackets. One that has only a name has address ''.
 */
export function readMailboxes(value: string): Address[] {
  const mailboxes: Address[] = [];
  let text = '';
  for (const token of [...(value.replace(LINKED, '$1').match(/"[^"]{0,300}"|[^",;]+|./g) ?? []), ';']) {
    const isEnd = token === ';' || (token === ',' && ADDRESS.test(withoutQuoted(text)));
    if (isEnd && text.trim()) mailboxes.push(readMailbox(text.trim()));
    text = isEnd ? '' : (text + token).slice(0, MAX_LENGTH);
  }
  return mailboxes;
}

/** Blanks out quoted names, which may hold anything. */
function withoutQuoted(text: string): string {
  return text.replace(/"[^"]*"/g, (name) => ' '.repeat(name.length));
}

function readMailbox(text: string): Address {
  const bracketed = BRACKETED.exec(withoutQuoted(text));
  const nameOf = (words: string): string => words.replace(/^[\s"'“*<]{1,9}|[\s"'”*<[]{1,9}$/g, '');
  if (bracketed?.[1]) return { name: nameOf(text.slice(0, bracketed.index)), address: bracketed[1] };
  const parsed = parseAddresses(text).find(({ address }) => isAddress(address));
  return parsed ?? { name: nameOf(text), address: '' };
}
