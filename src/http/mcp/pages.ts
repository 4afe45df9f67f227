import { z } from 'zod';
import { InputError } from '../../base/errors.js';
import { Fence } from './fence.js';

/** One message or file in a result. */
export interface Section {
  /** Names it in a cursor, which so stays right when mail arrives between two pages. */
  key: string;
  /** Mailyard's own words. */
  heading: string;
  /** The sender's words. */
  body: string;
}

/** In characters, which makes some 4,000 tokens of English. */
const pageSize = 16_000;
/** A section does not start in less room than this. */
const leastRoom = 1000;

export const cursorField = z.string().max(120).describe('To read on, the cursor that the page before gave.').optional();

export const wrongCursor = (): InputError =>
  new InputError('cursor', 'does not fit. Give the one from the page before, or leave it out to start again.');

export const readOn = (cursor: string): string =>
  `There is more. Call again with the same arguments and cursor "${cursor}".`;

function placeOf(sections: Section[], cursor: string | undefined): [index: number, offset: number] {
  if (cursor === undefined) return [0, 0];
  const [, key, offset] = /^(.+):(\d{1,9})$/.exec(cursor) ?? [];
  const index = sections.findIndex((section) => section.key === key);
  if (Number(offset) <= (sections[index]?.body.length ?? -1)) return [index, Number(offset)];
  throw wrongCursor();
}

/** The page that starts at `cursor`. A section that is too long goes on in the next page. */
export function pageOf(sections: Section[], cursor: string | undefined, ...notes: string[]): string {
  const fence = new Fence();
  const parts = [fence.notice, ...notes];
  const [index, start] = placeOf(sections, cursor);
  let offset = start;
  let room = pageSize;
  for (const { key, heading, body } of sections.slice(index)) {
    if (room >= leastRoom) {
      const text = body.slice(offset, offset + room).replace(/[\ud800-\udbff]$/, '');
      const part = `${heading}${offset > 0 ? ' (continued)' : ''}\n${fence.around(text)}`;
      parts.push(part);
      room -= part.length;
      offset += text.length;
      if (offset >= body.length) {
        offset = 0;
        continue;
      }
    }
    parts.push(readOn(`${key}:${offset}`));
    break;
  }
  return parts.join('\n\n');
}
