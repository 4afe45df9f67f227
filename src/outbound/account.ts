import { type ConfigError, InputError } from '../base/errors.js';
import { defaultAccount } from '../store/scope.js';
import type { AccountAddresses } from '../threads/people.js';
import type { SendingSettings } from './settings.js';

/** One mail identity: an address, with its mailboxes and its way out. A change to an account makes a new value. */
export interface Account extends AccountAddresses, SendingSettings {
  /** The account whose `transport` this is, with its pause and its rate limit: this one, or `default`. */
  transportOwner: { id: string; address?: string };
  /** The application's own. */
  data?: unknown;
  /** A paused account fetches and sends nothing. */
  paused: boolean;
  /** Set when it is paused only because the store is a copy that has yet to be settled. */
  awaitsSettling?: boolean;
  /** Whether it is in the configuration, as opposed to added at run time. */
  isConfigured: boolean;
  /** Why this process cannot read its stored keys. It then has only its address. */
  fault?: ConfigError;
}

/** The accounts of the configuration, and those that were added at run time. */
export interface Accounts<Of extends Account = Account> {
  /** The account as it is now. The store is asked, unless the account is in the configuration. */
  find(id: string): Promise<Of | undefined>;
  /** `known` and `list` give what the store last said. */
  known(id: string): Of | undefined;
  list(): Of[];
  /** Calls `listener` whenever an account has come, changed or gone. */
  onChange(listener: (id: string) => void): void;
}

/** The names of the sources that fetch. */
export const mailboxesOf = ({ sources = {} }: Pick<Account, 'sources'>): string[] =>
  Object.entries(sources).flatMap(([name, source]) => ('pollInterval' in source ? name : []));

/** The path of one of an account's keys in the configuration, such as 'accounts.billing.transport'. */
export const keyOf = ({ id }: { id: string }, key: string): string =>
  id === defaultAccount ? key : `accounts.${id}.${key}`;

export class UnknownAccountError extends InputError {
  constructor(id: string) {
    super(
      'account',
      id === defaultAccount
        ? "is missing: the configuration has no top-level 'address', so name one of the accounts"
        : `there is no account '${id.slice(0, 100)}'. \`mailyard accounts list\` shows the ids.`,
    );
  }
}

/** Rejects with an InputError unless the account is there, and can be used. */
export async function requireAccount<Of extends Account>(
  accounts: Pick<Accounts<Of>, 'find'>,
  id: string,
): Promise<Of> {
  const account = await accounts.find(id);
  if (!account) throw new UnknownAccountError(id);
  if (account.fault) throw new InputError('account', `'${id}' cannot be used. ${account.fault.message}`);
  return account;
}
