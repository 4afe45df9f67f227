import { noteField } from './backlog.js';
import type { MailboxContext, Position } from './source.js';

export type Fields = ReadonlyMap<string, string>;

/** The field of a position that says since when its folder has been waited for. */
export const awaitedField = 'awaitedSince';

/** Whether a position that names another mailbox of this kind was in fact made in this one. */
export type IsSameMailbox = (former: Fields) => Promise<boolean>;

/** Whether there is no position in this mailbox yet. A position in another mailbox does not count. */
export function isFirstRun(position: Fields, mailbox: string): boolean {
  return position.get('mailbox') !== mailbox;
}

/** Replaces a whole position in one step. Only the notes on left-out mail and on a missing folder stay. */
export async function replacePosition(position: Position, fields: Record<string, string>): Promise<void> {
  const stays = (field: string): boolean => field === noteField || field === awaitedField;
  const removals = [...(await position.read()).keys()].flatMap((field) => (stays(field) ? [] : [[field, null]]));
  await position.write({ ...Object.fromEntries(removals), ...fields });
}

/** The parts of a position's field `mailbox`. The first is the kind of source. */
export function partsOf(position: Fields): string[] {
  return JSON.parse(position.get('mailbox') ?? '[]');
}

/** Whether two logins differ only in their case, or in that one has no domain. */
export function isSameUser(one: string, other: string): boolean {
  const [short = '', long = ''] = [one.toLowerCase(), other.toLowerCase()].sort((a, b) => a.length - b.length);
  return short === long || long.startsWith(`${short}@`);
}

/**
 * Reads the position in `mailbox`. If there is none, but one was made in the same mailbox under another host, user or
 * path, it goes on from a copy of that one. `isFirstRun` tells whether it found neither.
 */
export async function readPosition(
  { position, formerPositions, log }: MailboxContext,
  mailbox: string,
  isSame: IsSameMailbox,
): Promise<Map<string, string>> {
  const own = await position.read();
  if (!isFirstRun(own, mailbox)) return own;
  for await (const former of formerPositions()) {
    if (partsOf(former)[0] !== JSON.parse(mailbox)[0] || !(await isSame(former))) continue;
    log.info(`This is the mailbox that was read as ${partsOf(former).slice(1).join(' ')}. Going on from there.`);
    await replacePosition(position, { ...Object.fromEntries(former), mailbox });
    return position.read();
  }
  return own;
}
