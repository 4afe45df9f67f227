import { InputError } from '../../base/errors.js';
import { pause } from '../../base/time.js';
import type { MessageRecord } from '../../store/records/record.js';
import { type Answer, type Context, PageError, pathTo } from './context.js';
import { frameOf } from './frame.js';
import { type Direction, findRecord, hasLiveLinks, readMessage, readRaw, recordStoreOf } from './records.js';

const patience = 1500;

/** Leads to a record that was just queued. Most attempts end at once, so it waits a moment to show the result. */
export async function showResult(context: Context, direction: Direction, id: string, done?: string): Promise<Answer> {
  for (const deadline = Date.now() + patience; Date.now() < deadline; await pause(50)) {
    const record = await recordStoreOf(context, direction).get(id);
    if (record?.state !== 'queued' || record.attempts > 0) break;
  }
  return { redirect: pathTo(`/${direction}/${id}`, { done }) };
}

export async function retry(context: Context, direction: Direction): Promise<Answer> {
  const { id } = await findRecord(context, direction);
  await recordStoreOf(context, direction).resume(id);
  context.log.info({ id, replay: false }, 'queued again in the console');
  return showResult(context, direction, id, 'retried');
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
  return showResult(context, 'inbound', id, 'retried');
}

export async function retryFailed(context: Context, direction: Direction): Promise<Answer> {
  const count = await recordStoreOf(context, direction).retryAll('failed');
  context.log.info({ direction, count }, 'all that had failed was queued again in the console');
  return { redirect: pathTo(`/${direction}`, { done: 'retried-all', count }) };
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
  return showResult(context, 'inbound', id, verdict);
}

export async function downloadRaw(context: Context, direction: Direction): Promise<Answer> {
  const record = await findRecord(context, direction);
  return { filename: `${record.id}.eml`, content: await readRaw(context, record) };
}

export async function downloadAttachment(context: Context, direction: Direction): Promise<Answer> {
  const record = await findRecord(context, direction);
  const attachment = (await readMessage(context, record)).attachments[Number(context.param('number')) - 1];
  if (!attachment) throw new PageError(404, 'Not here', 'The message has no such attachment.');
  return { filename: attachment.filename, content: attachment.content };
}

export async function showHtml(context: Context, direction: Direction): Promise<Answer> {
  const record = await findRecord(context, direction);
  return frameOf(await readMessage(context, record), hasLiveLinks(context, record));
}
