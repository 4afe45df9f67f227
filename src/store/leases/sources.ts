import { type ErrorReport, StoreUnavailableError } from '../../base/errors.js';
import type { Connection } from '../redis/connection.js';
import { scoped } from '../scope.js';

export interface SourceHealth {
  /** When the source last fetched all that there was, or stored a batch. */
  syncedAt?: number;
  /** What has gone wrong since. `needsUser` means that waiting will not end it, and `stalled` that mail is seen waiting. */
  error?: ErrorReport & { at: number; needsUser: boolean; stalled?: true };
  /** What was amiss at the last sync, though mail flows. */
  warning?: ErrorReport & { at: number };
  /** The id of the daemon that last took the source. */
  daemon?: string;
}

export interface StoredPosition {
  /** The source's name that the position is stored under. */
  source: string;
  /** The mailbox that the position is in, as that kind of source names it. */
  mailbox: string;
}

/** Asks an account's sources to try the messages that it has set apart, at its next poll. */
export async function requestRefetch(connection: Connection, account: string): Promise<void> {
  await connection.run((client) => client.hincrby(connection.key(scoped(account, 'health')), 'refetch', 1));
}

/** Who holds a source's lease, as one daemon sees it. 'none' is also the answer when its holder has died. */
export type Holder = 'self' | 'other' | 'none';

export function findHolders(
  connection: Connection,
  daemon: string,
  sources: { account: string; name: string }[],
): Promise<Holder[]> {
  return connection.script('findHolders', daemon, ...sources.flatMap(({ account, name }) => [account, name]));
}

/** The lease, position and health of each source of one account. */
export class Sources {
  constructor(
    private readonly connection: Connection,
    private readonly account: string,
  ) {}

  /** True when this daemon now holds the source, which it does for as long as its session lasts. */
  async takeLease(source: string, daemon: string): Promise<boolean> {
    return (await this.#script('takeLease', source, daemon)) === 1;
  }

  async releaseLease(source: string, daemon: string): Promise<void> {
    await this.#script('releaseLease', source, daemon);
  }

  /** Lists the stored positions, starting with the most recently used. */
  async listPositions(): Promise<StoredPosition[]> {
    const positions = await this.#script<[string, string][]>('listPositions');
    return positions.map(([source, mailbox]) => ({ source, mailbox }));
  }

  /** Frees a source's name for a position in another mailbox, and keeps the old one for adoption. */
  async archivePosition({ source, mailbox }: StoredPosition, daemon: string): Promise<void> {
    await this.#script('archivePosition', source, daemon, mailbox);
  }

  /** Moves a position to `source`. False while another daemon uses it, or when it has moved since it was listed. */
  async adoptPosition(source: string, daemon: string, former: StoredPosition): Promise<boolean> {
    return (await this.#script('adoptPosition', source, daemon, former.source, former.mailbox)) === 1;
  }

  async readPosition(source: string): Promise<Map<string, string>> {
    const key = this.#key(`position:${source}`);
    return new Map(Object.entries(await this.connection.run((client) => client.hgetall(key))));
  }

  /** The write is fenced: a daemon that has lost the lease cannot move the position of its successor. */
  async writePosition(source: string, daemon: string, changes: Record<string, string | null>): Promise<void> {
    const pairs = Object.entries(changes).map(([field, value]) => (value === null ? [field] : [field, value]));
    if (await this.#script('writePosition', source, daemon, JSON.stringify(pairs))) return;
    throw new StoreUnavailableError(`Another daemon has taken over the source ${source}.`);
  }

  async noteSync(source: string, warning?: ErrorReport): Promise<void> {
    await this.#script('noteSync', source, Date.now(), warning ? JSON.stringify({ ...warning, at: Date.now() }) : '');
  }

  async noteError(source: string, report: ErrorReport, needsUser: boolean, stalled = false): Promise<void> {
    const error = JSON.stringify({ ...report, at: Date.now(), needsUser, ...(stalled && { stalled }) });
    await this.#script('noteError', source, error);
  }

  async refetchRequests(): Promise<number> {
    return Number(await this.connection.run((client) => client.hget(this.#key('health'), 'refetch')));
  }

  /** Forgets the sources that no daemon has held since `before`, except the `configured` ones. Resolves to their names. */
  forgetUnused(before: number, configured: string[]): Promise<string[]> {
    return this.#script('forgetSources', before, JSON.stringify(configured));
  }

  async health(source: string): Promise<SourceHealth> {
    const [[synced, error, warning], daemon] = await this.connection.run((client) =>
      Promise.all([
        client.hmget(this.#key('health'), `synced:${source}`, `error:${source}`, `warning:${source}`),
        client.hget(this.#key('leases'), source),
      ]),
    );
    return {
      syncedAt: synced ? Number(synced) : undefined,
      error: error ? JSON.parse(error) : undefined,
      warning: warning ? JSON.parse(warning) : undefined,
      daemon: daemon?.replace(/^-/, '') || undefined,
    };
  }

  #key(name: string): string {
    return this.connection.key(scoped(this.account, name));
  }

  #script<Result>(name: string, ...args: (string | number)[]): Promise<Result> {
    return this.connection.script(name, this.account, ...args);
  }
}
