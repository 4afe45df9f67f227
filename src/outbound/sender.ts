import { setMaxListeners } from 'node:events';
import { batchPerTick } from '../base/batch-per-tick.js';
import { StoreUnavailableError } from '../base/errors.js';
import { settlesWithin } from '../base/time.js';
import type { Claim, Claimed } from '../store/outbox.js';
import type { Finding, PauseChange } from '../store/transport.js';
import { type Account, mailboxesOf } from './account.js';
import { deliver } from './delivery.js';
import { RelayWatch } from './relay-watch.js';
import { forAccount, logOf, type OutboundServices } from './services.js';
import type { Transport } from './transports/transport.js';

/** A result that is not stored yet is lost in a crash, and its mail is then sent again. This bounds how many are. */
const maxInHandPerConnection = 4;

/** The longest that a daemon which is to run once waits for the transport. */
const maxWaitMs = { paused: 5000, limited: 60_000 };

/** How many more bytes of mail all the senders of a daemon may hold. A sender with nothing in hand may always take one. */
export interface Room {
  bytes: number;
}

/**
 * Sends mail through one transport from this daemon, for each account that uses it in turn. It claims only as much as the
 * transport can take at once, so claimed mail never waits, and a paused transport claims none.
 */
export class Sender {
  /** Whether mail waits for a pause or for the rate limit, and will for a while. */
  isStuck = false;
  readonly relay: RelayWatch;
  /** The claims whose results are not stored yet. A probe that is made without a mail has no id. */
  readonly #inHand = new Map<Pick<Claim, 'id' | 'name'>, Promise<void>>();
  /** The accounts that may have due mail, in the order of their turns. */
  readonly #due = new Set<string>();
  readonly #wakeAt = new Map<string, number>();
  readonly #cutOff = new AbortController();
  #freeConnections: number;
  #isStopping = false;
  #usedAt = performance.now();
  readonly #claimSoon = batchPerTick(() => this.#claimForAll().then(() => []), { oneAtATime: true });

  /** `user` is any one of the accounts that use the transport. */
  constructor(
    private readonly services: OutboundServices,
    private readonly user: Account,
    private readonly transport: Transport,
    private readonly room: Room,
  ) {
    // Each mail in hand listens to it.
    setMaxListeners(0, this.#cutOff.signal);
    const ofOwner = { ...forAccount(services, user), log: logOf(services.log, user.transportOwner.id) };
    this.relay = new RelayWatch(ofOwner, transport, this.#cutOff.signal);
    this.#freeConnections = transport.concurrency;
  }

  /** For how many milliseconds it has had nothing to do. */
  get idleFor(): number {
    return this.#inHand.size > 0 ? 0 : performance.now() - this.#usedAt;
  }

  /**
   * Claims an account's due mail for each free connection. Each mail that finishes calls this again, until none is due.
   * It never rejects.
   */
  async takeTurn(account: string): Promise<void> {
    this.#due.add(account);
    this.#usedAt = performance.now();
    await this.#claimSoon(undefined).catch((error) => this.#logFailure(error));
  }

  async renewClaims(): Promise<void> {
    if (this.#inHand.size === 0) return;
    const state = this.services.store.transportOf(this.user.transportOwner.id);
    await state
      .renew([...this.#inHand.keys()], this.user.transport?.rateLimit)
      .catch((error) => this.#logFailure(error));
  }

  /** Stops claiming, gives the mail being sent `grace` milliseconds, and then cuts it off. It never hangs. */
  async stop(grace: number): Promise<void> {
    this.#isStopping = true;
    const finished = this.#claimSoon(undefined).finally(() => Promise.all(this.#inHand.values()));
    await settlesWithin(grace, finished);
    this.#cutOff.abort();
    this.transport.close();
    await settlesWithin(1500, finished);
  }

  async #claimForAll(): Promise<void> {
    for (const id of [...this.#due]) {
      const isBehind = this.#inHand.size >= maxInHandPerConnection * this.transport.concurrency;
      if (this.#isStopping || this.#freeConnections === 0 || isBehind) return;
      this.#due.delete(id);
      const account = this.services.accounts.known(id);
      if (account && !account.paused && account.transport === this.user.transport) await this.#claim(account);
    }
  }

  async #claim(account: Account): Promise<void> {
    const { store, activity } = this.services;
    const capacity = { count: this.#freeConnections, bytes: this.room.bytes, isIdle: this.#inHand.size === 0 };
    const claimed = await store
      .outboxOf(account.id, account.transportOwner.id)
      .claim(capacity, account.transport?.rateLimit, mailboxesOf(account));
    if (claimed.hasNudged) activity.emit('nudge', account.id);
    const { claims, claimedAt, pause, isProbe, token, blockedFor = 0, wakeAt } = claimed;
    const needsPerson = pause === 'account' || pause === 'settings';
    this.isStuck = blockedFor > (needsPerson ? 0 : pause ? maxWaitMs.paused : maxWaitMs.limited);

    for (const claim of claims)
      this.#start(account, claim, (freeConnection) => this.#deliver(account, claim, claimed, freeConnection));
    if (isProbe && claims.length === 0)
      this.#start(account, { id: '', name: token }, () => this.relay.probeWithoutMail(claimed));
    if (wakeAt === undefined || wakeAt === this.#wakeAt.get(account.id)) return;
    this.#wakeAt.set(account.id, wakeAt);
    void store.mail.turns.askAt(account.id, wakeAt, wakeAt - claimedAt);
  }

  #start(
    account: Account,
    claim: Pick<Claim, 'id' | 'name' | 'record'>,
    work: (freeConnection: () => void) => Promise<void>,
  ): void {
    const { size = 0 } = claim.record ?? {};
    let hasConnection = true;
    const freeConnection = (): void => {
      if (hasConnection) this.#freeConnections++;
      hasConnection = false;
      void this.takeTurn(account.id);
    };
    this.#freeConnections--;
    this.room.bytes -= size;
    const ended = work(freeConnection).finally(() => {
      this.#inHand.delete(claim);
      this.room.bytes += size;
      freeConnection();
    });
    this.#inHand.set(claim, ended);
  }

  #deliver(account: Account, claim: Claim, claimed: Claimed, freeConnection: () => void): Promise<void> {
    const settle = (finding: Finding): Promise<PauseChange> => this.relay.settle(claim.name, claimed, finding);
    const context = { claimed, transport: this.transport, settle, freeConnection, signal: this.#cutOff.signal };
    return deliver(claim, context, forAccount(this.services, account));
  }

  #logFailure(err: unknown): void {
    if (!(err instanceof StoreUnavailableError)) this.services.log.error({ err }, 'the outbox cannot be worked on');
  }
}
