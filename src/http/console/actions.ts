import { InputError } from '../../base/errors.js';
import { pause } from '../../base/time.js';
import type { MessageRecord } from '../../store/records/record.js';
import { accountIdOf } from '../../store/scope.js';
import { type AnyRecord, isMessage } from '../records.js';
import { undeliveredFinder } from '../undelivered.js';
import { namedAccount } from './accounts.js';
import { type Answer, type Context, pathTo } from './context.js';
import { mailerOf, sentenceOf } from './drafts.js';
import { type Direction, findRecord, pathOf, recordStoreOf } from './records.js';

/** Most attempts end at once, so an action waits up to this many milliseconds in order to show the result. */
const resultWait = 2000;

/**
 * Returns a record once its attempt has ended, or as it stands after a short wait. A deferred attempt shows as a count
 * higher than `attempts`.
 */
export async function afterAttempt(
  context: Context,
  direction: Direction,
  id: string,
  attempts = 0,
): Promise<AnyRecord | undefined> {
  for (const deadline = Date.now() + resultWait; ; await pause(50)) {
    const record = await recordStoreOf(context, direction).get(id);
    if (record?.state !== 'queued' || record.attempts > attempts || Date.now() > deadline) return record;
  }
}

/** Redirects to a message that was just queued. */
export async function showMessage(context: Context, id: string, done?: 'spam' | 'ham'): Promise<Answer> {
  await afterAttempt(context, 'inbound', id);
  return { redirect: pathTo(`/inbound/${id}`, { done }) };
}

/** Redirects to a record that was just retried, with a notice of the result. */
async function showRetried(context: Context, direction: Direction, id: string, attempts?: number): Promise<Answer> {
  const record = await afterAttempt(context, direction, id, attempts);
  // A delivery report is removed once it is handled.
  if (!record) return { redirect: `/${direction}?done=retried-queued` };
  const [owed] = isMessage(record) ? [] : await undeliveredFinder(context.store, context.accounts)(record);
  const isPutOff = record.state === 'queued' && record.attempts > (attempts ?? 0);
  const state = record.state === 'sent' && owed ? 'partly' : isPutOff ? 'delayed' : record.state;
  return { redirect: pathTo(pathOf(record), { done: `retried-${owed?.outcome === 'waiting' ? 'waiting' : state}` }) };
}

/** The form names the state that its page showed, so that a stale page releases nothing that it did not ask about. */
export async function retry(context: Context, direction: Direction): Promise<Answer> {
  const record = await findRecord(context, direction);
  const { id, state, attempts } = record;
  if (![state, ''].includes(context.query('state'))) {
    throw new InputError('', `It is ${state} by now. Look at it again first.`);
  }
  const [owed] = isMessage(record) ? [] : await undeliveredFinder(context.store, context.accounts)(record);
  const unlisted = (context.query('unlist') && owed?.listed) || [];
  if (unlisted.length > 0) await context.store.mail.checkResumable(id);
  for (const address of unlisted) await context.store.of(record.account).suppressions.remove(address);
  const account = owed?.outcome === 'waiting' && (await context.accounts.find(accountIdOf(record)));
  if (account) await context.store.transportOf(account.transportOwner.id).hastenProbe();
  const resumed = await recordStoreOf(context, direction).resume(id, state);
  context.log.info({ id, replay: false, unlisted }, 'queued again in the console');
  if (isMessage(record) && record.unfetched) return { redirect: pathTo(pathOf(record), { done: 'refetched' }) };
  return showRetried(context, direction, id, resumed?.attempts ?? attempts);
}

/** The form names the version that its page showed, so that a stale page or a double click answers nobody twice. */
export async function routeAgain(context: Context): Promise<Answer> {
  const { id, state, version } = (await findRecord(context, 'inbound')) as MessageRecord;
  const shown = context.query('version');
  if (shown && shown !== String(version)) {
    throw new InputError('', 'The message has changed since that page was shown. Look at it again first.');
  }
  await context.store.messages.replay(id, state);
  context.log.info({ id, replay: true }, 'queued again in the console');
  return showRetried(context, 'inbound', id);
}

export async function retryFailed(context: Context, direction: Direction): Promise<Answer> {
  const recordStore = recordStoreOf(context, direction);
  const account = await namedAccount(context);
  const failed = account ? 0 : await recordStore.count('failed');
  const count = await recordStore.retryAll('failed', account);
  context.log.info({ direction, account, count }, 'all that had failed was queued again in the console');
  return {
    redirect: pathTo(`/${direction}`, { account, done: 'retried-all', count, skipped: Math.max(failed - count, 0) }),
  };
}

export async function cancel(context: Context): Promise<Answer> {
  const record = await findRecord(context, 'outbound');
  await mailerOf(context)
    .cancel(record.id)
    .catch((error) => {
      throw error instanceof InputError ? new InputError('', sentenceOf(error)) : error;
    });
  context.log.info({ mail: record.id }, 'cancelled in the console');
  return { redirect: pathTo(pathOf(record), { done: 'cancelled' }) };
}

export async function remove(context: Context, direction: Direction): Promise<Answer> {
  const { id } = await findRecord(context, direction);
  await recordStoreOf(context, direction).remove(id);
  context.log.info({ id }, 'deleted in the console');
  return { redirect: `/${direction}?done=deleted` };
}

export async function giveVerdict(context: Context, verdict: 'spam' | 'ham'): Promise<Answer> {
  const { id } = await findRecord(context, 'inbound');
  const { judge } = await import('../../inbound/screens/spam/judge.js');
  await judge(context, id, verdict);
  return showMessage(context, id, verdict);
}
