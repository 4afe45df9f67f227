import { hasSeveral } from '../../../accounts/overview.js';
import { type Content, type Html, html } from '../../../base/html.js';
import { plural } from '../../../base/words.js';
import { isCursor } from '../../../store/search/cursor.js';
import type { AnyRecord } from '../../records.js';
import { isUnapproved, whyWithheld } from '../../undelivered.js';
import { accountControl, accountPath, namedAccount } from '../accounts.js';
import { type Context, type Page, pathTo } from '../context.js';
import { boundsOfDays } from '../days.js';
import { findRows, type Listing, type Row } from '../listing.js';
import { type Direction, isHeld, recordStoreOf } from '../records.js';
import {
  action,
  confirmed,
  current,
  empty,
  formFields,
  heading,
  hiddenFields,
  notice,
  options,
  quantity,
  time,
} from '../widgets.js';
import { rowList, spamScore, verdictButtons } from './rows.js';

const lists = {
  all: { title: 'All mail', directions: ['inbound', 'outbound'], nothing: 'Nothing has arrived or been written yet.' },
  inbound: { title: 'Inbound', directions: ['inbound'], nothing: 'No inbound message has arrived yet.' },
  outbound: { title: 'Outbound', directions: ['outbound'], nothing: 'No outbound mail has been written yet.' },
  submissions: { title: 'Submissions', directions: ['inbound'], nothing: 'No form has been submitted yet.' },
} satisfies Record<string, { title: string; directions: Direction[]; nothing: string }>;

type List = keyof typeof lists;

/** Names the tab for mail that reached some of its recipients and failed for others. This is not a mail state. */
export const partlyFailed = 'partial';

const filterNames = ['account', 'q', 'since', 'until', 'zone', 'state', 'route', 'thread'] as const;
type Filters = Record<(typeof filterNames)[number], string>;

export function retryAllButton(context: Context, direction: Direction, failed = 0): Content {
  const question = `Queue all that has failed again (${quantity(failed)} ${direction})?`;
  const button = action(context, `/${direction}/retry`, 'Retry them', 'primary');
  return failed > 0 && confirmed('Retry all failed', question, button);
}

/** The failures of one account are not counted, so this is offered on the tab that lists them. */
function retryAccountButton(context: Context, direction: Direction, account: string): Content {
  const button = action(context, pathTo(`/${direction}/retry`, { account }), 'Retry them', 'primary');
  return confirmed('Retry all failed', `Queue all ${direction} mail of ${account} that has failed again?`, button);
}

function accountChooser(context: Context, list: List, { account, ...others }: Filters): Content {
  if (!account && !hasSeveral(context.accounts)) return undefined;
  return html`<form class="chooser" action="/${list}" data-eager>${hiddenFields(others)}
    ${accountControl(context, account, 'Any account')}<noscript><button>Show</button></noscript></form>`;
}

function routeChooser(context: Context, list: List, { route, ...others }: Filters): Content {
  if (list !== 'inbound' && list !== 'submissions') return undefined;
  const forms = Object.keys(context.settings.forms).map((name) => `form ${name}`);
  const routes = list === 'inbound' ? context.application().routes.table.map(({ name }) => name) : [];
  const names = [...new Set([...routes, ...forms, route])].filter(Boolean);
  return html`<form class="chooser" action="/${list}" data-eager>${hiddenFields(others)}<select name="route" aria-label="Route">
    <option value="">${list === 'inbound' ? 'Any route' : 'Any form'}</option>${options(names, route)}</select>
    <noscript><button>Show</button></noscript></form>`;
}

function directionTabs(filters: Filters): Html {
  const tab = (list: List, label: string): Html =>
    html`<a href="${pathTo(`/${list}`, filters)}" ${current(list === 'all')}>${label}</a>`;
  return html`<nav class="tabs" aria-label="Directions">
    ${tab('all', 'All')}${tab('inbound', 'Inbound')}${tab('outbound', 'Outbound')}</nav>`;
}

/** `counts` are left out where a filter would make them wrong. */
function stateTabs(
  list: List,
  filters: Filters,
  states: readonly string[],
  counts?: Record<string, number>,
  partial = 0,
): Html {
  const tab = (state: string, count?: number): Html =>
    html`<a href="${pathTo(`/${list}`, { ...filters, state })}" ${current(state === filters.state)}>${state || 'all'}
      ${!!count && html`<span class="count">${quantity(count)}</span>`}</a>`;
  const total = Object.values(counts ?? {}).reduce((sum, count) => sum + count, 0);
  return html`<nav class="tabs states" aria-label="States">
    ${tab('', total)}${states.map((state) => tab(state, counts?.[state]))}
    ${(partial > 0 || filters.state === partlyFailed) && tab(partlyFailed, partial)}</nav>`;
}

/** The style sheet shows the buttons once a row is ticked. */
function selectionForm(context: Context, rows: Row[], back: string): Html {
  const hasHeld = rows.some(
    ({ record, undelivered }) => isHeld(record) || (undelivered && whyWithheld(undelivered) === 'held'),
  );
  const release = html`<button class="primary" formaction="/selected/release">Release them</button>`;
  const doubt =
    'Handle or send the selected, even those that are held as a possible loop, as spam, or after a restore?';
  const deletion = html`<button class="danger" formaction="/selected/delete">Delete them</button>`;
  return html`<form class="selection" id="selection" method="post" action="/selected/retry">
    ${formFields(context)}<input type="hidden" name="back" value="${back}">
    <label class="pick"><input type="checkbox" data-all aria-label="Select all on this page"></label>
    <div class="actions"><b data-count></b>${!rows.every(({ record }) => isUnapproved(record)) && html`<button aria-label="Retry selected">Retry</button>`}
      ${hasHeld && confirmed('Release', doubt, release)}
      ${confirmed('Delete', 'Delete the selected for good?', deletion)}</div>
  </form>`;
}

