import { openTokens } from '../oauth/index.js';
import type { RefreshTokenStore } from '../store/refresh-tokens.js';
import { scoped } from '../store/scope.js';
import { sentWatchOf } from './sent-folder/source.js';
import type { SourceSettings } from './settings.js';
import type { Mailbox } from './source.js';

/** The mailbox behind a source, or undefined for a source that listens rather than fetches. */
export async function openMailbox(
  name: string,
  source: SourceSettings,
  refreshTokenStore: RefreshTokenStore,
): Promise<Mailbox | undefined> {
  switch (source.type) {
    case 'imap': {
      const { imapMailbox } = await import('./imap/index.js');
      return imapMailbox(source, openTokens(source.auth, 'imap', name, refreshTokenStore));
    }
    case 'pop3': {
      const { pop3Mailbox } = await import('./pop3/index.js');
      return pop3Mailbox(source, openTokens(source.auth, 'pop3', name, refreshTokenStore));
    }
    case 'graph': {
      const { GraphClient } = await import('../oauth/graph/client.js');
      return (await import('./graph/index.js')).graphMailbox(source, GraphClient.open(source, name, refreshTokenStore));
    }
    case 'maildir':
      return (await import('./maildir/index.js')).maildirMailbox(source);
    default:
      return undefined;
  }
}

/** The mailboxes among the sources, by name. Nothing is connected yet. */
export async function openMailboxes(
  { id, sources }: { id: string; sources: Record<string, SourceSettings> },
  refreshTokenStore: RefreshTokenStore,
): Promise<Map<string, Mailbox>> {
  const mailboxes = new Map<string, Mailbox>();
  for (const [name, source] of Object.entries(sources)) {
    const mailbox = await openMailbox(scoped(id, sentWatchOf(source)?.source ?? name), source, refreshTokenStore);
    if (mailbox) mailboxes.set(name, mailbox);
  }
  return mailboxes;
}
