import { passOver } from '../../store/records/record-store.js';
import { type AnyRecord, isMessage } from '../records.js';
import { type FindUndelivered, isUnapproved, undeliveredFinder, whyWithheld } from '../undelivered.js';
import { type Answer, type Context, ownPath } from './context.js';
import type { Tally } from './outcomes.js';
import { directionOf, isHeld, recordStoreOf } from './records.js';

const maxSelected = 200;

/** A record that a retry would queue. */
interface Target {
  record: AnyRecord;
  withheld?: 'held' | 'listed';
}

const selectedIds = (context: Context): string[] => [...new Set(context.fields('id'))].slice(0, maxSelected);

/** The rows that were ticked, oldest first, so that a conversation is retried in its order. */
async function selected(context: Context): Promise<AnyRecord[]> {
  const { messages, mail } = context.store;
  const found = await Promise.all(selectedIds(context).map(async (id) => (await messages.get(id)) ?? mail.get(id)));
  return found.filter((record) => record !== undefined).reverse();
}

/** Redirects back to the list, with a notice of what was done. */
function back(context: Context, done: string, tally: Tally): Answer {
  const url = new URL(ownPath(context.field('back')), 'http://console');
  for (const [name, value] of Object.entries({ done, ...tally })) url.searchParams.set(name, String(value));
  return { redirect: ownPath(url.pathname + url.search) };
}

/**
 * Finds what a retry of this record would queue. No handler that succeeded runs again, and anything in progress or not
 * yet due is left alone.
 */
async function targetsOf(record: AnyRecord, findUndelivered: FindUndelivered): Promise<Target[]> {
  if (isMessage(record) && record.state !== 'handled') {
    const isOnItsWay = record.state === 'queued' && !record.reason;
    return isOnItsWay ? [] : [{ record, withheld: isHeld(record) ? 'held' : undefined }];
  }
  return (await findUndelivered(record)).flatMap((owed) => {
    if (!owed.mail || isUnapproved(owed.mail) || ['queued', 'waiting', 'scheduled'].includes(owed.outcome)) return [];
    return [{ record: owed.mail, withheld: whyWithheld(owed) }];
  });
}

/** Retries a record. Resolves to false if it turns out to have nothing to retry. */
async function resume(context: Context, { record }: Target): Promise<boolean> {
  const resuming =
    isMessage(record) && record.spam?.held
      ? context.store.messages.recordVerdict(record.id, 'ham')
      : recordStoreOf(context, directionOf(record)).resume(record.id, record.state);
  return Boolean(await resuming.catch(passOver));
}

/**
 * Records that were stopped on purpose are retried only with `releases`, for which the page asks first. Nobody comes
 * off the suppression list in bulk, since some of those people have complained.
 */
export async function retrySelected(context: Context, { releases }: { releases: boolean }): Promise<Answer> {
  const findUndelivered = undeliveredFinder(context.store, context.accounts);
  const records = await selected(context);
  const rows = await Promise.all(records.map((record) => targetsOf(record, findUndelivered)));
  const tally = { count: 0, skipped: selectedIds(context).length - rows.length, held: 0, listed: 0 };
  tally.skipped += rows.filter((targets) => targets.length === 0).length;
  // A message and its reply may both be ticked.
  for (const target of new Map(rows.flat().map((each) => [each.record.id, each])).values()) {
    const left = releases && target.withheld === 'held' ? undefined : target.withheld;
    tally[left ?? ((await resume(context, target)) ? 'count' : 'skipped')]++;
  }
  context.log.info({ ids: records.map(({ id }) => id), ...tally }, 'the selected were queued again in the console');
  return back(context, 'retried-all', tally);
}

export async function deleteSelected(context: Context): Promise<Answer> {
  const records = await selected(context);
  const removed = await Promise.all(
    records.map((record) => recordStoreOf(context, directionOf(record)).remove(record.id).catch(passOver)),
  );
  const count = removed.filter(Boolean).length;
  context.log.info({ ids: records.map(({ id }) => id) }, 'the selected were deleted in the console');
  return back(context, 'deleted-all', { count, skipped: selectedIds(context).length - count });
}
