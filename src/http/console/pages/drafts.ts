import { type Content, html } from '../../../base/html.js';
import { plural } from '../../../base/words.js';
import type { Context, Page } from '../context.js';
import { rowsOf } from '../listing.js';
import { ago, card, empty, heading } from '../widgets.js';
import { rowList } from './rows.js';

const shown = { page: 50, overview: 3 };

const waitForApproval = (count: number): string =>
  `${plural(count, 'draft')} ${count === 1 ? 'waits' : 'wait'} for approval`;

export async function draftsCard(context: Context, count: number): Promise<Content> {
  if (count === 0) return undefined;
  const rows = await rowsOf(context, await context.store.mail.oldest('draft', shown.overview));
  return card(waitForApproval(count), rowList(rows), html`<a href="/drafts">See all</a>`);
}

/** Unlike the other lists, this one begins with the oldest, since someone has been waiting for it. */
export async function draftsPage(context: Context): Promise<Page> {
  const { mail } = context.store;
  const [count, drafts] = await Promise.all([mail.count('draft'), mail.oldest('draft', shown.page)]);
  const about = drafts[0] && html`${waitForApproval(count)}. The oldest was written ${ago(drafts[0].createdAt)}.`;
  const list = drafts.length > 0 ? rowList(await rowsOf(context, drafts)) : empty('No draft waits for approval.');
  const body = html`<div data-live>${heading('Drafts', about)}<section class="card">${list}</section>
    ${count > shown.page && html`<nav class="pager"><a class="button" href="/outbound?state=draft">See all, newest first</a></nav>`}</div>`;
  return { title: 'Drafts', section: '/drafts', body };
}
