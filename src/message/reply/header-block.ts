import { subjectRelation } from '../subject.js';
import { anyLanguage, REPLY_ABOVE } from './languages.js';
import { ADDRESS, type Line, nextText, RULE, TIME } from './lines.js';

/**
 * How likely the message is to hold history, which decides how much evidence is needed. It is `expected` in a forward,
 * `possible` in a reply, `unexpected` in mail that answers nothing, and `marked` in a reply that has been seen to mark
 * its quotes.
 */
export type Evidence = 'expected' | 'possible' | 'marked' | 'unexpected';

const FIELDS = ['from', 'date', 'to', 'subject'] as const;
type Field = (typeof FIELDS)[number] | 'other';

const LABELS = FIELDS.map((field, index) => ({
  field,
  pattern: new RegExp(`^${anyLanguage((language) => language.labels[index])}$`, 'iu'),
}));
const COPIES = new RegExp(`^${anyLanguage((language) => language.copies)}$`, 'iu');
const LABELLED = /^[*_]{0,2}([^\d:：*<>@]{1,24}?) ?[*_]{0,2} ?[:：]/;
const ORIGINAL = anyLanguage((language) => language.original);
const BANNER = new RegExp(`^[-_=*#—–‐ ]{0,80}(?:${ORIGINAL}|(?:${REPLY_ABOVE})[.!]?) ?[:：]?[-_=*#—–‐ ]{0,80}$`, 'iu');
/** The label of the date in a memo or a form. Outlook and its like have another, such as `Sent`. */
const PLAIN_DATE = /^\W{0,2}(?:dat[aeo]|datum|fecha|дата|日期|日付)\W{0,3}[:：]/iu;

/** A block may span this many lines, and one value may wrap over `MAX_WRAPPED` of them. */
const MAX_LINES = 16;
const MAX_WRAPPED = 3;