function pager(list: List, filters: Filters, cursor?: number, next?: number): Content {
  if (!cursor && !next) return undefined;
  return html`<nav class="pager" aria-label="Pages">
    ${cursor && html`<a class="button" href="${pathTo(`/${list}`, filters)}">Newest</a>`}
    ${next && html`<a class="button" rel="next" href="${pathTo(`/${list}`, { ...filters, before: next })}">Older</a>`}
  </nav>`;
}

/** Says where a search has not looked, and offers to go on. */
function gaps(list: List, filters: Filters, { incomplete, next, reachedAt, unreadable }: Listing): Content {
  const rest = reachedAt ? html`It has read long mail in full back to ${time(reachedAt)}.` : '';
  const further = html`<a rel="next" href="${pathTo(`/${list}`, { ...filters, before: next })}">Search further</a>`;
  return [
    incomplete && notice('warn', html`This search has not looked everywhere yet. ${rest} ${further}`),
    unreadable > 0 && notice('warn', `The text of ${plural(unreadable, 'record')} could not be read, and may match.`),
  ];
}

function nothingFound(list: List, { q }: Filters, { incomplete, unreadable }: Listing, cursor?: number): Html {
  if (incomplete || unreadable > 0) return html`No match in what has been searched.`;
  const rule = html`<span class="small">All of the words must occur.</span>`;
  return html`Nothing ${cursor && 'more '}matches. <a href="/${list}">Show all</a>${q && rule}`;
}

export async function listPage(context: Context, list: List): Promise<Page> {
  const { query, store, canChange } = context;
  const { title, directions, nothing } = lists[list];
  const direction = list === 'outbound' ? list : 'inbound';
  const submissions = list === 'submissions';
  const states = list === 'all' ? [] : recordStoreOf(context, direction).states;
  const state = states.find((each) => each === query('state'));
  const filters = Object.fromEntries(filterNames.map((name) => [name, query(name).trim().slice(0, 1000)])) as Filters;
  const failedForSome = list === 'outbound' && query('state') === partlyFailed;
  filters.state = failedForSome ? partlyFailed : (state ?? '');
  const { q, since, until, zone, route, thread: threadId } = filters;
  const cursor = isCursor(query('before')) ? Number(query('before')) : undefined;
  const account = await namedAccount(context);
  const conditions = {
    account,
    q,
    state,
    route,
    threadId,
    submissions,
    failedForSome,
    cursor,
    ...boundsOfDays(since, until, zone),
  };
  const isSearch = Boolean(q || since || until);
  const isNarrowed = isSearch || Boolean(account || route || threadId);
  const [listing, counts, partial, drafts] = await Promise.all([
    findRows(context, directions, conditions),
    isNarrowed || list !== direction ? undefined : (direction === 'inbound' ? store.messages : store.mail).counts(),
    list === 'outbound' && !isNarrowed ? store.mail.countFailedForSome() : 0,
    list === 'outbound' ? store.mail.count('draft') : 0,
  ]);
  const { rows, next, incomplete } = listing;
  const tabs = states.filter((each) => each !== 'draft' || drafts > 0 || each === state);

  const judging = (record: AnyRecord): Content => [
    html`<span class="quiet small">${spamScore(record)}</span>`,
    verdictButtons(context, record),
  ];
  const table = rowList(rows, { form: canChange ? 'selection' : undefined, extra: submissions ? judging : undefined });
  const none = empty(isNarrowed || filters.state || cursor ? nothingFound(list, filters, listing, cursor) : nothing);
  const about = [
    isSearch &&
      !cursor &&
      rows.length > 0 &&
      `${next && !incomplete ? 'More than ' : ''}${rows.length} found${incomplete ? ' so far' : ''}. `,
    threadId && 'In one thread. ',
    account &&
      context.accounts.known(account) &&
      html`In the account <a href="${accountPath(account)}">${account}</a>. `,
    isSearch &&
      list !== 'all' &&
      html`<a href="${pathTo('/all', { account, q, since, until, zone })}">Search all mail</a>`,
  ];
  const showsAllFailed =
    list === direction && state === 'failed' && !(isSearch || route || threadId) && rows.length > 0;
  const actions = [
    accountChooser(context, list, filters),
    routeChooser(context, list, filters),
    account && showsAllFailed && retryAccountButton(context, direction, account),
    retryAllButton(context, direction, (counts?.failed ?? 0) + partial),
  ];
  // An unfinished search is not refreshed, since it would stop somewhere else each time.
  const body = html`<div ${!incomplete && 'data-live'}>
    ${heading(title, about.some(Boolean) && about, actions.some(Boolean) && actions)}
    ${gaps(list, filters, listing)}
    <section class="card list">
      <div class="toolbar">
        ${canChange && rows.length > 0 && selectionForm(context, rows, pathTo(`/${list}`, { ...filters, before: cursor }))}
        ${list === 'all' ? directionTabs(filters) : stateTabs(list, filters, tabs, counts, partial)}
      </div>
      ${rows.length > 0 ? table : none}
    </section>
    ${pager(list, filters, cursor, incomplete ? undefined : next)}</div>`;
  // A new search looks in all mail of the chosen account, or everywhere. One that has been narrowed to this list stays here.
  const searchBox = isSearch ? { path: `/${list}`, filters } : { path: '/all', filters: { account: filters.account } };
  return { title: q ? `${q} · ${title}` : title, section: `/${list}`, search: searchBox, body };
}
