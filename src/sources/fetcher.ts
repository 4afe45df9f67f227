import { setMaxListeners } from 'node:events';
import { untagged } from '../base/address.js';
import { ConfigError, reportOf, StoreUnavailableError } from '../base/errors.js';
import { backoff, pause } from '../base/time.js';
import { identify } from '../message/identity.js';
import { ErrandStore } from '../store/errands.js';
import type { Heartbeat, Session } from '../store/leases/heartbeat.js';
import type { Sources } from '../store/leases/sources.js';
import { StoredErrands } from './errands/index.js';
import type { Nudges } from './errands/nudges.js';
import { claimPosition, formerPositions, type Mailboxes } from './positions.js';
import { type Roster, standbyIntervalMs } from './roster.js';
import { acceptingSent } from './sent-folder/accept.js';
import { sentWatchOf } from './sent-folder/source.js';
import type { SourceServices } from './services.js';
import { SetApart } from './set-apart.js';
import {
  type Accept,
  type Errands,
  InterruptedError,
  type Mailbox,
  type MailboxContext,
  StalledError,
} from './source.js';

interface FetchContext extends SourceServices {
  name: string;
  mailbox: Mailbox;
  mailboxes: Mailboxes;
  heartbeat: Heartbeat;
  nudges?: Nudges;
  /** Aborts when the daemon stops, or stops fetching for this account. */
  signal: AbortSignal;
  /** Is called whenever the mailbox has synced, has failed, or is found to be another daemon's. */
  onOutcome?: () => void;
}

/** The first and the longest wait after a failure. Providers lock accounts that keep trying a wrong password. */
const waits = { server: [500, 120_000], user: [10_000, 300_000], store: [250, 10_000] } as const;

/** A run that lasts this long ends a streak of short runs, during which the server is redialled ever more slowly. */
const steadyRunMs = 10_000;
const maxRedialDelayMs = 5000;

/** How often in a row `once` starts again after a break, and how long it waits for the store each time. */
const resumption = { maxTries: 5, wait: 10_000 };

/** The connection broke, or the heartbeat lapsed, as it does when the process is too busy to send one. */
class LostTouchError extends StoreUnavailableError {
  constructor() {
    super('The daemon lost touch with the store for a while. Fetching goes on from the stored position.');
  }
}

/** Runs one mailbox on behalf of the daemon: holds its lease, records its health, and starts it again when it fails. */
export class Fetcher {
  /** How many runs have failed since the last sync. */
  #failures = 0;
  /** How many runs in a row were short and brought no mail. */
  #shortRuns = 0;
  /** Whether `once` has fetched the mailbox. */
  #hasFetched = false;

  readonly #sources: Sources;

  constructor(private readonly context: FetchContext) {
    this.#sources = context.store.of(context.account.id).sources;
  }

