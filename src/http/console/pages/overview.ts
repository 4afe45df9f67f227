import { type Content, type Html, html } from '../../../base/html.js';
import { formatSize, plural } from '../../../base/words.js';
import type { AccountState } from '../../../store/records/record.js';
import { type Problem, readStatus, type SourceStatus, type Status } from '../../monitoring/status.js';
import { accountPath } from '../accounts.js';
import { type Context, type Page, pathTo } from '../context.js';
import { findRows } from '../listing.js';
import type { Direction } from '../records.js';
import { ago, badge, card, empty, heading, notice, quantity, tones } from '../widgets.js';
import { accountTones } from './accounts.js';
import { chart } from './chart.js';
import { draftsCard } from './drafts.js';
import { partlyFailed, retryAllButton } from './list.js';
import { rowList } from './rows.js';

const shown = { failures: 3, latest: 6, problems: 3 };

export function problemNotice({ severity, text, mend, account }: Problem): Html {
  const advice = mend.split('`').map((piece, index) => (index % 2 === 1 ? html`<code>${piece}</code>` : piece));
  return notice(
    severity === 'error' ? 'bad' : 'warn',
    html`<b>${text}</b> ${advice} ${account && html`<a href="${accountPath(account)}">Open the account</a>`}`,
  );
}

/** The overview lists failures separately, with links, and every page already shows a failed reload. */
const isToldElsewhere = ({ about }: Problem): boolean => about === 'failures' || about === 'reload';

/** With `isPartial`, these are the mails that have failed for only some of their recipients. */
async function failures(context: Context, direction: Direction, status: Status, isPartial = false): Promise<Content> {
  const { messages, mail, failedForSome } = status;
  const failed = direction === 'inbound' ? messages.failed : isPartial ? failedForSome : mail.failed;
  if (failed === 0) return undefined;
  const query = isPartial ? { failedForSome: true } : { state: 'failed' as const };
  const { rows } = await findRows(context, [direction], { ...query, limit: shown.failures });
  const actions = html`<div class="actions">
    ${failed > rows.length && html`<a href="${pathTo(`/${direction}`, { state: isPartial ? partlyFailed : 'failed' })}">See all</a>`}
    ${retryAllButton(context, direction, direction === 'inbound' ? failed : mail.failed + failedForSome)}</div>`;
  const noun = direction === 'inbound' ? 'inbound message' : 'outbound mail';
  return card(`${plural(failed, noun)} failed${isPartial ? ' for some recipients' : ''}`, rowList(rows), actions);
}

function queueCard(title: string, direction: Direction, status: Status): Html {
  const { due, active, later } = status.queues[direction];
  const counts = Object.entries(direction === 'inbound' ? status.messages : status.mail);
  const isShown = ([state, count]: [string, number]): boolean =>
    count > 0 || !['draft', 'held', 'cancelled'].includes(state);
  const tiles = counts.filter(isShown).map(([state, count]) => {
    const tone = count > 0 ? tones[state as keyof typeof tones] : 'none';
    return html`<a class="${tone}" href="/${direction}?state=${state}"><b>${quantity(count)}</b>${state}</a>`;
  });
  const depth = `${quantity(due)} due · ${quantity(active)} running · ${quantity(later)} for later`;
  return card(title, html`<div class="tiles">${tiles}</div>`, html`<span class="quiet small">${depth}</span>`);
}

function sourceRow({ name, type, listens, healthy, syncedAt, error }: SourceStatus): Html {
  const working = listens || syncedAt ? badge('good', 'healthy') : badge('busy', 'starting');
  const state = !healthy ? badge('bad', 'behind') : error ? badge('warn', 'retrying') : working;
  const sync = syncedAt ? html`synced ${ago(syncedAt)}` : 'not synced yet';
  return html`<li>${state}<div class="what"><b>${name}</b><span>${type}</span></div>
    <div class="note">${error?.message}</div><span class="ago">${listens ? 'listening' : sync}</span></li>`;
}

function accountsCard(counts: Record<AccountState, number>): Html {
  const tiles = (Object.keys(accountTones) as AccountState[]).map((state) => {
    const tone = counts[state] > 0 ? accountTones[state] : 'none';
    return html`<a class="${tone}" href="/accounts?state=${state}"><b>${quantity(counts[state])}</b>${state}</a>`;
  });
  return card('Accounts', html`<div class="tiles">${tiles}</div>`, html`<a href="/accounts">See all</a>`);
}

/** Many accounts may be in trouble at once, so only the first few of their problems are unfolded. */
function problemNotices(problems: Problem[], { accounts }: Context): Content {
  const told = problems.filter((problem) => !isToldElsewhere(problem));
  const folded = told.filter(({ about }) => about === 'account').slice(shown.problems);
  // An account that has left the configuration has no page.
  const noticeOf = ({ account = '', ...problem }: Problem): Html =>
    problemNotice({ ...problem, account: accounts.known(account)?.id });
  const more = html`<details class="more"><summary>${plural(folded.length, 'more problem')} with accounts</summary>${folded.map(noticeOf)}</details>`;
  return [told.filter((problem) => !folded.includes(problem)).map(noticeOf), folded.length > 0 && more];
}

function summary({ accounts }: Context, { usage, daemons }: Status): string {
  const transports = accounts.list().flatMap(({ transport }) => transport ?? []);
  const previews =
    transports.length > 0 && transports.every(({ type }) => type === 'preview')
      ? ' · outbound mail is kept here, and sent to nobody'
      : '';
  return `${plural(daemons.length, 'daemon')} · ${formatSize(usage.bytes)} of ${formatSize(usage.budget)} stored${previews}`;
}

export async function overviewPage(context: Context): Promise<Page> {
  const { store, settings, accounts, development } = context;
  const [status, hours, { rows }] = await Promise.all([
    readStatus(store, settings, accounts),
    store.activity(),
    findRows(context, ['inbound', 'outbound'], { limit: shown.latest }),
  ]);
  const sources = html`<ul class="rows">${status.sources.map(sourceRow)}</ul>`;
  const compose = development && html`<a class="button primary" href="/compose">Compose a message</a>`;
  const body = html`<div data-live>${heading('Overview', summary(context, status), compose)}
    ${problemNotices(status.problems, context)}
    ${status.accounts && accountsCard(status.accounts)}
    ${await failures(context, 'inbound', status)}
    ${await failures(context, 'outbound', status)}
    ${await failures(context, 'outbound', status, true)}
    ${await draftsCard(context, status.mail.draft)}
    <div class="halves">${queueCard('Inbound', 'inbound', status)}${queueCard('Outbound', 'outbound', status)}</div>
    ${chart(hours)}
    ${rows.length > 0 && card('Latest', rowList(rows), html`<a href="/all">See all</a>`)}
    ${!status.accounts && card('Sources', status.sources.length > 0 ? sources : empty(settings.paused ? 'Fetching is paused.' : 'No source is in use.'))}</div>`;
  return { title: 'Overview', section: '/', body };
}
