import { domainToUnicode } from 'node:url';
import { isAddress, splitAddress } from '../../../base/address.js';
import { type Html, html } from '../../../base/html.js';
import { parseAddresses } from '../../../message/addresses.js';
import type { Suppression, Suppressions } from '../../../store/suppressions.js';
import { accountControl, namedAccount, shownAccount, usualAccount } from '../accounts.js';
import { type Answer, type Context, type Page, pathTo } from '../context.js';
import { card, date, empty, formFields, heading, hiddenFields, notice } from '../widgets.js';

const pageSize = 50;

/** An address as its owner writes it. The list keeps a domain in ASCII. */
function readable(address: string): string {
  const { local, domain } = splitAddress(address);
  return `${local}@${domainToUnicode(domain) || domain}`;
}

/** Each account has a list of its own. `account` names it in links and forms, unless there is only `default`. */
async function listOf(context: Context): Promise<{ suppressions: Suppressions; account?: string }> {
  const id = (await namedAccount(context)) ?? usualAccount(context);
  return { suppressions: context.store.of(id).suppressions, account: shownAccount(context, { account: id }) };
}

function row(context: Context, account: string | undefined, { address, reason, at, report }: Suppression): Html {
  const shown = readable(address);
  const removal = html`<form class="actions" method="post" action="/suppressions/remove">${formFields(context)}${hiddenFields({ account: account ?? '' })}
    <button name="address" value="${address}" aria-label="Remove ${shown}">Remove</button></form>`;
  return html`<li id="${address}">
    <div class="entry"><b>${shown}</b> ${shown !== address && html`<span class="quiet small">${address}</span>`}
      <p class="reason">${reason}</p>
      <p class="links">${report && html`<a href="/inbound/${report}">Open the report</a>`}
        <a href="${pathTo('/outbound', { account, state: 'suppressed', q: address })}">Mail that was kept from it</a>
        <a href="${pathTo('/outbound', { account, state: 'bounced', q: address })}">Mail that bounced</a></p></div>
    ${context.canChange && removal}
    ${date(at)}
  </li>`;
}

export async function suppressionsPage(context: Context, problem?: string): Promise<Page> {
  const search = context.query('search').trim();
  const wanted = search.normalize('NFC').toLowerCase();
  const skip = Math.max(Number.parseInt(context.query('skip'), 10) || 0, 0);
  const { suppressions, account } = await listOf(context);
  const found = (await suppressions.list()).filter(({ address, reason }) =>
    [address, readable(address), reason].some((text) => text.normalize('NFC').toLowerCase().includes(wanted)),
  );
  const rows = found.slice(skip, skip + pageSize).map((each) => row(context, account, each));
  const none = empty(search || skip ? 'Nothing matches.' : 'No address is suppressed.');
  const older = html`<nav class="pager" aria-label="Pages">
    <a class="button" rel="next" href="${pathTo('/suppressions', { account, search, skip: skip + pageSize })}">Older</a></nav>`;
  const form = html`<form class="fields inline" method="post" action="/suppressions">${formFields(context)}${hiddenFields({ account: account ?? '' })}
    <label>Address <input name="address" value="${context.field('address')}" inputmode="email" required></label>
    <label>Reason <input name="reason" value="${context.field('reason')}" placeholder="Added by an operator." maxlength="1000"></label>
    <button>Suppress</button>
  </form>`;
  const filter = html`<form class="ends" action="/suppressions">${account && accountControl(context, account)}
    <input name="search" value="${search}" aria-label="Part of an address or a reason" placeholder="Address or reason">
    <button>Filter</button></form>`;
  const body = html`${heading('Suppressions', `These addresses get no mail${account ? ` from the account ${account}` : ''} until they are removed.`, filter)}
    ${problem && notice('bad', problem)}
    <div data-live><section class="card">${rows.length > 0 ? html`<ul class="rows suppressions">${rows}</ul>` : none}</section>
    ${found.length > skip + pageSize && older}</div>
    ${context.canChange && card('Add an address', form)}`;
  return { title: 'Suppressions', section: '/suppressions', status: problem ? 422 : 200, body };
}

export async function addSuppression(context: Context): Promise<Answer> {
  const [{ address = '' } = {}, ...more] = parseAddresses(context.field('address').trim());
  if (!isAddress(address) || more.length > 0)
    return suppressionsPage(context, "That is not one address. Write one such as 'ann@example.com'.");
  const { suppressions, account } = await listOf(context);
  const isNew = await suppressions.add(address, context.field('reason').slice(0, 1000));
  return { redirect: pathTo('/suppressions', { account, done: isNew ? 'suppressed' : 'suppressed-already' }) };
}

export async function removeSuppression(context: Context): Promise<Answer> {
  const { suppressions, account } = await listOf(context);
  const wasListed = await suppressions.remove(context.field('address'));
  return { redirect: pathTo('/suppressions', { account, done: wasListed ? 'restored' : 'restored-already' }) };
}
