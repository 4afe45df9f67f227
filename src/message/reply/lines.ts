import { fromUnits, toUnits } from '../../base/units.js';
import { marginOf, unusualMargin } from './margins.js';

export interface Row {
  /** As it was written. */
  raw: string;
  /** Its place in the text. */
  start: number;
}

export interface Line extends Row {
  /** For matching: trimmed, single-spaced, without direction marks, and cut to a length that keeps patterns cheap. */
  text: string;
  quoted: boolean;
  /** Inside a closed code fence, where nothing is a quote or a signature. */
  code: boolean;
  /** A mark other than a plain `>`, which makes a quote only under an attribution. */
  margin?: string;
  /**
   * History is `quoted` behind a quote mark, the `intro` above a quote, or `unmarked` under an intro. The other roles
   * are kept: `written` text outside history, an `answer` inside it, and `doubtful` history, which may hold an answer.
   */
  role: 'written' | 'answer' | 'doubtful' | 'quoted' | 'intro' | 'unmarked';
  /** Whether the quote marks have been removed from `raw`. */
  isUnquoted?: boolean;
}

export const ADDRESS = /[^\s@<>]@[\p{L}\d-]/u;
export const TIME = /\p{Nd}[:h]\p{Nd}{2}|(?<![\d.])\d\d?\.\d\d(?!\.?\d)|\d ?[ap]m\b|\d[時时시]/iu;
/** A line that only draws a separator. */
export const RULE = /^(?:[-_=*~#+—–─━] ?){2,}$/;

const [LF, CR, QUOTE] = [0x0a, 0x0d, 0x3e];
const MAX_MATCHED = 500;
const INVISIBLE = /[\u200b-\u200f\u202a-\u202e\u2066-\u2069\ufeff]/g;
/** Lines that start with `>` for another reason: a comparison, a smiley, an mbox escape. */
const NOT_A_QUOTE = /^>(?:[=$€£]? ?\d{1,9}(?:[^\d.:/]|$)|=|[_.]<|:|From )/;

/** A line's text as it is matched: trimmed, single-spaced and without direction marks. */
export function tidied(raw: string): string {
  return raw
    .replace(INVISIBLE, '')
    .replace(/\s{2,}|[^\S ]/g, ' ')
    .trim();
}

function toLine({ raw, start }: Row): Line {
  const visible = raw.slice(0, MAX_MATCHED).replace(INVISIBLE, '');
  const text = visible.replace(/\s{2,}|[^\S ]/g, ' ').trim();
  const quoted = /^ {0,3}>/.test(visible);
  return {
    raw,
    start,
    text,
    quoted,
    code: false,
    margin: quoted ? undefined : unusualMargin(visible),
    role: 'written',
  };
}

export function toLines(rows: Row[]): Line[] {
  const lines = rows.map(toLine);
  markCode(lines);
  lines.forEach((line, index) => {
    if (!line.quoted || line.text.startsWith('> ') || !NOT_A_QUOTE.test(line.text)) return;
    line.quoted = Boolean(lines[index - 1]?.quoted || lines[index + 1]?.quoted);
  });
  markPrompts(lines);
  return lines;
}

/** A text without its lines that start with `>`, at a small part of the cost of `toLines`. */
export function withoutQuotedLines(text: string): string {
  if (!/^>/m.test(text)) return text;
  const units = toUnits(text);
  let length = 0;
  let quoted = units[0] === QUOTE;
  for (let at = 0; at < units.length; at++) {
    const unit = units[at] as number;
    if (unit === LF || unit === CR) quoted = units[at + 1] === QUOTE;
    if (!quoted) units[length++] = unit;
  }
  return fromUnits(units, length);
}

/** The index of the first line with text at or after `start`; the number of lines when there is none. */
export function nextText(lines: Line[], start: number): number {
  let index = start;
  while (lines[index]?.text === '') index++;
  return index;
}

/** The index of the last line with text at or before `start`; -1 when there is none. */
export function previousText(lines: Line[], start: number): number {
  let index = start;
  while (lines[index]?.text === '') index--;
  return index;
}

export function isKept({ role }: Line): boolean {
  return role === 'written' || role === 'answer' || role === 'doubtful';
}

/** The same lines as they stood before they were quoted. */
export function withoutMargins(lines: Line[]): Line[] {
  return lines.map(({ raw, start }) => toLine({ raw: raw.slice(marginOf(raw).length), start }));
}

/** Returns a part of a line, which keeps the line's role. */
export function partOf(line: Line, from: number, to?: number): Line {
  const { raw, start, text } = toLine({ raw: line.raw.slice(from, to), start: line.start + from });
  return { ...line, raw, start, text };
}

function markCode(lines: Line[]): void {
  let start = -1;
  lines.forEach(({ text }, index) => {
    if (start < 0) {
      if (/^(?:```[^`]*|~~~\w*|\[code\])$/.test(text)) start = index;
    } else if (/^(?:`{3,}|~~~|\[\/code\])$/.test(text)) {
      for (const line of lines.slice(start, index + 1)) Object.assign(line, { code: true, quoted: false });
      start = -1;
    }
  });
}

/** A third-level quote has shallower ones around it. Without them, `>>>` is the prompt of a pasted session. */
function markPrompts(lines: Line[]): void {
  const first = lines.findIndex((line) => line.quoted && !line.text.startsWith('>>> '));
  for (const line of first < 0 ? lines : lines.slice(0, first)) line.quoted = false;
}
