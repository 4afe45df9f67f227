import { ConfigError } from '../../base/errors.js';
import { suggest } from '../../base/validation.js';
import { whyNoCopies } from '../../outbound/sent-copies.js';
import { sentFolderSource, sentWatchOf } from '../sent-folder/source.js';
import type { FetchAccount } from '../services.js';
import type { ImapSettings } from '../settings.js';

/** The mailbox that sent mail is filed in. */
export interface SentMailbox {
  name: string;
  source: ImapSettings;
  /** The folder for the copies. When it is unset, the one that the server marks as Sent is used. */
  folder?: string;
  /** The folders of this account that sources read. */
  fetchedFolders: string[];
}

export function fetchedBack(folder: string): ConfigError {
  return new ConfigError(`saveSent: a source reads ${folder}, so each copy would come back as a message.`, {
    hint: 'Name another saveSent.folder.',
  });
}

/** The mailbox that an account files its sent mail in, if any. Throws a ConfigError for a `saveSent` that cannot work. */
export function sentMailboxOf(account: FetchAccount): SentMailbox | undefined {
  const { saveSent, sources } = account;
  if (!saveSent) return undefined;
  const { source: name, folder } = saveSent;
  const source = Object.hasOwn(sources, name) && name !== sentFolderSource ? sources[name] : undefined;
  if (!source)
    throw new ConfigError(`saveSent.source: there is no source '${name}'. ${suggest(name, Object.keys(sources))}`);
  if (source.type === 'graph' && whyNoCopies(account)) return undefined;
  if (source.type !== 'imap') {
    throw new ConfigError(`saveSent.source: '${name}' is a ${source.type} source.`, {
      hint: 'Name an IMAP source, or remove saveSent.',
    });
  }
  const loginOf = ({ host, auth }: ImapSettings): string => `${auth.user} ${host}`.toLowerCase();
  const fetchedFolders = Object.values(sources).flatMap((other) =>
    other.type === 'imap' && !sentWatchOf(other) && loginOf(other) === loginOf(source) ? other.folder : [],
  );
  const exactName = (path: string): string => path.replace(/^inbox$/i, 'INBOX');
  if (folder && fetchedFolders.map(exactName).includes(exactName(folder))) throw fetchedBack(folder);
  return { name, source, folder, fetchedFolders };
}
