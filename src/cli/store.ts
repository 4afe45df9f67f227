import { Directory } from '../accounts/directory.js';
import { loadSettings } from '../daemon/config/load.js';
import type { Settings } from '../daemon/config/schema.js';
import { Requests } from '../store/erasure/requests.js';
import { type OpenOptions, Store } from '../store/store.js';

export interface GlobalOptions {
  config?: string;
}

type Work<Result> = (store: Store, settings: Settings, accounts: Directory) => Promise<Result>;

/** With no daemon to do it later, a command finishes any erasure that was killed, and clears Redis's log of deleted mail. */
async function clearDeleted(store: Store): Promise<void> {
  if ((await store.daemons()).length > 0) return;
  if ((await new Requests(store.connection).list()).length > 0)
    await (await import('../store/erasure/index.js')).finishErasures(store);
  await store.redisLog.rewriteIfDue({ isLastChance: true });
}

/** Opens the store for the length of one command. `accounts` reads those of the store only when it is asked to. */
export async function withStore<Result>(
  options: GlobalOptions,
  work: Work<Result>,
  open: OpenOptions = {},
): Promise<Result> {
  const settings = await loadSettings(options.config);
  const store = await Store.open(settings, open);
  try {
    const result = await work(store, settings, new Directory(settings, store.registry));
    // The command has done its work, so a failure here is left to the next process.
    if (!open.readOnly) await clearDeleted(store).catch(() => {});
    return result;
  } finally {
    await store.close();
  }
}

/**
 * Like `withStore`, for a command that only reads. An older store is not upgraded, so its own release can still use it.
 */
export function readingStore<Result>(options: GlobalOptions, work: Work<Result>): Promise<Result> {
  return withStore(options, work, { readOnly: true });
}
