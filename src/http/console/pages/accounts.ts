import { countByState, readStandings, type Standing } from '../../../accounts/overview.js';
import { type Content, type Html, html } from '../../../base/html.js';
import { type AccountState, accountStates } from '../../../store/records/record.js';
import { accountPath } from '../accounts.js';
import { type Context, type Page, pathTo } from '../context.js';
import { badge, current, empty, heading, hiddenFields, quantity, type Tone } from '../widgets.js';

const pageSize = 50;

export const accountTones: Record<AccountState, Tone> = {
  refused: 'bad',
  unreachable: 'warn',
  paused: 'calm',
  starting: 'busy',
  working: 'good',
};

type Filters = { search: string; state?: AccountState };

function row({ account: { id, address }, state, problem }: Standing): Html {
  return html`<li id="${id}" class="${accountTones[state]}">${badge(accountTones[state], state)}
    <div class="what"><a href="${accountPath(id)}">${id}</a><span>${address}</span></div>
    <div class="note">${problem?.slice(0, 300)}</div></li>`;
}

function stateTabs(found: Standing[], filters: Filters): Html {
  const counts = countByState(found);
  const tab = (state: AccountState | undefined, count: number): Html =>
    html`<a href="${pathTo('/accounts', { ...filters, state })}" ${current(state === filters.state)}>${state ?? 'all'}
      ${count > 0 && html`<span class="count">${quantity(count)}</span>`}</a>`;
  const states = Object.keys(accountTones) as AccountState[];
  return html`<nav class="tabs states" aria-label="States">
    ${tab(undefined, found.length)}${states.map((state) => tab(state, counts[state]))}</nav>`;
}

function pager(filters: Filters, skip: number, total: number): Content {
  if (skip === 0 && total <= pageSize) return undefined;
  const link = (label: string, rel: string, to: number): Html =>
    html`<a class="button" rel="${rel}" href="${pathTo('/accounts', { ...filters, skip: to })}">${label}</a>`;
  const end = Math.min(skip + pageSize, total);
  return html`<nav class="pager" aria-label="Pages">
    ${skip < total && html`<span class="quiet small">${quantity(skip + 1)} to ${quantity(end)} of ${quantity(total)}</span>`}
    ${skip > 0 && link('Previous', 'prev', Math.max(skip - pageSize, 0))}${end < total && link('Next', 'next', end)}</nav>`;
}

const byId = new Intl.Collator('en', { numeric: true }).compare;

export async function accountsPage({ store, accounts, query }: Context): Promise<Page> {
  const filters = { search: query('search').trim(), state: accountStates.find((each) => each === query('state')) };
  const wanted = filters.search.toLowerCase();
  const skip = Math.max(Number.parseInt(query('skip'), 10) || 0, 0);
  const all = (await accounts.refresh()).list().toSorted((one, other) => byId(one.id, other.id));
  const found = (await readStandings(store, all)).filter(({ account: { id, address, aliases } }) =>
    [id, address, ...aliases].some((text) => text.toLowerCase().includes(wanted)),
  );
  const listed = found.filter(({ state }) => state === (filters.state ?? state));
  const rows = listed.slice(skip, skip + pageSize).map(row);
  const filter = html`<form class="ends" action="/accounts">${hiddenFields({ state: filters.state ?? '' })}
    <input name="search" value="${filters.search}" aria-label="Part of an id or an address" placeholder="Id or address">
    <button>Filter</button></form>`;
  const none = empty(
    all.length > 0 ? html`Nothing matches. <a href="/accounts">Show all</a>` : 'No account has been added yet.',
  );
  const body = html`${heading('Accounts', 'Those in trouble come first.', filter)}
    <div data-live><section class="card list"><div class="toolbar">${stateTabs(found, filters)}</div>
      ${rows.length > 0 ? html`<ul class="rows accounts">${rows}</ul>` : none}</section>
    ${pager(filters, skip, listed.length)}</div>`;
  return { title: 'Accounts', section: '/accounts', body };
}
