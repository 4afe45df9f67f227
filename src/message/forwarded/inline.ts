import type { Forwarded } from '../message.js';
import { attributionEnd } from '../reply/attribution.js';
import { bannerEnd, fieldOf } from '../reply/header-block.js';
import { introAt } from '../reply/intro.js';
import { anyLanguage } from '../reply/languages.js';
import { ADDRESS, type Line, nextText, RULE, withoutMargins } from '../reply/lines.js';
import { splitLines } from '../reply/split.js';
import type { Relation } from '../subject.js';
import { readFields } from './fields.js';
import { readMailboxes } from './mailboxes.js';

/** Its date is as the client wrote it. */
export type Inline = Omit<Forwarded, 'date'> & { date?: string };

const FORWARDED = new RegExp(
  anyLanguage((language) => language.forwarded),
  'iu',
);
const DRAWN = /^-{3,40} ?[^-].{2,200}-{3,40}$/;
/** Only this many quotes and header blocks are tried. */
const MAX_TRIES = 10;
/** A quote mark is removed from each line, so a longer text than this keeps them. */
const MAX_UNQUOTED = 2 ** 22;

/**
 * The first mail that a text holds under a banner or a header block. Replies hold such mail too, so unless the message
 * claims to be a forward, its history must open with a banner that only a forward has.
 */
export function readInline(text: string, claim: Relation, mayBeQuoted = claim !== 'reply'): Inline | undefined {
  const { lines } = splitLines(text);
  const isForward = claim === 'forward';
  if (!isForward && !lines.some((line) => FORWARDED.test(line.text))) return undefined;
  for (let index = 0, tries = 0; index < lines.length && tries < MAX_TRIES; index++) {
    const line = lines[index] as Line;
    if (line.quoted) {
      if (lines[index - 1]?.quoted) continue;
      const inner = withoutMargins(lines.slice(index, index + 20));
      if (mayBeQuoted && introAt(inner, nextText(inner, 0), undefined, 'expected'))
        return readInline(unquoted(text.slice(line.start)), claim, false);
      if (!isForward) return undefined;
    } else {
      if (!introAt(lines, index, undefined, 'expected')) continue;
      const isBanner = bannerEnd(lines, index, 'expected') !== undefined;
      if (!isForward && !(isBanner && FORWARDED.test(line.text))) return undefined;
      const mail = isBanner ? readUnderBanner(text, lines, index) : readMail(text, lines, index);
      if (mail?.subject || mail?.from?.address || (isBanner && isForward && mail?.text)) return mail;
    }
    tries++;
  }
  return undefined;
}

function readUnderBanner(text: string, lines: Line[], banner: number): Inline {
  let start = nextText(lines, banner + 1);
  if (RULE.test(lines[start]?.text ?? '')) start = nextText(lines, start + 1);
  const rest = text.slice(lines[start]?.start ?? text.length, closingBanner(lines, start)?.start);
  const mail = lines[start]?.quoted ? unquoted(rest) : rest;
  return readMail(mail, splitLines(mail).lines, 0);
}

/** Mutt and some others draw `----- End forwarded message -----`: a banner that opens no header block. */
function closingBanner(lines: Line[], start: number): Line | undefined {
  let depth = 0;
  return lines.find(({ text }, index) => {
    if (index < start || !DRAWN.test(text) || !FORWARDED.test(text)) return false;
    const field = fieldOf(lines[nextText(lines, index + 1)]);
    depth += field === undefined || field === 'other' ? -1 : 1;
    return depth < 0;
  });
}

/** Reads the header block or the attribution at `start`, and the text under it. */
function readMail(text: string, lines: Line[], start: number): Inline {
  const attributed = fieldOf(lines[start]) === undefined ? attributionEnd(lines, start, true) : undefined;
  const { end, ...fields } = attributed ? readAttribution(lines, start, attributed) : readFields(lines, start);
  const last = lines[end - 1];
  const body = last ? text.slice(last.start + last.raw.length) : text;
  // A forwarded mail that opens with a quote and then answers it keeps its own marks.
  const isQuoted = lines[nextText(lines, end)]?.quoted && (attributed || !/^(?! {0,3}>)[ \t]{0,80}\S/m.test(body));
  return { ...fields, text: trimmed(isQuoted ? unquoted(body) : body) };
}

/** Nothing shows where the writer's name starts in an attribution, so only the address is read. */
function readAttribution(lines: Line[], start: number, end: number): ReturnType<typeof readFields> {
  const words = lines.slice(start, end).flatMap(({ text }) => text.split(' '));
  const [from] = readMailboxes(words.findLast((word) => ADDRESS.test(word)) ?? '');
  return { ...(from && { from }), to: [], subject: '', end };
}

/** Takes one level of marks off a quote. What follows its last line is the forwarder's again. */
function unquoted(text: string): string {
  if (text.length > MAX_UNQUOTED) return text;
  const rows = text.split('\n');
  const last = rows.findLastIndex((row) => /^ {0,3}>/.test(row));
  return rows
    .slice(0, last + 1)
    .map((row) => row.replace(/^ {0,3}> ?/, ''))
    .join('\n');
}

/** Removes the blank lines around a text, but not the indent of its first line. */
function trimmed(text: string): string {
  return text.slice(text.lastIndexOf('\n', text.length - text.trimStart().length) + 1).trimEnd();
}
