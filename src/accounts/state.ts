import { formatDuration } from '../base/words.js';
import { readSources, type SourceStatus } from '../sources/health.js';
import type { FetchAccount } from '../sources/services.js';
import type { DaemonInfo } from '../store/leases/heartbeat.js';
import type { AccountState } from '../store/records/record.js';
import type { Store } from '../store/store.js';
import type { Pause } from '../store/transport.js';

export interface Condition {
  state: AccountState;
  /** What is wrong, and what to do about it. It may quote a server, but holds no secret. */
  problem?: string;
}

/** The worst comes first. */
const severity: AccountState[] = ['refused', 'unreachable', 'starting', 'working'];

function ofSource({ name, listens, error, syncedAt, healthy }: SourceStatus): Condition {
  if (listens) return { state: 'working' };
  if (error)
    return { state: error.needsUser ? 'refused' : 'unreachable', problem: `The source ${name}: ${error.message}` };
  if (!syncedAt) return { state: 'starting' };
  if (healthy) return { state: 'working' };
  const problem = `The source ${name} last synced ${formatDuration(Date.now() - syncedAt)} ago. See that a daemon with the fetch role runs.`;
  return { state: 'unreachable', problem };
}

function ofPause({ kind, message }: Pause): Condition {
  return {
    state: kind === 'account' || kind === 'settings' ? 'refused' : 'unreachable',
    problem: `Sending is paused: ${message}`,
  };
}

/** How an account is doing at this moment, by the worst of its sources and its transport. */
export async function readCondition(store: Store, account: FetchAccount, daemons: DaemonInfo[]): Promise<Condition> {
  if (account.fault) return { state: 'refused', problem: account.fault.message };
  if (account.awaitsSettling) return { state: 'paused', problem: 'The store is a copy. See `mailyard settle`.' };
  if (account.paused) return { state: 'paused' };
  const [sources, transport] = await Promise.all([
    readSources(store, account, daemons),
    account.transport && store.transportOf(account.transportOwner.id).read(),
  ]);
  const conditions = [...sources.map(ofSource), ...(transport?.pause ? [ofPause(transport.pause)] : [])];
  return (
    conditions.sort((one, other) => severity.indexOf(one.state) - severity.indexOf(other.state))[0] ?? {
      state: 'working',
    }
  );
}
