import { type Content, type Html, html } from '../../../base/html.js';
import { formatSize } from '../../../base/words.js';
import type { Address, Message } from '../../../message/message.js';
import { type AnyRecord, isMessage } from '../../records.js';
import type { Context } from '../context.js';
import { frameElement } from '../frame.js';
import { hasLiveLinks, pathOf } from '../records.js';
import { card, current, empty, facts, time } from '../widgets.js';

/** A page shows this much of a message. The download has the rest. */
const max = { characters: 200_000, addresses: 50, headers: 1000 };

export function plainText(text: string, look = ''): Html {
  if (!text.trim()) return empty('There is no text.');
  const isCut = text.length > max.characters;
  return html`<pre class="text ${look}">${text.slice(0, max.characters).trimEnd()}</pre>
    ${isCut && html`<p class="footnote">Only the beginning is shown. Download the message for all of it.</p>`}`;
}

export function addresses(list: Address[], limit = max.addresses): Content {
  const shown = list.slice(0, limit).map(({ name, address }, index) => {
    const named = name && html`<bdi>${name}</bdi> <bdi class="quiet">&lt;${address}&gt;</bdi>`;
    return [index > 0 && ', ', named || html`<bdi>${address}</bdi>`];
  });
  return list.length > 0 && [shown, list.length > shown.length && ` and ${list.length - shown.length} more`];
}

function headerList({ headers }: Message): Html {
  const pairs = Object.entries(headers).flatMap(([name, values]) =>
    values.map((value) => [name, value || ' '] as const),
  );
  return html`<div class="headers">${facts(pairs.slice(0, max.headers))}</div>`;
}

export function attachmentList({ attachments }: Message, path: string): Content {
  const items = attachments.map(({ filename, contentType, size, inline }, index) => {
    return html`<li><a href="${path}/attachments/${index + 1}" download>${filename}</a>
      <span>${contentType} · ${formatSize(size)}${inline && ' · inline'}</span></li>`;
  });
  return items.length > 0 && html`<ul class="attachments" aria-label="Attachments">${items}</ul>`;
}

/** The message itself: who wrote to whom, one view of its body, and its files. */
export function contentCard(context: Context, record: AnyRecord, message: Message): Html {
  const path = pathOf(record);
  const views: { key: string; name: string; has?: boolean; show(): Html }[] = [
    { key: 'text', name: 'Text', show: () => plainText(message.text) },
    { key: 'reply', name: 'Reply text', has: isMessage(record), show: () => plainText(message.replyText) },
    {
      key: 'html',
      name: 'HTML',
      has: !!message.html,
      show: () => frameElement(`${path}/html`, hasLiveLinks(context, record)),
    },
    { key: 'headers', name: 'Headers', show: () => headerList(message) },
    {
      key: 'raw',
      name: 'Raw',
      show: () => plainText(message.raw.toString('utf8', 0, 4 * max.characters), 'mono'),
    },
  ].filter(({ has = true }) => has);
  // A message opens as its handler saw it, and mail as its recipient will.
  const wanted = context.query('view') || (isMessage(record) ? 'text' : 'html');
  const chosen = views.find(({ key }) => key === wanted) ?? views[0];
  const tabs = views.map(
    (view) => html`<a href="${path}?view=${view.key}" ${current(view === chosen)}>${view.name}</a>`,
  );
  return html`<section class="card" aria-label="Content">
    ${facts([
      ['From', addresses(message.from ? [message.from] : [])],
      ['To', addresses(message.to)],
      ['Cc', addresses(message.cc)],
      ['Reply-To', addresses(message.replyTo)],
      ['Date', message.date && time(message.date.getTime())],
    ])}
    <nav class="tabs" aria-label="Views">${tabs}</nav>
    ${chosen?.show()}
    ${attachmentList(message, path)}
  </section>`;
}

export function warningsCard({ warnings }: Message): Content {
  const items = warnings.map((warning) => html`<li>${warning}</li>`);
  return items.length > 0 && card('Decoding warnings', html`<ul class="lines">${items}</ul>`);
}

export function bounceCard({ bounce }: Message): Content {
  const items = bounce?.recipients.slice(0, max.addresses).map(({ address, status, permanent, diagnostic }) => {
    return html`<li><b>${address}</b><p>${status} ${permanent ? 'permanent' : 'temporary'}</p><p>${diagnostic}</p></li>`;
  });
  return !!items?.length && card('It reports on', html`<ul class="lines">${items}</ul>`);
}