/** Where the banner (`-----Original Message-----`) at `start` ends, with the header block under it. */
export function bannerEnd(lines: Line[], start: number, evidence: Evidence): number | undefined {
  const text = lines[start]?.text ?? '';
  if (!/^-{3,40} ?[^-].{2,60}-{3,40}$/.test(text) && !BANNER.test(text)) return undefined;
  const below = nextText(lines, start + 1);
  const block = readBlock(lines, below);
  // A form notice draws its own heading above the same fields.
  const more = BANNER.test(text) ? 0 : { expected: 1, possible: 2, marked: 3, unexpected: 5 }[evidence];
  if (block.fields.has('from') && block.fields.size > more && !isPatch(lines.slice(below, block.end))) return block.end;
  if (!BANNER.test(text)) return evidence === 'expected' ? foreignBlockEnd(lines, below, block.end) : undefined;
  // Bare words, or a lone "Original", may be a heading that the sender typed.
  const drawn = /^[*_ ]?[-_=#—–‐]{2}/.test(text) && !/^[\W_]*original[\W_]*$/i.test(text);
  return drawn || lines[below]?.quoted ? start + 1 : undefined;
}

/** Where the block of `From:`, `Sent:` and `Subject:` lines at `start` ends. `above` is the last line with text. */
export function headerBlockEnd(
  lines: Line[],
  start: number,
  above: Line | undefined,
  evidence: Evidence,
): number | undefined {
  if ((above || evidence === 'expected') && isNotesBlock(lines, start)) return start + 2;
  const first = fieldOf(lines[start]);
  if (first === undefined) return undefined;
  const { fields, end } = readBlock(lines, start);
  const block = lines.slice(start, end);
  const address = block.some((line) => ADDRESS.test(line.text));
  const known = FIELDS.filter((field) => fields.has(field)).length;
  const isAboveQuote = evidence !== 'unexpected' && lines[nextText(lines, end)]?.quoted;
  if (evidence === 'expected' || isAboveQuote) {
    if (first === 'other') return isForeignBlock(block) ? end : undefined;
    if (fields.has('from') && (known >= 3 || (known === 2 && address))) return end;
  }

  // A form's fields open the body, and headers that the sender pasted follow a colon.
  if (start === 0 || (above?.text.endsWith(':') && above.text.split(' ').length > 2) || isPatch(block))
    return undefined;
  const ruled = above !== undefined && RULE.test(above.text);
  const timed = fields.has('date') && block.some((line) => TIME.test(line.text));
  const isUnlikely = evidence === 'marked' || evidence === 'unexpected';
  if (first === 'other') return isForeignBlock(block) && (ruled || !isUnlikely) ? end : undefined;
  if (!fields.has('from') || (!above && (isUnlikely || !fields.has('date')))) return undefined;
  if (isUnlikely) {
    const isOutlookRuled = ruled && above?.text.startsWith('_') && !fields.has('other');
    const isClients =
      !block.some(({ text }) => PLAIN_DATE.test(text)) || (address && (isOutlookRuled || hasPrefix(block)));
    return known === 4 && timed && isClients ? end : undefined;
  }

  // A travel booking has a From, a To and a Date too, but no Sent.
  const sent = block.some(({ text }) => /^\W{0,2}sent\W{0,2}:/i.test(text) && TIME.test(text));
  if (known >= 3) return address || sent || (fields.has('subject') && (fields.has('date') || ruled)) ? end : undefined;
  return known === 2 && address && (timed || ruled) ? end : undefined;
}

/** `git format-patch` writes a header block too, above what its sender has just written. */
function isPatch(block: Line[]): boolean {
  return (
    block.some(({ text }) => /^Subject: \[(?:RFC )?PATCH/.test(text)) &&
    !block.some(({ text }) => /^(?:To|Sent):/.test(text))
  );
}

function hasPrefix(block: Line[]): boolean {
  return block.some(
    (line) => fieldOf(line) === 'subject' && subjectRelation(line.text.replace(LABELLED, '')) !== 'none',
  );
}

/** Which field of a header block a line starts with. */
export function fieldOf(line: Pick<Line, 'text'> | undefined): Field | undefined {
  const field = labelOf(line?.text ?? '')?.field;
  return field === 'copies' ? 'to' : field;
}

/** The label that a text starts with, and its length up to the end of the colon. */
export function labelOf(text: string): { field: Field | 'copies'; length: number } | undefined {
  const [whole = '', label] = LABELLED.exec(text) ?? [];
  if (label === undefined) return undefined;
  // Chinese clients pad their labels to one width.
  const unpadded = label.replace(/(?<=\p{sc=Han}) /gu, '');
  const field = LABELS.find(({ pattern }) => pattern.test(unpadded))?.field;
  return { field: field ?? (COPIES.test(unpadded) ? 'copies' : 'other'), length: whole.length };
}

/** The further fields of a block that a client wrote on one line. */
function runOnFields(text: string): Field[] {
  const labels = text.match(/\p{Lu}\p{Ll}{0,14} ?[:：]/gu) ?? [];
  return labels.slice(0, MAX_LINES).map((label) => fieldOf({ text: label }) ?? 'other');
}

function readBlock(lines: Line[], start: number): { fields: Set<Field>; end: number } {
  const fields = new Set<Field>();
  let end = start;
  let afterBlank = false;
  for (let index = start; index < start + MAX_LINES && index - end <= MAX_WRAPPED; index++) {
    const line = lines[index];
    if (!line || line.code || (line.quoted && (afterBlank || fields.has('subject')))) break;
    const field = fieldOf(line);
    if (line.text === '') {
      afterBlank = true;
    } else if (field !== undefined && !(afterBlank && (field === 'other' || fields.has(field)))) {
      const isFirstFrom = field === 'from' && !fields.has(field);
      fields.add(field);
      if (isFirstFrom) for (const other of runOnFields(line.text)) fields.add(other);
      end = index + 1;
      afterBlank = false;
    } else if (afterBlank || index === start) {
      break;
    }
  }
  return { fields, end };
}

/** Older Lotus Notes: the sender, the time, then labels on lines of their own, without colons. */
function isNotesBlock(lines: Line[], start: number): boolean {
  if (!/^[\d./-]{8,10} \d\d?:\d\d(?: [AP]M)?$/.test(lines[start + 1]?.text ?? '')) return false;
  const labels = lines.slice(start + 2, start + MAX_LINES).map(({ text }) => fieldOf({ text: `${text}:` }));
  return labels.includes('to') && labels.includes('subject');
}

/** Fields in a language that the table lacks, in any order, among them an address and a time. */
function foreignBlockEnd(lines: Line[], start: number, end: number): number | undefined {
  const has = (pattern: RegExp): boolean => lines.slice(start, end).some(({ text }) => pattern.test(text));
  return end - start >= 4 && has(ADDRESS) && has(TIME) ? end : undefined;
}

/** Outlook's layout in a language that the table lacks: a sender in brackets, a time, and two more fields. */
function isForeignBlock([from, date, ...rest]: Line[]): boolean {
  if (!from || !date || rest.length < 2) return false;
  return /@\S{1,200}[>\]]$/.test(from.text) && TIME.test(date.text) && /\d{4}/.test(date.text);
}
