// Accounts share a store, and nothing in it. So each name that two accounts could both use, such as a thread's id or the
// digest of a Message-ID, is stored as ACCOUNT/NAME. The names of `default` are stored bare, as older formats have them.

/** The account of the configuration's top-level keys, and of every record that names none. */
export const defaultAccount = 'default';

/** An account's id holds nothing that is special in a key, in a pattern of keys, or in a URL's path. */
export const accountIdPattern = /^[a-z\d][\w.@+-]{0,99}$/i;

export function scoped(account: string | undefined, name: string): string {
  return !account || account === defaultAccount ? name : `${account}/${name}`;
}

/** The reverse of `scoped`, for a name whose first word has no slash of its own. */
export function unscoped(text: string): { account: string; name: string } {
  const [, account = defaultAccount, name = text] = /^([\w.@+-]+)\/(.*)$/s.exec(text) ?? [];
  return { account, name };
}

/** The id of the account that a record belongs to. */
export const accountIdOf = (record: { account?: string }): string => record.account ?? defaultAccount;
