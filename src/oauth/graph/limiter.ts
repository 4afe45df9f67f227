import { hash, randomUUID } from 'node:crypto';
import { Semaphore } from '../../base/semaphore.js';
import { pause, settlesWithin } from '../../base/time.js';
import type { RefreshTokenStore } from '../../store/refresh-tokens.js';
import { RequestSlots, slotLifetime } from '../../store/request-slots.js';
import { scoped } from '../../store/scope.js';
import { ThrottledError } from './errors.js';
import type { GraphAccount } from './settings.js';

/** Graph's limit for one application and mailbox. */
export const requestsAtOnce = 4;

/** A caller fails rather than wait for longer than this, so that the throttling shows as a problem. */
export const maxThrottleMs = 10_000;

const waitForStore = 2000;

/** The limiters by mailbox. A daemon has one RefreshTokenStore for each account, by which they are kept apart. */
const limiters = new WeakMap<RefreshTokenStore, Map<string, Limiter>>();

/**
 * Keeps the requests for one mailbox within Graph's limit, and holds them all back while Graph throttles. Daemons count
 * their requests together through the store. While the store is away each counts alone, so that a half uploaded mail
 * gets finished.
 */
export class Limiter {
  /** Whether any request has come through this limiter. */
  isInUse = false;
  readonly #local = new Semaphore(requestsAtOnce);
  #throttledUntil = 0;

  constructor(
    private readonly user: string,
    private readonly openSlots?: () => Promise<RequestSlots>,
  ) {}

  static of({ endpoint, auth }: GraphAccount, store: RefreshTokenStore): Limiter {
    const facts = [endpoint, 'oauth2' in auth ? auth.oauth2.clientId : '', auth.user.toLowerCase()];
    const id = hash('sha256', JSON.stringify(facts)).slice(0, 32);
    const openSlots = async (): Promise<RequestSlots> => {
      const { connection, account } = await store();
      return new RequestSlots(connection, scoped(account, id), requestsAtOnce);
    };
    const known = limiters.get(store) ?? new Map<string, Limiter>();
    const limiter = known.get(id) ?? new Limiter(auth.user, openSlots);
    limiters.set(store, known.set(id, limiter));
    return limiter;
  }

  /** Holds all requests back for a while. Call it from within `run`, which tells the other daemons. */
  throttle(milliseconds: number): void {
    this.#throttledUntil = Math.max(this.#throttledUntil, performance.now() + milliseconds);
  }

  run<Result>(request: () => Promise<Result>, signal: AbortSignal): Promise<Result> {
    this.isInUse = true;
    return this.#local.run(async () => {
      const slots = await this.openSlots?.().catch(() => undefined);
      const holder = randomUUID();
      const renewal = setInterval(() => slots?.take(holder).catch(() => {}), slotLifetime / 5);
      try {
        await this.#awaitTurn(slots, holder, signal);
        return await request();
      } finally {
        clearInterval(renewal);
        if (slots) await settlesWithin(waitForStore, slots.free(holder, this.#throttledFor));
      }
    });
  }

  get #throttledFor(): number {
    return Math.max(Math.ceil(this.#throttledUntil - performance.now()), 0);
  }

  async #awaitTurn(slots: RequestSlots | undefined, holder: string, signal: AbortSignal): Promise<void> {
    for (let looks = 1; ; looks++) {
      signal.throwIfAborted();
      const place = await slots?.take(holder).catch(() => undefined);
      const wait = Math.max(place?.throttledFor ?? 0, this.#throttledFor);
      if (wait > maxThrottleMs) throw new ThrottledError(this.user, wait);
      if (wait === 0 && (!place || place.isTaken)) return;
      await pause(wait || Math.min(looks * 5, 100), signal);
    }
  }
}
