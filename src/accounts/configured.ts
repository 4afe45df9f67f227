import { InputError } from '../base/errors.js';
import { checkAlignment, signsFor } from '../outbound/alignment.js';
import { withSentFolder } from '../sources/sent-folder/source.js';
import type { FetchAccount } from '../sources/services.js';
import { defaultAccount } from '../store/scope.js';
import { resolveFiles } from './files.js';
import type { AccountSettings, AccountsSettings } from './settings.js';

/** Reads the files that an account names, and checks what no single key shows. Throws an InputError that names the key. */
export function resolveAccount(keys: AccountSettings, base?: string): void {
  resolveFiles(keys, base);
  withSentFolder(keys);
  const { dkim, address, aliases } = keys;
  if (dkim) for (const each of [address, ...aliases]) checkAlignment('dkim.domain', each, dkim);
}

/** Like `resolveAccount`, for all the accounts of a configuration. */
export function resolveConfigured(settings: AccountsSettings, base: string): void {
  resolveFiles(settings, base);
  withSentFolder(settings);
  for (const [id, keys] of Object.entries(settings.accounts ?? {})) {
    try {
      resolveAccount(keys, base);
    } catch (error) {
      throw error instanceof InputError ? new InputError(`accounts.${id}.${error.field}`, error.problem) : error;
    }
  }
}

/** Makes an account use the top-level transport. It uses the top-level DKIM key too, if it has none and that one aligns. */
export function sharingTransport(account: FetchAccount, { address, transport, dkim }: AccountsSettings): FetchAccount {
  const isAligned = dkim && [account.address, ...account.aliases].every((each) => signsFor(each, dkim));
  return {
    ...account,
    transport,
    transportOwner: { id: defaultAccount, address },
    dkim: account.dkim ?? (isAligned ? dkim : undefined),
  };
}

export function accountFrom(
  id: string,
  keys: AccountSettings,
  { isConfigured }: { isConfigured: boolean },
): FetchAccount {
  const { address, aliases, tagSeparator, forwarders, transport, dkim, saveSent, watchSent, data, paused } = keys;
  return {
    id,
    address,
    aliases,
    tagSeparator,
    forwarders,
    sources: withSentFolder(keys),
    transport,
    dkim,
    saveSent,
    watchSent,
    data,
    paused,
    isConfigured,
    transportOwner: { id, address },
  };
}

/** The accounts of a configuration, with `default` first. */
export function configuredAccounts(settings: AccountsSettings): FetchAccount[] {
  const { address, accounts = {} } = settings;
  const named = Object.entries(accounts).map(([id, keys]) => {
    const account = accountFrom(id, keys, { isConfigured: true });
    return keys.transport ? account : sharingTransport(account, settings);
  });
  return address ? [accountFrom(defaultAccount, { ...settings, address }, { isConfigured: true }), ...named] : named;
}
