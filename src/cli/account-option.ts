import type { Directory } from '../accounts/directory.js';
import { isKnownOrStored } from '../accounts/overview.js';
import { UnknownAccountError } from '../outbound/account.js';
import { accountIdPattern, defaultAccount } from '../store/scope.js';
import type { Store } from '../store/store.js';

export interface AccountOption {
  account?: string;
}

/** Rejects a mistyped --account, which would otherwise find nothing. An account that has gone counts while it has mail. */
export async function checkAccount(store: Store, accounts: Directory, { account }: AccountOption): Promise<void> {
  await accounts.refresh();
  if (account === undefined) return;
  if (!accountIdPattern.test(account) || !(await isKnownOrStored(store, accounts, account)))
    throw new UnknownAccountError(account);
}

/** The one account that a command changes. */
export async function chosenAccount(store: Store, accounts: Directory, options: AccountOption): Promise<string> {
  const { account = defaultAccount } = options;
  await checkAccount(store, accounts, { account });
  return account;
}

/** The accounts that a command goes through: the one that is named, or else all. */
export async function chosenAccounts(store: Store, accounts: Directory, options: AccountOption): Promise<string[]> {
  await checkAccount(store, accounts, options);
  return options.account === undefined ? accounts.list().map(({ id }) => id) : [options.account];
}
