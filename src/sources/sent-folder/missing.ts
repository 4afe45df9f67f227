import { awaitedField, type Fields } from '../first-run.js';
import type { MailboxContext, Position } from '../source.js';

/** A mail client may date its copy by a clock that is wrong. */
const clockSlack = 86_400_000;

/** If the folder was missing at first, the time before which its mail is old. */
export function oldBefore(position: Fields): number | undefined {
  return position.has(awaitedField) ? Number(position.get(awaitedField)) - clockSlack : undefined;
}

/** The position of a missing folder has this in place of its name, so that it is kept when that name is corrected. */
export const anyFolder = '';

/** Notes since when the folder is missing, so that no answer from then on is left out as old. */
export async function noteMissing(position: Position, mailbox: string): Promise<void> {
  if (!(await position.read()).has('mailbox')) await position.write({ mailbox, [awaitedField]: `${Date.now()}` });
}

/**
 * Waits until `find` finds the usual Sent folder, which a mail client makes when it first needs one. Until then the
 * source is healthy, and each try counts as a look. Resolves to undefined when the run ends first.
 */
export async function awaitFolder(
  { errands, signal, once, log, synced }: MailboxContext,
  pollInterval: number,
  find: () => Promise<string | undefined>,
): Promise<string | undefined> {
  for (let isFirst = true; !signal.aborted; isFirst = false) {
    const found = await find();
    if (found !== undefined) return found;
    if (isFirst) log.info('There is no Sent folder yet. It is watched once it is there.');
    synced();
    await errands.endLook();
    if (once) break;
    await errands.sleeper.sleep(pollInterval, signal);
    if (!signal.aborted) await errands.read();
  }
  return undefined;
}
