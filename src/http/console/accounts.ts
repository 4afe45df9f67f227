import { handful, hasSeveral, isKnownOrStored } from '../../accounts/overview.js';
import { type Content, type Html, html } from '../../base/html.js';
import { accountIdOf, accountIdPattern, defaultAccount } from '../../store/scope.js';
import { type Context, PageError } from './context.js';
import { options } from './widgets.js';

export const accountPath = (id: string): string => `/accounts/${encodeURIComponent(id)}`;

export const unknownAccount = (): PageError => new PageError(404, 'Not here', 'There is no account with this id.');

/** A record's account, for a page or a link. It is undefined when there is only `default`. */
export function shownAccount({ accounts }: Context, record: { account?: string }): string | undefined {
  const id = accountIdOf(record);
  return id !== defaultAccount || hasSeveral(accounts) ? id : undefined;
}

/** For a link to what each account has for itself, such as a thread. Without the parameter, a page takes `default`. */
export const accountParameter = (record: { account?: string }): string | undefined =>
  accountIdOf(record) === defaultAccount ? undefined : record.account;

/** The account that the request names, if any. A mistyped one is refused, since it would find nothing. */
export async function namedAccount(context: Context): Promise<string | undefined> {
  const id = (context.field('account') || context.query('account')).trim();
  if (!id) return undefined;
  if (accountIdPattern.test(id) && (await isKnownOrStored(context.store, context.accounts, id))) return id;
  throw unknownAccount();
}

/** The account that a form offers first: `default`, if there is one. */
export const usualAccount = ({ accounts }: Context): string => accounts.list()[0]?.id ?? defaultAccount;

/** A control that chooses an account: a list of a handful, or else a field for the id. `blank` names the choice of none. */
export function accountControl({ accounts }: Context, chosen: string, blank?: string): Html {
  const ids = accounts.list().map(({ id }) => id);
  if (ids.length > handful) {
    return html`<input name="account" value="${chosen}" aria-label="Account" placeholder="${blank}" maxlength="100"
      autocapitalize="none" spellcheck="false">`;
  }
  return html`<select name="account" aria-label="Account">${blank && html`<option value="">${blank}</option>`}
    ${options([...new Set([...ids, chosen])].filter(Boolean), chosen)}</select>`;
}

/** The control with its label, for a form of fields. With only `default`, there is none. */
export function accountField(context: Context, chosen: string, blank?: string): Content {
  return hasSeveral(context.accounts) && html`<label>Account ${accountControl(context, chosen, blank)}</label>`;
}
