import type { Forwarded } from '../message.js';
import { labelOf } from '../reply/header-block.js';
import { ADDRESS, type Line, nextText, tidied } from '../reply/lines.js';
import { readMailboxes } from './mailboxes.js';

interface Entry {
  field: NonNullable<ReturnType<typeof labelOf>>['field'];
  value: string;
}

/** A long list of recipients wraps over many lines. */
const MAX_LINES = 200;
const MAX_VALUE = 20_000;
const MAX_LABEL = 24;
/** Clients that wrap lines do so between these columns. */
const [FIRST_WRAP, LAST_WRAP] = [70, 80];

/** What the header block at `start` says, and the index of the line after it. */
export function readFields(
  lines: Line[],
  start: number,
): Omit<Forwarded, 'text' | 'date'> & { date?: string; end: number } {
  const { entries, end } = readEntries(lines, start);
  const value = (wanted: Entry['field']): string | undefined => entries.find(({ field }) => field === wanted)?.value;
  // In a language that the table lacks, the sender is the first address.
  const sender = value('from') ?? entries.find(({ field, value }) => field === 'other' && ADDRESS.test(value))?.value;
  const [from] = readMailboxes(sender ?? '');
  const to = readMailboxes(value('to') ?? '').filter(({ address }) => address);
  return { ...(from && { from }), to, subject: value('subject') ?? '', date: value('date'), end };
}

function readEntries(lines: Line[], start: number): { entries: Entry[]; end: number } {
  const entries: Entry[] = [];
  const isNew = (field: Entry['field']): boolean => field === 'copies' || entries.every((had) => had.field !== field);
  let end = start;
  while (end < start + MAX_LINES) {
    const index = nextText(lines, end);
    if (index >= lines.length) break;
    const text = tidied((lines[index] as Line).raw.slice(0, MAX_VALUE));
    const [entry, last] = [entryOf(text), entries.at(-1)];
    // HTML may set the fields apart, but once the subject has come, a blank line ends the block.
    if (index > end && last && !isNew('subject') && !isNew('from')) break;
    if (entry && entry.field !== 'other' && isNew(entry.field)) {
      const found = entry.field === 'from' ? splitRunOn(entry) : [entry];
      entries.push(...found);
      if (found.length > 1 && found.at(-1)?.field === 'subject') return { entries, end: index + 1 };
    } else if (index > end) {
      break;
    } else if (last && isWrapped(last, lines, index)) {
      last.value = `${last.value} ${text}`.slice(0, MAX_VALUE).trim();
    } else if (entry?.field === 'other' && isInBlock(entry, lines, index)) {
      entries.push(entry);
    } else {
      break;
    }
    end = index + 1;
  }
  return { entries, end };
}

function entryOf(text: string): Entry | undefined {
  const label = labelOf(text);
  if (!label || text.startsWith('//', label.length)) return undefined;
  const value = text.slice(label.length);
  return { field: label.field, value: (/^[*_]/.test(text) ? value.replace(/^ ?[*_]{1,2}/, '') : value).trim() };
}

function opensField(line: Line | undefined): boolean {
  return (entryOf(line?.text ?? '')?.field ?? 'other') !== 'other';
}

/** Tells a field such as `Importance: High` from a first line of text that has a colon in it. */
function isInBlock({ value }: Entry, lines: Line[], index: number): boolean {
  const below = lines[index + 1];
  if (opensField(below)) return true;
  const isLast = nextText(lines, index + 1) >= lines.length;
  return value !== '' && !isLast && (below?.text === '' || entryOf(below?.text ?? '') !== undefined);
}

/** Whether the line at `index` carries on the value above it. */
function isWrapped({ field, value }: Entry, lines: Line[], index: number): boolean {
  const [above, { text }, below] = [lines[index - 1] as Line, lines[index] as Line, lines[index + 1]];
  if (entryOf(text)) return false;
  const isList = field !== 'subject' && field !== 'date';
  if (opensField(below) || (isList && /[,;]$|<[^>]{0,200}$/.test(value.slice(-200)))) return true;
  const isFull = above.raw.length + (text.split(' ', 1)[0] as string).length >= FIRST_WRAP;
  if (isList) return (isFull || text.startsWith('<')) && (ADDRESS.test(text) || text.includes(';'));
  const endsBlock = below?.text === '' && nextText(lines, index + 1) < lines.length;
  return isFull && above.raw.length <= LAST_WRAP && endsBlock && !text.endsWith(',');
}

/** Yahoo's text has the whole block on one line, with nothing between a value and the next label. */
function splitRunOn(from: Entry): Entry[] {
  const entries: Entry[] = [];
  let [field, start] = [from.field, 0];
  const { value } = from;
  for (const { index } of value.slice(0, 2000).matchAll(/\p{Lu}/gu)) {
    const label = index >= start && field !== 'subject' ? labelOf(value.slice(index, index + MAX_LABEL)) : undefined;
    if (!label || label.field === 'other') continue;
    entries.push({ field, value: value.slice(start, index).trim() });
    [field, start] = [label.field, index + label.length];
  }
  return [...entries, { field, value: value.slice(start).trim() }];
}
