import type { Logger } from 'pino';
import { StoreUnavailableError } from '../base/errors.js';
import { pause } from '../base/time.js';
import { formatDuration, plural } from '../base/words.js';
import { finishRemovals } from './accounts/removal.js';
import { findMissingKey, resealLogins } from './accounts/reseal.js';
import { Requests } from './erasure/requests.js';
import { scoped } from './scope.js';
import type { Store } from './store.js';
import { adoptOlderKeys } from './upgrade/lifetimes.js';

interface Maintained {
  id: string;
  sources: object;
}

const interval = 5000;

export async function prune(store: Store, log: Logger): Promise<void> {
  await store.budget.fitToMemory();
  for (let isMore = true; isMore; ) {
    const { more, unread, examples, clockJump } = await store.budget.prune();
    isMore = more;
    if (clockJump > 0)
      log.warn(
        `the clock is ${formatDuration(clockJump)} ahead of the last pruning; nothing is pruned for its age until that has held`,
      );
    if (unread > 0) {
      const advice = 'raise retention.age or retention.size to keep more';
      log.warn(
        { examples },
        `pruned ${plural(unread, 'message')} that nobody had read, such as unrouted mail; ${advice}`,
      );
    }
  }
}

/** A removed source's position is kept for as long as its messages are known, in case the source comes back. */
async function forgetSources(store: Store, { id, sources }: Maintained, log: Logger): Promise<void> {
  if ((await store.budget.pressure()).clockJump > 0) return;
  const forgotten = await store.of(id).sources.forgetUnused(Date.now() - store.knownFor, Object.keys(sources));
  for (const source of forgotten)
    log.info({ source: scoped(id, source) }, 'forgot the position of a source that was removed');
}

/**
 * Moves the stored logins to the first of `secretKeys`, and resolves to whether that is done. It waits until that key is
 * the first in every daemon, since one that has yet to be restarted may not have it.
 */
async function adoptFirstKey(store: Store, log: Logger): Promise<boolean> {
  const { keyId } = store.sealer;
  if (!keyId) return true;
  if ((await store.daemons()).some((daemon) => daemon.keyId !== keyId)) return false;
  const { changed, left } = await resealLogins(store);
  if (changed > 0) log.info(`sealed ${plural(changed, 'stored login')} with the first of secretKeys`);
  return left === 0;
}

async function logMissingKey(store: Store, log: Logger): Promise<void> {
  const missing = await findMissingKey(store);
  if (missing) log.error(`secretKeys: ${missing.message}`);
}

/** Indexes the text of records that an older Mailyard stored. A search would do this too, but its user would wait. */
async function catchUpSearch({ messages, mail }: Store, log: Logger, signal: AbortSignal): Promise<void> {
  try {
    const counts = await Promise.all([messages.search.catchUp(signal), mail.search.catchUp(signal)]);
    const records = counts[0] + counts[1];
    if (records > 0) log.info({ records }, 'read stored mail for searches');
  } catch (error) {
    if (!(error instanceof StoreUnavailableError)) log.error({ err: error }, 'reading stored mail for searches failed');
  }
}

/** Finishes the erasures that a killed process has left, and rewrites Redis's log when deleted mail is due to leave it. */
export async function finishDeletions(store: Store, log: Logger, { isLastChance = false } = {}): Promise<void> {
  if ((await new Requests(store.connection).list()).length > 0) {
    const { finishErasures } = await import('./erasure/index.js');
    const erasures = await finishErasures(store, { waits: isLastChance });
    if (erasures > 0) log.info({ erasures }, 'finished erasing what another process had begun');
  }
  const failure = await store.redisLog.rewriteIfDue({ isLastChance, signal: store.closed });
  if (failure) log.warn(failure);
}

/** This can take minutes, so it has a loop of its own. */
async function keepFinishingDeletions(store: Store, log: Logger, signal: AbortSignal): Promise<void> {
  for (; !signal.aborted; await pause(interval, signal)) {
    await finishDeletions(store, log).catch((error) => {
      if (!signal.aborted && !(error instanceof StoreUnavailableError)) log.error({ err: error }, 'erasing failed');
    });
  }
}

/** Prunes the store and requeues messages that lost their job, until `signal` aborts. Any number may run at once. */
export async function runMaintenance(
  store: Store,
  accounts: { list(): Maintained[] },
  log: Logger,
  signal: AbortSignal,
): Promise<void> {
  void catchUpSearch(store, log, signal);
  void keepFinishingDeletions(store, log, signal);
  let cursor = 0;
  let areKeysChecked = false;
  let isAdopted = false;
  let isResealed = false;
  for (let round = 0; !signal.aborted; round++) {
    try {
      await store.deliveries.queueNoted();
      if (!isAdopted) await adoptOlderKeys(store.connection, signal);
      isAdopted = true;
      if (!areKeysChecked) await logMissingKey(store, log);
      areKeysChecked = true;
      await prune(store, log);
      // Each round looks at one account, so that its cost does not grow with their number.
      const all = accounts.list();
      const account = all[round % all.length];
      if (account) await forgetSources(store, account, log);
      cursor = await store.messages.requeueOrphans(cursor);
      await finishRemovals(store);
      if (!isResealed) isResealed = await adoptFirstKey(store, log);
    } catch (error) {
      if (!(error instanceof StoreUnavailableError)) log.error({ err: error }, 'tidying the store failed');
    }
    await pause(interval, signal);
  }
}
