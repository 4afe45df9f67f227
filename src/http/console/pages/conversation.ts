import { type Content, html } from '../../../base/html.js';
import { plural } from '../../../base/words.js';
import { defaultAccount } from '../../../store/scope.js';
import { type AnyRecord, threadRecords } from '../../records.js';
import { namedAccount, shownAccount } from '../accounts.js';
import { type Context, type Page, PageError, pathTo } from '../context.js';
import { type Direction, findRecord, sideOf, subjectOf } from '../records.js';
import { card, facts, heading, notice } from '../widgets.js';
import { turnList } from './turns.js';

const maxRecords = 100;

async function pageOf(context: Context, records: AnyRecord[], aside: Content, all?: Content): Promise<Page> {
  const title = records[0] ? subjectOf(records[0]) : 'Thread';
  const inbound = records.filter((record) => sideOf(record) === 'inbound').length;
  const about = `A conversation of ${plural(inbound, 'inbound message')} and ${plural(records.length - inbound, 'outbound mail')}.`;
  const body = html`<div data-live>${heading(title, about)}
    ${records.length === maxRecords && notice('calm', [`These are the latest ${maxRecords}. `, all])}
    <div class="columns">${await turnList(context, records)}<div>${aside}</div></div></div>`;
  return { title, section: '/all', body };
}

function peopleCard(addresses: string[]): Content {
  const items = addresses.map((address) => html`<li>${address}</li>`);
  return items.length > 0 && card('Participants', html`<ul class="lines">${items}</ul>`);
}

export async function threadPage(context: Context): Promise<Page> {
  const { store } = context;
  const id = context.param('id');
  const account = (await namedAccount(context)) ?? defaultAccount;
  const shown = shownAccount(context, { account });
  const [thread, records] = await Promise.all([
    store.of(account).threads.describe(id),
    threadRecords(store, { account, threadId: id }, maxRecords),
  ]);
  if (!thread && records.length === 0) {
    throw new PageError(404, 'Not here', 'The store has no thread with this id. It may have expired.');
  }
  const details = facts([
    ['Name', thread && html`<code>${thread.name}</code>`],
    ['Data', thread?.data !== undefined && html`<code>${JSON.stringify(thread.data)}</code>`],
    ['Account', shown],
    ['Id', html`<code>${id}</code>`],
  ]);
  const all = html`<a href="${pathTo('/all', { thread: id, account: shown })}">List all of them</a>`;
  return pageOf(context, records, [peopleCard(thread?.participants ?? []), card('Thread', details)], all);
}

/** The conversation that a record is part of, whether or not it has a thread. */
export async function conversationPage(context: Context, direction: Direction): Promise<Page> {
  const records = await context.store.conversations.around(await findRecord(context, direction), maxRecords);
  const people = records.flatMap((record) => (sideOf(record) === 'inbound' ? record.from : record.to));
  return pageOf(context, records, peopleCard([...new Set(people)].filter(Boolean)));
}