  /** Fetches until the daemon stops. Never rejects, so that one source cannot take another down. */
  async run(roster: Roster): Promise<void> {
    const { account, name, signal, onOutcome } = this.context;
    while (!signal.aborted) {
      const leave = await roster.enter({ account: account.id, name }, signal, onOutcome);
      const started = Date.now();
      try {
        if (signal.aborted || (await this.#fetch(false).finally(leave))) continue;
        onOutcome?.();
        await pause(standbyIntervalMs, signal);
      } catch (error) {
        if (signal.aborted) return;
        this.#shortRuns = Date.now() - started < steadyRunMs ? this.#shortRuns + 1 : 1;
        await this.#report(error);
        await this.#waitAfter(error);
      } finally {
        leave();
      }
    }
  }

  /** Lets another daemon have the mailbox at once. Call it when `run` has ended. Never rejects. */
  async release(): Promise<void> {
    const { name, heartbeat } = this.context;
    if (heartbeat.session) await this.#sources.releaseLease(name, heartbeat.session.id).catch(() => {});
  }

  /** Fetches what is waiting, unless another daemon has the mailbox. Rejects with what went wrong. */
  async once(): Promise<void> {
    for (;;) {
      try {
        const { heartbeat, store, log } = this.context;
        const { session } = heartbeat;
        this.#hasFetched = await this.#fetch(true);
        if (this.#hasFetched) return;
        // A daemon whose heartbeat has lapsed is refused the lease too, though nobody else may have it.
        if (!(await store.daemons()).some(({ id }) => id === session?.id)) throw new LostTouchError();
        return log.info('another daemon is fetching this source');
      } catch (error) {
        await this.#report(error);
        if (++this.#shortRuns > resumption.maxTries) throw error;
        if (error instanceof InterruptedError) continue;
        if (!(error instanceof LostTouchError && (await this.#regainsTouch()))) throw error;
      }
    }
  }

  /** Whether `once` has fetched the mailbox, and a look or an action has become due since. */
  async hasErrands(): Promise<boolean> {
    const { store, account, name, mailbox, signal } = this.context;
    if (!this.#hasFetched || signal.aborted) return false;
    const { needsLook, nextIn } = await new ErrandStore(store.connection, account.id, name).read(0);
    return needsLook || (mailbox.canAct === true && nextIn === 0);
  }

  async #regainsTouch(): Promise<boolean> {
    const { heartbeat, store, signal } = this.context;
    for (const deadline = Date.now() + resumption.wait; Date.now() < deadline && !signal.aborted; await pause(100)) {
      const daemons = store.connection.client.status === 'ready' ? await store.daemons().catch(() => []) : [];
      if (daemons.some(({ id }) => id === heartbeat.session?.id)) return true;
    }
    return false;
  }

  /** Takes the lease and runs the mailbox. Resolves to false when another daemon has it. */
  async #fetch(once: boolean): Promise<boolean> {
    const { account, name, mailbox, mailboxes, store, heartbeat, nudges, signal } = this.context;
    const { session } = heartbeat;
    if (!session || !(await this.#sources.takeLease(name, session.id))) return false;
    if (!(await claimPosition(this.#sources, name, session.id, mailboxes))) return false;
    const { unbroken } = store.connection;
    const signals = [signal, session.signal, unbroken];
    const ended = new AbortController();
    setMaxListeners(0, ended.signal);
    const end = (): void => ended.abort();
    for (const each of signals) each.addEventListener('abort', end);
    const errands = new StoredErrands(this.context, name, session.id, once);
    const stopListening = nudges?.listen(account.id, () => errands.nudge());
    try {
      if (!signals.some(({ aborted }) => aborted))
        await mailbox.run(this.#mailboxContext(session, unbroken, ended.signal, once, errands));
    } finally {
      stopListening?.();
      errands.close();
      for (const each of signals) each.removeEventListener('abort', end);
    }
    if (!signal.aborted && (session.signal.aborted || unbroken.aborted)) throw new LostTouchError();
    return true;
  }

  #mailboxContext(
    session: Session,
    unbroken: AbortSignal,
    signal: AbortSignal,
    once: boolean,
    errands: Errands,
  ): MailboxContext {
    const { account, name, mailboxes, store, settings, log, accept, heartbeat } = this.context;
    const setApart = new SetApart(store, name, log, account.id);
    let noted: { at: number; warning?: string } = { at: 0 };
    const isSent = sentWatchOf(account.sources[name]) !== undefined;
    const acceptAll: Accept = async (arrivals) => {
      await accept(name, arrivals, account);
      this.#shortRuns = 0;
    };
    return {
      log,
      errands,
      signal,
      once,
      maxSize: settings.limits.size,
      knownFor: settings.retention.identity,
      accept: isSent ? acceptingSent(acceptAll, store, account.id) : acceptAll,
      senderOf: ({ raw }) => untagged(identify(raw, undefined, account.forwarders)[isSent ? 'addressee' : 'author']),
      tooLarge: (place, size) => setApart.tooLarge(place, size, settings.limits),
      setApart: (message) => setApart.unfetched(message),
      recovered: (key) => setApart.recovered(key),
      refetchRequests: () => this.#sources.refetchRequests(),
      mayRemove: () => store.provenance.isSettled(),
      hasStandby: () => heartbeat.sawOtherWith('fetch'),
      formerPositions: () => formerPositions(this.#sources, mailboxes),
      position: {
        read: () => this.#sources.readPosition(name),
        // After a failover the position in memory may be past mail that the new master never got.
        write: (changes) =>
          unbroken.aborted
            ? Promise.reject(new LostTouchError())
            : this.#sources.writePosition(name, session.id, changes),
      },
      synced: (warning) => {
        if (this.#failures > 0) log.info('the source works again');
        this.#failures = 0;
        this.context.onOutcome?.();
        if (Date.now() - noted.at < 500 && warning?.message === noted.warning) return;
        noted = { at: Date.now(), warning: warning?.message };
        this.#sources.noteSync(name, warning && reportOf(warning, this.context.blank)).catch(() => {});
      },
    };
  }

  async #report(error: unknown): Promise<void> {
    const { name, blank, log } = this.context;
    const report = reportOf(error, blank);
    const needsUser = error instanceof ConfigError;
    this.#failures++;
    this.context.onOutcome?.();
    const stalled = error instanceof StalledError;
    log[needsUser || stalled || this.#failures > 3 ? 'error' : 'warn'](
      { reason: report.message },
      'the source is paused',
    );
    await this.#sources.noteError(name, report, needsUser, stalled).catch(() => {});
  }

  /** Releases the lease, as the fault may be this machine's. Resolves to the time that a standby needs to take it. */
  async #letGo(): Promise<number> {
    const { name, store, heartbeat } = this.context;
    const { session } = heartbeat;
    if (!session) return 0;
    await this.#sources.releaseLease(name, session.id);
    const hasStandby = (await store.daemons()).some(({ id, roles }) => id !== session.id && roles.includes('fetch'));
    return hasStandby ? 1.5 * standbyIntervalMs : 0;
  }

  async #waitAfter(error: unknown): Promise<void> {
    const { store, signal } = this.context;
    const blame = error instanceof StoreUnavailableError ? 'store' : error instanceof ConfigError ? 'user' : 'server';
    const [first, maxDelayMs] = waits[blame];
    const redial = blame === 'server' ? backoff(this.#shortRuns, first, maxRedialDelayMs) : 0;
    const handover = blame === 'store' ? 0 : await this.#letGo().catch(() => 0);
    await pause(Math.max(backoff(this.#failures, first, maxDelayMs), redial, handover), signal);
    if (blame !== 'store') return;
    // The mail server is left alone until the store is back and has some room.
    while (!signal.aborted && !(await store.hasRoom(this.context.account.id).catch(() => false)))
      await pause(500, signal);
  }
}
