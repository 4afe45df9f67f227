import { batchPerTick } from '../base/batch-per-tick.js';
import { pause } from '../base/time.js';
import type { Heartbeat } from '../store/leases/heartbeat.js';
import { findHolders, type Holder } from '../store/leases/sources.js';
import type { Store } from '../store/store.js';

/** Within this time, a daemon that has room takes a mailbox that another has let go. */
export const standbyIntervalMs = 5000;

/** How often the leases are looked at: usually, and while the store is away. */
const lookIntervalMs = { usual: standbyIntervalMs / 2, away: 500 };

/** A mailbox that no daemon has taken for this long is taken beyond our share. The others may not know its account. */
const orphanedAfterMs = 20_000;

/** Logins begin this far apart, since hundreds at once would swamp both this process and the mail server. */
const loginSpacingMs = 10;

interface Source {
  account: string;
  name: string;
}

interface Waiter extends Source {
  admit(): void;
  onRefusal?(): void;
  freeSince?: number;
}

/** The daemon's side of the accounts that have mailboxes. */
interface Duties {
  count(): number;
  /** Stops fetching for an account, and releases its leases. Its fetchers then wait here again. */
  handOver(account: string): void;
}

/**
 * Decides which mailboxes this daemon tries to take, so that the daemons share the accounts evenly. One call to the store
 * looks at all the mailboxes that wait. The leases alone decide who may fetch, so a wrong guess here does no harm.
 */
export class Roster {
  readonly #waiting = new Set<Waiter>();
  /** How many of its mailboxes are being fetched, for each account that has any. */
  readonly #held = new Map<string, number>();
  /** The fetching daemons at the last look. */
  #daemons = new Set<string>();
  #nextLoginAt = 0;
  #isAway = false;
  readonly #lookSoon = batchPerTick((waiters: Waiter[]) => this.#look(waiters).then(() => []), { oneAtATime: true });

  constructor(
    private readonly store: Store,
    private readonly heartbeat: Heartbeat,
    private readonly duties: Duties,
  ) {}

  /**
   * Waits until it is this daemon's turn to try a mailbox, or `signal` aborts. Resolves to the function that says that
   * the fetching has ended. `onRefusal` is called whenever the mailbox is left to another daemon.
   */
  async enter(source: Source, signal: AbortSignal, onRefusal?: () => void): Promise<() => void> {
    let isHeld = false;
    await new Promise<void>((resolve) => {
      const end = (): void => {
        this.#waiting.delete(waiter);
        signal.removeEventListener('abort', end);
        resolve();
      };
      const admit = (): void => {
        isHeld = true;
        this.#count(source.account, 1);
        end();
      };
      const waiter: Waiter = { ...source, admit, onRefusal };
      this.#waiting.add(waiter);
      signal.addEventListener('abort', end);
      void this.#lookSoon(waiter);
    });
    if (isHeld) await this.#awaitLoginTurn(signal);
    return () => {
      if (isHeld) this.#count(source.account, -1);
      isHeld = false;
    };
  }

  /** Looks at the waiting mailboxes until `signal` aborts. */
  async run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      await pause(this.#isAway ? lookIntervalMs.away : lookIntervalMs.usual, signal);
      const mayHaveSurplus = this.#held.size > 1 && (this.#daemons.size > 1 || this.heartbeat.sawOtherWith('fetch'));
      if (!signal.aborted && (this.#waiting.size > 0 || mayHaveSurplus)) await this.#look([...this.#waiting]);
    }
  }

  async #look(waiters: Waiter[]): Promise<void> {
    const { session } = this.heartbeat;
    const reading =
      session && Promise.all([this.store.daemons(), findHolders(this.store.connection, session.id, waiters)]);
    const [daemons, holders] = (await reading?.catch(() => undefined)) ?? [];
    this.#isAway = !daemons;
    if (!daemons || !holders) return;

    const fetching = daemons.flatMap(({ id, roles }) => (roles.includes('fetch') ? id : []));
    const share = Math.ceil(this.duties.count() / Math.max(fetching.length, 1));
    const hasNewcomer = fetching.some((id) => id !== session?.id && !this.#daemons.has(id));
    this.#daemons = new Set(fetching);
    // Only a newcomer is given accounts, or one that does not want them would be given them for ever.
    if (hasNewcomer) for (const account of [...this.#held.keys()].slice(share)) this.duties.handOver(account);
    for (const [index, waiter] of waiters.entries()) {
      if (!this.#waiting.has(waiter)) continue;
      if (this.#mayTake(waiter, holders[index], share)) waiter.admit();
      else waiter.onRefusal?.();
    }
  }

  #mayTake(waiter: Waiter, holder: Holder | undefined, share: number): boolean {
    waiter.freeSince = holder === 'none' ? (waiter.freeSince ?? performance.now()) : undefined;
    if (waiter.freeSince === undefined) return holder === 'self';
    return (
      this.#held.has(waiter.account) ||
      this.#held.size < share ||
      performance.now() - waiter.freeSince >= orphanedAfterMs
    );
  }

  #count(account: string, change: number): void {
    const count = (this.#held.get(account) ?? 0) + change;
    if (count > 0) this.#held.set(account, count);
    else this.#held.delete(account);
  }

  async #awaitLoginTurn(signal: AbortSignal): Promise<void> {
    const wait = Math.max(this.#nextLoginAt - performance.now(), 0);
    this.#nextLoginAt = performance.now() + wait + loginSpacingMs;
    if (wait > 0) await pause(wait, signal);
  }
}
