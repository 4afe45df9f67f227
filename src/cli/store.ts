import { Directory } from '../accounts/directory.js';
import { loadSettings } from '../daemon/config/load.js';
import type { Settings } from '../daemon/config/schema.js';
import { type OpenOptions, Store } from '../store/store.js';

export interface GlobalOptions {
  config?: string;
}

type Work<Result> = (store: Store, settings: Settings, accounts: Directory) => Promise<Result>;

/** Opens the store for the length of one command. `accounts` reads those of the store only when it is asked to. */
export async function withStore<Result>(
  options: GlobalOptions,
  work: Work<Result>,
  open: OpenOptions = {},
): Promise<Result> {
  const settings = await loadSettings(options.config);
  const store = await Store.open(settings, open);
  try {
    return await work(store, settings, new Directory(settings, store.registry));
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
