import { DamagedRecordError } from '../../../base/errors.js';
import { type Content, type Html, html } from '../../../base/html.js';
import { truncate } from '../../../base/text.js';
import { plural } from '../../../base/words.js';
import { LimitError } from '../../../message/limits.js';
import { isMessage, threadRecords } from '../../records.js';
import { type Context, type Page, PageError, pathTo } from '../context.js';
import { icon } from '../icons.js';
import { type Row, rowsOf } from '../listing.js';
import { directionOf, pathOf, readMessage, subjectOf } from '../records.js';
import { card, date, facts, heading, notice } from '../widgets.js';
import { attachmentList } from './content.js';
import { correspondentOf, stateBadge } from './rows.js';

/** A page decodes this much. Past it, a message shows its first line, and its own page has the rest. */
const most = { records: 100, bytes: 30 * 2 ** 20, characters: 5000 };

/** What was newly written, without the quoted history, which the conversation shows anyway. */
async function writingOf(context: Context, { record, preview }: Row, isAffordable: boolean): Promise<Content> {
  const line = preview?.line && html`<pre class="text">${preview.line}…</pre>`;
  if (!isAffordable) return line;
  try {
    const message = await readMessage(context, record);
    const text = (message.replyText || message.text).trim();
    const shown = truncate(text, most.characters);
    return [shown && html`<pre class="text">${shown}</pre>`, attachmentList(message, pathOf(record))];
  } catch (error) {
    if (error instanceof LimitError || error instanceof PageError || error instanceof DamagedRecordError) return line;
    throw error;
  }
}

function entry(row: Row, writing: Content): Html {
  const { record } = row;
  const direction = directionOf(record);
  const { name, address } = correspondentOf(row);
  return html`<li class="card ${direction}" id="${record.id}">
    <header><div>${icon(direction, direction)} <b>${direction === 'outbound' && 'To '}<bdi>${name}</bdi></b>
        <bdi class="quiet small">${address}</bdi></div>
      <div>${stateBadge(record, row.undelivered)} <a href="${pathOf(record)}">${date(record.createdAt)}</a></div></header>
    ${writing}
    ${record.reason && html`<p class="footnote reason">${record.reason.slice(0, 1000)}</p>`}
  </li>`;
}

export async function threadPage(context: Context): Promise<Page> {
  const { store } = context;
  const id = context.param('id');
  const [thread, records] = await Promise.all([store.threads.describe(id), threadRecords(store, id, most.records)]);
  if (!thread && records.length === 0) {
    throw new PageError(404, 'Not here', 'The store has no thread with this id. It may have expired.');
  }
  const entries: Html[] = [];
  let bytes = 0;
  for (const row of (await rowsOf(context, records)).reverse()) {
    const isAffordable = bytes + row.record.size <= most.bytes;
    if (isAffordable) bytes += row.record.size;
    entries.unshift(entry(row, await writingOf(context, row, isAffordable)));
  }

  const title = records[0] ? subjectOf(records[0]) : 'Thread';
  const inbound = records.filter(isMessage).length;
  const about = `A conversation of ${plural(inbound, 'inbound message')} and ${plural(records.length - inbound, 'outbound mail')}.`;
  const earlier = html`These are the latest ${most.records}. <a href="${pathTo('/all', { thread: id })}">List all of them</a>`;
  const participants = thread?.participants.map((address) => html`<li>${address}</li>`) ?? [];
  const details = facts([
    ['Name', thread && html`<code>${thread.name}</code>`],
    ['Data', thread?.data !== undefined && html`<code>${JSON.stringify(thread.data).slice(0, 2000)}</code>`],
    ['Id', html`<code>${id}</code>`],
  ]);
  const body = html`<div data-live>${heading(title, about)}
    ${records.length === most.records && notice('calm', earlier)}
    <div class="columns">
      <ol class="conversation">${entries}</ol>
      <div>${participants.length > 0 && card('Participants', html`<ul class="lines">${participants}</ul>`)}
        ${card('Thread', details)}</div>
    </div></div>`;
  return { title, section: '/all', body };
}
