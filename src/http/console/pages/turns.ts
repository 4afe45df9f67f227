import { DamagedRecordError } from '../../../base/errors.js';
import { type Content, type Html, html } from '../../../base/html.js';
import { LimitError } from '../../../message/limits.js';
import type { Message } from '../../../message/message.js';
import type { AnyRecord } from '../../records.js';
import { type Context, PageError } from '../context.js';
import { isPicture } from '../files.js';
import { icon } from '../icons.js';
import { type Row, rowsOf } from '../listing.js';
import { pathOf, readMessage, sideOf } from '../records.js';
import { date } from '../widgets.js';
import { attachmentList } from './content.js';
import { causeOf, correspondentOf, stateBadge } from './rows.js';

/** A page decodes and shows at most this much, newest first. Messages beyond that link to their own pages. */
const budget = { bytes: 60 * 2 ** 20, characters: 2_000_000 };

const max = { characters: 200_000, pictures: 20 };

const text = (shown: string): Content => shown && html`<pre class="text">${shown.slice(0, max.characters)}</pre>`;

const words = (of: string): string => of.replace(/\s+/g, '');

function pictures({ attachments }: Message, path: string): Content {
  const items = attachments.flatMap((attachment, index) => {
    const source = `${path}/pictures/${index + 1}`;
    const image = html`<a href="${source}"><img src="${source}" alt="${attachment.filename}" loading="lazy"></a>`;
    return isPicture(attachment) ? [image] : [];
  });
  return items.length > 0 && html`<div class="pictures">${items.slice(0, max.pictures)}</div>`;
}

const elsewhere = (record: AnyRecord): Html =>
  html`<p class="footnote">Not all of it is shown here. <a href="${pathOf(record)}">Open it</a></p>`;

/**
 * Shows the newly written text. Quoted or forwarded text is folded away, since the conversation usually shows it
 * already.
 */
function writingOf(record: AnyRecord, message: Message): Content {
  const whole = message.text.trim();
  const written = message.replyText.trim() || whole;
  const rest = html`<details><summary>Show it with what it quotes or forwards</summary>${text(whole)}</details>`;
  return [
    text(written),
    words(written) !== words(whole) && rest,
    whole.length > max.characters && elsewhere(record),
    pictures(message, pathOf(record)),
    attachmentList(message, pathOf(record)),
  ];
}

function turn(row: Row, writing: Content): Html {
  const { record } = row;
  const direction = sideOf(record);
  const { name, address } = correspondentOf(row);
  const cause = causeOf(row);
  return html`<li class="card ${direction}" id="${record.id}">
    <header><div>${icon(direction, direction)} <b>${direction === 'outbound' && 'To '}<bdi>${name}</bdi></b>
        <bdi class="quiet small">${address}</bdi></div>
      <div>${stateBadge(row)} <a href="${pathOf(record)}">${date(record.createdAt)}</a></div></header>
    ${writing}
    ${cause && html`<p class="footnote reason">${cause}</p>`}
  </li>`;
}

function passOver(error: unknown): undefined {
  if (error instanceof LimitError || error instanceof PageError || error instanceof DamagedRecordError)
    return undefined;
  throw error;
}

/** Messages and mail, to be read one after the other. */
export async function turnList(context: Context, records: AnyRecord[]): Promise<Html> {
  const left = { ...budget };
  const turns: Html[] = [];
  for (const row of (await rowsOf(context, records)).reverse()) {
    const { record, preview } = row;
    const isAffordable = record.size <= left.bytes && left.characters > 0;
    const message = isAffordable ? await readMessage(context, record).catch(passOver) : undefined;
    left.bytes -= message ? record.size : 0;
    left.characters -= Math.min(message?.text.length ?? 0, max.characters);
    turns.unshift(turn(row, message ? writingOf(record, message) : [text(preview?.line ?? ''), elsewhere(record)]));
  }
  return html`<ol class="conversation">${turns}</ol>`;
}
