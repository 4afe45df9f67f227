import { nearestTo } from '../base/validation.js';
import type { Account } from '../outbound/account.js';
import type { Routes } from '../routing/routes.js';

/** Warns of each id in `on.account()` that no account has. It may yet be added, so only one near a configured id counts. */
export function misspeltAccounts({ table }: Routes, accounts: Account[]): string[] {
  const configured = accounts.filter(({ isConfigured }) => isConfigured).map(({ id }) => id);
  const named = new Set(table.flatMap(({ conditions }) => conditions.flatMap(({ accountIds = [] }) => accountIds)));
  for (const { id } of accounts) named.delete(id);
  return [...named].flatMap((id) => {
    const nearest = nearestTo(id, configured);
    return nearest ? [`on.account('${id}') names no account. Did you mean '${nearest}'?`] : [];
  });
}
