import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { hostname } from 'node:os';
import { lifeOf, ownIdentity, type ProcessIdentity } from '../../base/processes.js';
import { pause } from '../../base/time.js';
import type { Connection } from '../redis/connection.js';

export interface DaemonInfo {
  id: string;
  host: string;
  pid: number;
  roles: string[];
  startedAt: number;
  /** Which of `secretKeys` it seals with. */
  keyId?: string;
  /** Why the daemon still runs its old routes, templates or configuration. */
  notReloaded?: string;
}

/** What a heartbeat stores. Earlier releases stored no `process`. */
type Description = Omit<DaemonInfo, 'id'> & { process?: ProcessIdentity };

/** The time from a daemon's first heartbeat until it lapses or leaves. The daemon's leases last exactly as long. */
export interface Session {
  id: string;
  signal: AbortSignal;
}

/** A dead daemon's mailboxes are free once its heartbeat has lapsed. */
const lifetimeMs = 15_000;
const beatIntervalMs = 5000;

/** Reads the daemons whose heartbeats have not lapsed. `isDead` means that this process can see that one has ended. */
async function readDaemons(connection: Connection): Promise<{ daemon: DaemonInfo; isDead: boolean }[]> {
  const entries = await connection.script<[string, string][]>('listDaemons');
  return entries.map(([id, text]) => {
    const { process, ...about }: Description = JSON.parse(text);
    return { daemon: { id, ...about }, isDead: process !== undefined && lifeOf(process) === 'dead' };
  });
}

/** The daemons that live, or may. */
export async function listDaemons(connection: Connection): Promise<DaemonInfo[]> {
  return (await readDaemons(connection)).filter(({ isDead }) => !isDead).map(({ daemon }) => daemon);
}

/** A daemon's heartbeat. One write renews all of its leases, however many mailboxes it fetches. */
export class Heartbeat {
  readonly #about: Description;
  readonly #leaving = new AbortController();
  #session?: Session & { end(): void; lapse: NodeJS.Timeout };
  /** The session id of the latest heartbeat, which may have reached Redis even though its answer came too late. */
  #lastId?: string;
  #otherRoles: string[] = [];

  constructor(
    private readonly connection: Connection,
    roles: string[],
    keyId?: string,
  ) {
    this.#about = { host: hostname(), pid: process.pid, process: ownIdentity, roles, keyId, startedAt: Date.now() };
  }

  /** The current session. It is undefined while other daemons may think this one dead. */
  get session(): Session | undefined {
    return this.#session;
  }

  /** Whether another daemon had this role at the latest heartbeat. */
  sawOtherWith(role: string): boolean {
    return this.#otherRoles.includes(role);
  }

  async join(): Promise<void> {
    // A daemon that is restarted after a crash need not wait for its old leases to lapse.
    for (const { daemon, isDead } of await readDaemons(this.connection)) if (isDead) await this.#forget(daemon.id);
    await this.#beat();
    void this.#keepBeating();
  }

  /** Tells the other processes why a reload has failed, or that one has worked. Never rejects: the next beat tells it too. */
  async noteReload(problem?: string): Promise<void> {
    this.#about.notReloaded = problem;
    if (this.#session) await this.#beat().catch(() => {});
  }

  async leave(): Promise<void> {
    this.#leaving.abort();
    this.#session?.end();
    if (this.#lastId) await this.#forget(this.#lastId);
  }

  async #keepBeating(): Promise<void> {
    const { signal } = this.#leaving;
    for (
      await pause(beatIntervalMs, signal);
      !signal.aborted;
      await pause(this.#session ? beatIntervalMs : 500, signal)
    ) {
      await this.#beat().catch(() => {});
    }
  }

  async #beat(): Promise<void> {
    const session = this.#session;
    // A new session must not have to wait for the leases of the last one.
    if (!session && this.#lastId) await this.#forget(this.#lastId);
    if (this.#leaving.signal.aborted) return;
    const id = session?.id ?? randomUUID();
    this.#lastId = id;
    const about = JSON.stringify(this.#about);
    const others = await this.connection.script<string[] | null>('heartbeat', id, about, lifetimeMs, session ? 0 : 1);
    this.#otherRoles = (others ?? []).flatMap((other) => JSON.parse(other).roles);
    if (this.#leaving.signal.aborted) return;
    if (!session) this.#begin(id);
    else if (others) session.lapse.refresh();
    else session.end();
  }

  #begin(id: string): void {
    const ended = new AbortController();
    const end = (): void => {
      clearTimeout(lapse);
      if (this.#session?.id === id) this.#session = undefined;
      ended.abort();
    };
    const lapse = setTimeout(end, lifetimeMs);
    setMaxListeners(0, ended.signal);
    this.#session = { id, signal: ended.signal, end, lapse };
  }

  async #forget(id: string): Promise<void> {
    await this.connection.script('forgetDaemon', id);
  }
}
