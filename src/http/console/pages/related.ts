import { type Content, html } from '../../../base/html.js';
import { isEvent } from '../../../store/records/record.js';
import { accountIdOf } from '../../../store/scope.js';
import { type AnyRecord, isMessage, threadRecords } from '../../records.js';
import { accountParameter } from '../accounts.js';
import { type Context, pathTo } from '../context.js';
import { rowsOf } from '../listing.js';
import { pathOf, sideOf, subjectOf } from '../records.js';
import { card, current, date, empty } from '../widgets.js';
import { stateLabelOf } from './rows.js';

const maxShown = 20;

async function relatives(
  context: Context,
  title: string,
  records: AnyRecord[],
  self: AnyRecord,
  more?: Content,
): Promise<Content> {
  const items = (await rowsOf(context, records)).map((row) => {
    const { record } = row;
    const [tone, label] = stateLabelOf(row);
    const who = sideOf(record) === 'inbound' ? `from ${record.from}` : `to ${record.to[0] ?? 'nobody'}`;
    return html`<li class="${tone}"><a href="${pathOf(record)}" ${current(record.id === self.id)}>${subjectOf(record)}</a>
      <p>${who}</p><p>${date(record.createdAt)} · ${label}</p>
      ${record.state === 'cancelled' && record.id !== self.id && html`<p>${record.reason}</p>`}</li>`;
  });
  return items.length > 0 && card(title, html`<ol class="steps">${items}</ol>`, more);
}

/** The record's thread or, if it has none, the messages and mail that answer one another. */
async function conversationOf(
  { store }: Context,
  record: AnyRecord,
): Promise<{ title: string; path: string; records: AnyRecord[] }> {
  const { threadId } = record;
  if (!threadId) {
    const records = await store.conversations.around(record, maxShown);
    return {
      title: 'Conversation',
      path: `${pathOf(record)}/conversation`,
      records: records.length > 1 ? records : [],
    };
  }
  const [records, thread] = await Promise.all([
    threadRecords(store, { account: accountIdOf(record), threadId }, maxShown),
    store.of(record.account).threads.describe(threadId),
  ]);
  return {
    title: thread ? `Thread: ${thread.name}` : 'Thread',
    path: pathTo(`/threads/${encodeURIComponent(threadId)}`, { account: accountParameter(record) }),
    records,
  };
}

/** What led to a record, what came of it, and the conversation that it is part of. */
export async function relatedCards(context: Context, record: AnyRecord): Promise<Content> {
  const { messages, mail } = context.store;
  if (isMessage(record) && record.delivery)
    return relatives(context, 'Outbound mail it is about', await mail.getAll([record.delivery.mailId]), record);
  if (isEvent(record)) return undefined;
  const { title, path, records } = await conversationOf(context, record);
  const link = html`<a href="${path}#${record.id}">Read the conversation</a>`;
  const conversation = await relatives(context, title, records, record, link);
  const isOutside = ({ id }: AnyRecord): boolean => !records.some((each) => each.id === id);
  if (!isMessage(record)) {
    const cause = record.cause ? await messages.get(record.cause) : undefined;
    return [
      cause && isOutside(cause) && (await relatives(context, 'Inbound message that caused it', [cause], record)),
      conversation,
    ];
  }
  const heading = 'Outbound mail it caused';
  if (record.state === 'handled' && record.mail.length === 0)
    return [card(heading, empty('Its handler wrote none.')), conversation];
  const caused = await mail.getAll(record.mail.slice(-maxShown));
  const cut = record.mail.length > maxShown && `the last ${maxShown} of ${record.mail.length}`;
  return [caused.some(isOutside) && (await relatives(context, heading, caused, record, cut)), conversation];
}
