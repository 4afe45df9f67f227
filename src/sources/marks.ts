import { hash } from 'node:crypto';

/** The headers that a mark is made of. */
export const markedHeaders = ['message-id', 'date', 'subject', 'received', 'delivered-to'];

/** Stands for the mark of a message whose headers the server did not give. It proves nothing. */
export const noMark = '?';

const markedLines = new RegExp(`^(?:${markedHeaders.join('|')}):.*(?:\\r?\\n[ \\t].*)*`, 'gim');
const longestHead = 2 ** 16;

/**
 * A few characters by which to know a message again, whatever number or name its server gives it. A whole message and
 * its headers alone have the same mark. Positions keep marks, so the recipe must not change.
 */
export function markOf(message: Buffer): string {
  const blankLine = message.indexOf('\r\n\r\n');
  const text = message.toString('latin1', 0, Math.min(blankLine < 0 ? message.length : blankLine, longestHead));
  const [head = ''] = text.split('\n\n', 1);
  const lines = (head.match(markedLines) ?? []).map((line) => line.replace(/\s+/g, '').toLowerCase());
  const mark = hash('sha256', lines.sort().join('\n'), 'base64url').slice(0, 10);
  return lines.some((line) => /^(message-id|date|received):./.test(line)) ? mark : `~${mark}`;
}

/** Whether different messages may well share this mark, as they have little more than a subject. */
export function isWeak(mark: string): boolean {
  return mark === noMark || mark.startsWith('~');
}
