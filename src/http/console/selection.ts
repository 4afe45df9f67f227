import { InputError } from '../../base/errors.js';
import { type AnyRecord, isMessage } from '../records.js';
import { isHeldBack, undeliveredAnswers } from '../undelivered.js';
import { type Answer, type Context, ownPath } from './context.js';
import { directionOf, recordStoreOf } from './records.js';

const mostSelected = 200;

/** The rows that were ticked, oldest first, so that a conversation is retried in its order. */
async function selected(context: Context): Promise<AnyRecord[]> {
  const { messages, mail } = context.store;
  const ids = [...new Set(context.fields('id'))].slice(0, mostSelected);
  const found = await Promise.all(ids.map(async (id) => (await messages.get(id)) ?? mail.get(id)));
  return found.filter((record) => record !== undefined).reverse();
}

/** Leads back to the list, which says what was done. */
function back(context: Context, outcome: Record<string, string | number>): Answer {
  const url = new URL(ownPath(context.field('back')), 'http://console');
  for (const [name, value] of Object.entries(outcome)) url.searchParams.set(name, String(value));
  return { redirect: ownPath(url.pathname + url.search) };
}

/**
 * Resolves to false when there is nothing to retry. It never runs a handler again that has succeeded. Mail that was held
 * back as a possible loop is sent only from its own page, which asks first.
 */
async function resume(context: Context, record: AnyRecord): Promise<boolean> {
  if (isMessage(record) && record.state === 'handled') {
    const answers = await undeliveredAnswers(context.store, record);
    return (await Promise.all(answers.map(({ mail }) => resume(context, mail)))).includes(true);
  }
  if (!isMessage(record) && isHeldBack(record)) return false;
  const retried = recordStoreOf(context, directionOf(record)).resume(record.id, record.state);
  return retried.then(Boolean, (error) => (error instanceof InputError ? false : Promise.reject(error)));
}

export async function retrySelected(context: Context): Promise<Answer> {
  const records = await selected(context);
  let count = 0;
  for (const record of records) if (await resume(context, record)) count++;
  context.log.info({ ids: records.map(({ id }) => id), count }, 'the selected were queued again in the console');
  return back(context, { done: 'retried-all', count, skipped: records.length - count });
}

export async function deleteSelected(context: Context): Promise<Answer> {
  const records = await selected(context);
  const removed = await Promise.all(
    records.map((record) => recordStoreOf(context, directionOf(record)).remove(record.id)),
  );
  context.log.info({ ids: records.map(({ id }) => id) }, 'the selected were deleted in the console');
  return back(context, { done: 'deleted-all', count: removed.filter(Boolean).length });
}
