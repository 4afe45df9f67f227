import { setMaxListeners } from 'node:events';
import type { Part } from '../base/part.js';
import { Semaphore } from '../base/semaphore.js';
import { settlesWithin } from '../base/time.js';
import { forAccount } from '../outbound/services.js';
import type { Heartbeat } from '../store/leases/heartbeat.js';
import { backlogOf } from './backlog.js';
import { Nudges } from './errands/nudges.js';
import { Fetcher } from './fetcher.js';
import { openMailboxes } from './mailboxes.js';
import { Roster } from './roster.js';
import type { FetchAccount, FetchServices } from './services.js';

export interface Fetchers extends Part {
  /** Under `once`, resolves to the mailboxes' errors when all of them have been fetched. */
  ended: Promise<unknown[]>;
  /**
   * Under `once`, fetches again each mailbox that has been given an errand. Resolves to their errors, or to undefined if
   * none had an errand.
   */
  runErrands?(): Promise<unknown[] | undefined>;
}

/** The fetchers of one account, as it was when they started. */
interface Run {
  fetchers: Fetcher[];
  stopping: AbortController;
  /** Resolves when each mailbox that would leave out old mail has made its first run. */
  firstRuns: Promise<unknown>;
}

type Running = Run & { ended: Promise<unknown> };

/** The longest that a start waits for first runs. */
const firstRunTimeoutMs = 3000;

/** How many mailboxes a single run fetches at a time. */
const maxAtOnce = 50;

const hasMailboxes = ({ paused, sources }: FetchAccount): boolean =>
  !paused && Object.values(sources).some((source) => 'pollInterval' in source);

/** Prepares a fetcher for each mailbox of an account. */
async function prepare(
  given: FetchServices,
  account: FetchAccount,
  heartbeat: Heartbeat,
  nudges?: Nudges,
): Promise<Run> {
  const services = forAccount(given, account);
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const mailboxes = await openMailboxes(account, services.refreshTokenStoreOf(account.id));
  const leavesOut = (name: string): boolean => {
    const source = account.sources[name];
    return (
      account.isConfigured &&
      source !== undefined &&
      'after' in source &&
      backlogOf(source, Number.POSITIVE_INFINITY) === 'none'
    );
  };
  const { sources } = services.store.of(account.id);
  const positions = [...mailboxes.keys()].some(leavesOut) ? await sources.listPositions().catch(() => []) : [];
  const firstRuns: Promise<void>[] = [];
  const fetchers = [...mailboxes].map(([name, mailbox]) => {
    const log = services.log.child({ source: name });
    let onOutcome: (() => void) | undefined;
    if (leavesOut(name) && !positions.some((position) => mailbox.owns(position.mailbox))) {
      firstRuns.push(new Promise((resolve) => (onOutcome = resolve)));
    }
    return new Fetcher({
      ...services,
      heartbeat,
      nudges,
      name,
      mailbox,
      mailboxes,
      log,
      signal: stopping.signal,
      onOutcome,
    });
  });
  return { fetchers, stopping, firstRuns: Promise.all(firstRuns) };
}

/** Keeps fetchers running for every account, as accounts come, change and go. */
class Supervisor {
  private readonly roster: Roster;
  /** Each account's latest run. A new one starts only when the one before it has ended. */
  readonly #runs = new Map<string, Promise<Running | undefined>>();
  readonly #stopping = new AbortController();
  readonly #nudges = new Nudges();

  constructor(
    private readonly services: FetchServices,
    private readonly heartbeat: Heartbeat,
  ) {
    const count = (): number => services.accounts.list().filter(hasMailboxes).length;
    this.roster = new Roster(services.store, heartbeat, { count, handOver: (id) => void this.restart(id) });
  }

  async start(): Promise<void> {
    const { accounts } = this.services;
    accounts.onChange((id) => void this.restart(id));
    void this.roster.run(this.#stopping.signal);
    void this.#nudges.run(this.services, this.heartbeat, this.#stopping.signal);
    const runs = await Promise.all(accounts.list().map(({ id }) => this.restart(id)));
    // Mail that is sent once the daemon has started must not be taken for old mail, and left out.
    await settlesWithin(firstRunTimeoutMs, Promise.all(runs.map((run) => run?.firstRuns)));
  }

  restart(id: string): Promise<Run | undefined> {
    const { services, heartbeat, roster } = this;
    const former = this.#runs.get(id);
    const next = (async () => {
      const old = await former;
      old?.stopping.abort();
      await old?.ended;
      await Promise.all(old?.fetchers.map((fetcher) => fetcher.release()) ?? []);
      const account = services.accounts.known(id);
      if (!account || !hasMailboxes(account)) return undefined;
      const run = await prepare(services, account, heartbeat, this.#nudges);
      if (this.#stopping.signal.aborted) return undefined;
      return { ...run, ended: Promise.all(run.fetchers.map((fetcher) => fetcher.run(roster))) };
    })();
    this.#runs.set(id, next);
    void next.then((run) => !run && this.#runs.get(id) === next && this.#runs.delete(id));
    return next;
  }

  async stop(grace: number): Promise<void> {
    this.#stopping.abort();
    const end = async (starting: Promise<Running | undefined>): Promise<void> => {
      const run = await starting;
      run?.stopping.abort();
      await run?.ended;
    };
    await settlesWithin(grace, Promise.all([...this.#runs.values()].map(end)));
  }
}

/** Starts a fetcher for each mailbox. With `once`, each fetches what is waiting and then ends. */
export async function startFetching(services: FetchServices, heartbeat: Heartbeat, once: boolean): Promise<Fetchers> {
  if (!once) {
    const supervisor = new Supervisor(services, heartbeat);
    await supervisor.start();
    return { ended: Promise.resolve([]), stop: (grace) => supervisor.stop(grace) };
  }
  const runs = await Promise.all(
    services.accounts
      .list()
      .filter(hasMailboxes)
      .map((account) => prepare(services, account, heartbeat)),
  );
  const places = new Semaphore(maxAtOnce);
  const fetchers = runs.flatMap((run) => run.fetchers);
  async function fetchEach(chosen: Fetcher[]): Promise<unknown[]> {
    const results = await Promise.allSettled(chosen.map((fetcher) => places.run(() => fetcher.once())));
    return results.flatMap((result) => (result.status === 'rejected' ? [result.reason] : []));
  }
  let pass = fetchEach(fetchers);
  return {
    ended: pass,
    async runErrands() {
      const haveErrands = await Promise.all(fetchers.map((fetcher) => fetcher.hasErrands()));
      if (!haveErrands.includes(true)) return undefined;
      pass = fetchEach(fetchers.filter((_, index) => haveErrands[index]));
      return pass;
    },
    async stop(grace) {
      for (const { stopping } of runs) stopping.abort();
      await settlesWithin(grace, pass);
    },
  };
}
