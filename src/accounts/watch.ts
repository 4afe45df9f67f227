import type { Logger } from 'pino';
import { StoreUnavailableError } from '../base/errors.js';
import { pause } from '../base/time.js';
import { logOf } from '../outbound/services.js';
import type { Routes } from '../routing/routes.js';
import type { FetchAccount } from '../sources/services.js';
import { changeRecord, type Unsettled } from '../store/accounts/states.js';
import type { DaemonInfo } from '../store/leases/heartbeat.js';
import type { AccountState } from '../store/records/record.js';
import { defaultAccount } from '../store/scope.js';
import type { Store } from '../store/store.js';
import type { Directory } from './directory.js';
import { readCondition } from './state.js';

export interface Watching {
  store: Store;
  accounts: Directory;
  log: Logger;
  /** The routes of the moment. Absent in a daemon that runs no handlers, which leaves the states to the others. */
  routes?: () => Routes;
}

/** How often the store is asked for changes: with named accounts, and with only `default`. */
const intervalMs = { several: 1000, one: 5000 };

/** For how long a state must last before it counts. Connections drop now and then, and are soon back. */
const settlingMs = (state: AccountState): number => (state === 'unreachable' ? 20_000 : 2000);

const batchSize = 200;

/** No script reports that syncs have ceased, or have begun again with no error between. So these states are looked at anew. */
function lookAgainAt({ sources }: FetchAccount, state: AccountState, now: number): number | undefined {
  const polls = Object.values(sources).flatMap((source) => ('pollInterval' in source ? source.pollInterval : []));
  if (polls.length === 0 || (state !== 'working' && state !== 'unreachable')) return undefined;
  const interval = Math.max(2 * Math.min(...polls), intervalMs.one);
  return now + (state === 'working' ? interval : Math.min(interval, settlingMs(state)));
}

async function look(
  { id, now, noted, settle }: Unsettled,
  daemons: DaemonInfo[],
  { store, accounts, log, routes }: Watching,
): Promise<void> {
  const account = accounts.known(id);
  if (!account) return settle({});
  const { next, ...known } = noted ?? { state: 'starting', since: now };
  const { state, problem } = await readCondition(store, account, daemons);
  const again = lookAgainAt(account, state, now);
  if (state === known.state) return settle({ state: { ...known, problem }, lookAt: again });
  // An account passes through `starting` whenever it is changed, and its sources will report what comes of that.
  if (state === 'starting') return settle({ state: known });

  const since = next?.state === state ? next.since : now;
  const lookAt = since + settlingMs(state);
  if (now < lookAt) return settle({ state: { ...known, next: { state, since } }, lookAt });
  const change = { state, previous: known.state, problem };
  await settle({
    state: { state, problem, since },
    lookAt: again,
    event: routes?.().accountChange && changeRecord(account, change),
  });
  logOf(log, id)[problem ? 'warn' : 'info']({ previous: known.state, reason: problem }, `the account is ${state}`);
}

/** With only `default`, the states matter to nobody but a route that asks for them. */
function isWatched({ accounts, routes }: Watching): boolean {
  return accounts.list().length !== 1 || !accounts.known(defaultAccount) || routes?.().accountChange !== undefined;
}

/** Notes the states that have lasted, and tells `on.accountChange()` of them. Any number of daemons may do so at once. */
export async function settleStates(watching: Watching): Promise<void> {
  const { store, accounts, routes } = watching;
  const due = routes && isWatched(watching) ? await store.accountStates.unsettled(batchSize) : [];
  if (due.length === 0) return;
  const [daemons] = await Promise.all([store.daemons(), accounts.refresh()]);
  // When a shared transport pauses or resumes, only its owner is listed.
  if (due.some(({ id }) => id === defaultAccount)) {
    const sharers = accounts
      .list()
      .filter(({ id, transportOwner }) => id !== defaultAccount && transportOwner.id === defaultAccount);
    await store.accountStates.unsettle(sharers.map(({ id }) => id));
  }
  await Promise.all(due.map((each) => look(each, daemons, watching)));
}

/** Follows the accounts that other processes add, change and remove, and the states of all, until `signal` aborts. */
export async function watchAccounts(watching: Watching, signal: AbortSignal): Promise<void> {
  const { accounts, log } = watching;
  while (!signal.aborted) {
    try {
      await accounts.refresh();
      await settleStates(watching);
    } catch (err) {
      if (!(err instanceof StoreUnavailableError)) log.error({ err }, 'the accounts cannot be read');
    }
    await pause(isWatched(watching) ? intervalMs.several : intervalMs.one, signal);
  }
}
