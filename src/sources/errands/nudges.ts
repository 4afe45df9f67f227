import { roles } from '../../base/part.js';
import { every } from '../../base/time.js';
import { readNudges } from '../../store/errands.js';
import type { Heartbeat } from '../../store/leases/heartbeat.js';
import type { FetchServices } from '../services.js';

const pollIntervalMs = 1000;

/** Tells the mailboxes of this daemon when their account has an errand. A nudge that is lost delays it by one poll. */
export class Nudges {
  readonly #listeners = new Map<string, Set<() => void>>();

  /** Returns the function that stops listening. */
  listen(account: string, listener: () => void): () => void {
    const listeners = this.#listeners.get(account) ?? new Set();
    this.#listeners.set(account, listeners.add(listener));
    return () => {
      if (listeners.delete(listener) && listeners.size === 0) this.#listeners.delete(account);
    };
  }

  /** Passes on this daemon's nudges, and those of the others while there are any, until `signal` aborts. */
  async run({ store, activity }: FetchServices, heartbeat: Heartbeat, signal: AbortSignal): Promise<void> {
    const nudge = (account: string): void => {
      for (const listener of this.#listeners.get(account) ?? []) listener();
    };
    let since = 0;
    activity.on('nudge', nudge);
    await every(pollIntervalMs, signal, async () => {
      if (this.#listeners.size === 0 || !roles.some((role) => heartbeat.sawOtherWith(role))) return;
      const nudged = await readNudges(store.connection, since).catch(() => undefined);
      since = nudged?.now ?? since;
      for (const account of nudged?.accounts ?? []) nudge(account);
    });
    activity.off('nudge', nudge);
  }
}
