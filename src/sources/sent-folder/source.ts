import { InputError } from '../../base/errors.js';
import { suggest } from '../../base/validation.js';
import type { GraphSourceSettings, ImapSettings, SentWatch, SourceSettings, SourcesSettings } from '../settings.js';

/** Under `watchSent`, an account has one more source with this name. It cannot clash, because it has a space. */
export const sentFolderSource = 'sent folder';

export const sentWatchOf = (source?: SourceSettings): SentWatch | undefined =>
  (source as { sent?: SentWatch } | undefined)?.sent;

export const readAlready = (folder: string): string =>
  `a source reads ${folder} already, and would take a colleague's mail for a new message. Remove that source, or name another folder.`;

const loginOf = (source: ImapSettings | GraphSourceSettings): string =>
  `${source.auth.user} ${source.type === 'imap' ? source.host : source.endpoint}`.toLowerCase();

/** An account's sources, with the one that `watchSent` asks for. Throws an InputError that names the key at fault. */
export function withSentFolder({ sources, watchSent }: SourcesSettings): SourcesSettings['sources'] {
  if (!watchSent) return sources;
  const { source: name, folder = '\\Sent' } = watchSent;
  const source = Object.hasOwn(sources, name) ? sources[name] : undefined;
  if (!source)
    throw new InputError('watchSent.source', `there is no source '${name}'. ${suggest(name, Object.keys(sources))}`);
  if (source.type !== 'imap' && source.type !== 'graph') {
    const problem = `'${name}' is a ${source.type} source, which has no Sent folder. Name an IMAP or Graph source.`;
    throw new InputError('watchSent.source', problem);
  }
  const fetchedFolders = Object.values(sources).flatMap((other) =>
    (other.type === 'imap' || other.type === 'graph') && loginOf(other) === loginOf(source) ? other.folder : [],
  );
  if (fetchedFolders.some((fetched) => fetched.toLowerCase() === folder.toLowerCase()))
    throw new InputError('watchSent', readAlready(folder));
  const sent = { source: name, fetchedFolders };
  const watcher = { ...source, folder, after: 'keep', backlog: 'none', connectedAt: undefined, sent } as const;
  return { ...sources, [sentFolderSource]: watcher };
}
