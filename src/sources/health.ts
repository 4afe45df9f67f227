import type { DaemonInfo } from '../store/leases/heartbeat.js';
import type { SourceHealth } from '../store/leases/sources.js';
import type { Store } from '../store/store.js';
import type { FetchAccount } from './services.js';
import type { SourceSettings } from './settings.js';

export interface SourceStatus extends SourceHealth {
  name: string;
  type: string;
  /** Whether the source waits for mail to be pushed to it, and so has no sync age. */
  listens: boolean;
  /** The age at which its last sync is too old. */
  staleAfter?: number;
  healthy: boolean;
}

/** A sync is too old after this many polls, plus some slack for the sync itself. */
const stale = { polls: 3, slack: 5000 };

/** For how long a post that was refused stays a problem. */
const refusalMemory = 86_400_000;

function judge(name: string, source: SourceSettings, health: SourceHealth, daemons: DaemonInfo[]): SourceStatus {
  const [{ type }, now] = [source, Date.now()];
  if (!('pollInterval' in source)) {
    const isRecent = now - (health.warning?.at ?? 0) < refusalMemory;
    return { name, type, listens: true, healthy: true, ...(isRecent && { warning: health.warning }) };
  }
  const staleAfter = stale.polls * source.pollInterval + stale.slack;
  // A new source has `staleAfter`, from the start of its daemon, for its first sync, unless it has already failed.
  const starts = health.error ? [] : daemons.filter(({ roles }) => roles.includes('fetch'));
  const since = health.syncedAt ?? Math.min(...starts.map(({ startedAt }) => startedAt));
  const healthy =
    !health.error?.needsUser && !health.error?.stalled && Number.isFinite(since) && now - since <= staleAfter;
  return { name, type, listens: false, ...health, staleAfter, healthy };
}

/** How each of an account's sources is doing. `daemons` are the living ones. */
export function readSources(
  store: Store,
  { id, sources }: Pick<FetchAccount, 'id' | 'sources'>,
  daemons: DaemonInfo[],
): Promise<SourceStatus[]> {
  const stored = store.of(id).sources;
  return Promise.all(
    Object.entries(sources).map(async ([name, source]) => judge(name, source, await stored.health(name), daemons)),
  );
}
