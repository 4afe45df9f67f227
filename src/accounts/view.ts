import { sentFolderSource } from '../sources/sent-folder/source.js';
import type { FetchAccount } from '../sources/services.js';
import { type ServerView, serverView } from './server-view.js';
import type { Condition } from './state.js';

/** An account as the API gives it. It holds no secret. */
export interface AccountView extends Condition {
  id: string;
  address: string;
  aliases: string[];
  tagSeparator: string;
  forwarders: string[];
  sources: Record<string, ServerView>;
  /** 'default' when it shares the top-level transport. */
  transport?: ServerView | 'default';
  dkim?: { domain: string; selector: string };
  saveSent?: { source: string; folder?: string };
  watchSent?: { source: string; folder?: string };
  data?: unknown;
  paused: boolean;
  /** Whether it is in the configuration, and so can be changed only there. */
  configured: boolean;
}

export function viewOf(account: FetchAccount, condition: Condition): AccountView {
  const { id, address, aliases, tagSeparator, forwarders, transport, dkim, saveSent, watchSent, data, paused } =
    account;
  const sources = Object.entries(account.sources).filter(([name]) => name !== sentFolderSource);
  return structuredClone({
    id,
    address,
    ...condition,
    paused: paused && !account.awaitsSettling,
    configured: account.isConfigured,
    data,
    aliases,
    tagSeparator,
    forwarders,
    sources: Object.fromEntries(sources.map(([name, source]) => [name, serverView(source)])),
    transport: transport && (account.transportOwner.id === id ? serverView(transport) : 'default'),
    dkim: dkim && { domain: dkim.domain, selector: dkim.selector },
    saveSent,
    watchSent,
  });
}

/** A source or a transport in a few words, such as 'imap, ann at imap.example.com:993'. */
export function describeServer(server: AccountView['transport']): string {
  if (typeof server !== 'object') return server ? 'the top-level one' : 'none';
  const { type, host, port, folder, auth } = server;
  const place = [auth?.user, host && (port ? `${host}:${port}` : host)].filter(Boolean).join(' at ');
  return [type, place, folder].filter(Boolean).join(', ');
}
