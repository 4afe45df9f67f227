import type { Connection } from './redis/connection.js';
import { freeMemory } from './redis/server-checks.js';
import { defaultAccount, unscoped } from './scope.js';
import type { Retention } from './settings.js';

export interface Usage {
  bytes: number;
  /** The bytes of queued, held and failed mail, and of threads, which are never pruned. */
  pinned: number;
  /** The part of `pinned` that threads take, if there are any. */
  threadData?: number;
  budget: number;
}

/** What the budget refuses, or is about to drop. */
export interface Pressure {
  /** Whether pinned bytes leave no room for new messages. */
  isFull: boolean;
  /** A sender whose messages were recently refused, because their pinned bytes fill their share. */
  refusedSender?: { address: string; account: string; bytes: number };
  /** The messages that no handler has seen. `oldest` is when the next one to expire was set aside. */
  unread: { count: number; oldest?: number; isOverShare: boolean };
  /** How far the clock is ahead of the time that pruning goes by. */
  clockJump: number;
}

export interface Pruned {
  more: boolean;
  /** How many messages were pruned before any handler saw them. `examples` gives the id and sender of some. */
  unread: number;
  examples: string[];
  /** How far the clock has just jumped ahead. */
  clockJump: number;
}

/** The fraction of Redis's available memory to use. The rest lets handlers commit while the sources are paused. */
const memoryShare = 0.75;

/** As in lua/includes/budget.lua. */
const [share, smallShare] = [0.1, 0.01];

/** A paused source resumes only below this fraction of the budget, so it does not reconnect for each freed message. */
const nearlyFull = 0.9;

/** Duplicate detection remembers one message for each `bytesForEach` bytes of the budget, and at least `min`. */
const identities = { bytesForEach: 2048, min: 500_000 };

/** For how long a refused sender is reported. A mail server tries again within that time. */
const refusalMemory = 2 * 3_600_000;

/** How much the store may keep, and what it does keep. */
export class Budget {
  /** The configured retention, with a smaller size while Redis is short of memory. */
  readonly retention: Retention;

  constructor(
    private readonly connection: Connection,
    private readonly configured: Retention,
  ) {
    this.retention = { ...configured };
  }

  /**
   * Lowers the size to what fits under Redis's `maxmemory`, or raises it again. A Redis that would be full even without
   * our finished mail is not helped by pruning, so then the mail is kept.
   */
  async fitToMemory(): Promise<void> {
    const [counts, free] = await Promise.all([this.#read('bytes', 'pinned', 'packed'), freeMemory(this.connection)]);
    const [bytes = 0, pinned = 0, packed = 0] = counts.map(Number);
    // Bodies in packs take none of that memory, so each free byte of it makes room for several bytes of mail.
    const available = bytes + free * (bytes > packed ? bytes / (bytes - packed) : 1);
    const fitting = available > pinned ? Math.floor(available * memoryShare) : Number.POSITIVE_INFINITY;
    this.retention.size = Math.min(this.configured.size, fitting);
  }

  /** Removes a batch of what is too old or over the budget. */
  async prune(): Promise<Pruned> {
    const { age, size } = this.retention;
    const maxIdentities = Math.max(Math.floor(size / identities.bytesForEach), identities.min);
    const args = [age, size, 500, maxIdentities];
    const [more, unread, examples, clockJump] = await this.connection.script<[number, number, string[], number]>(
      'prune',
      ...args,
    );
    return { more: more === 1, unread, examples, clockJump };
  }

  async usage(): Promise<Usage> {
    const [bytes = 0, pinned = 0, threadData] = (await this.#read('bytes', 'pinned', 'threadData')).map(Number);
    return { bytes, pinned, threadData: threadData || undefined, budget: this.retention.size };
  }

  /** Whether a paused source of this account should try again. */
  async hasRoom(account = defaultAccount): Promise<boolean> {
    const { pinned, budget } = await this.usage();
    const limit = JSON.stringify({ size: budget, prunes: true });
    return pinned < budget * nearlyFull && (await this.connection.script('hasAccountRoom', account, limit)) === 1;
  }

  async pressure(): Promise<Pressure> {
    const { size } = this.retention;
    const key = this.connection.key('expiry:last');
    const [[refused, refusedOwner, ...numbers], count, [, oldest]] = await Promise.all([
      this.#read('refused', 'refusedOwner', 'bytes', 'pinned', 'unread', 'trustedTime', 'jumpTime'),
      this.connection.run((client) => client.zcard(key)),
      this.connection.run((client) => client.zrangebyscore(key, 0, Date.now(), 'WITHSCORES', 'LIMIT', 0, 1)),
    ]);
    const [bytes = 0, pinned = 0, unread = 0, trustedTime = 0, jumpTime = 0] = numbers.map(Number);
    const [pinnedThen = 0, budgetThen = 0] = refused?.split(' ').map(Number) ?? [];
    return {
      isFull: pinned >= size * nearlyFull || (pinned >= pinnedThen && size <= budgetThen),
      refusedSender: refusedOwner ? await this.#refusedSender(refusedOwner) : undefined,
      unread: {
        count,
        oldest: oldest ? Number(oldest) : undefined,
        isOverShare: unread > size * share && bytes > size * 0.75,
      },
      clockJump: jumpTime && jumpTime - trustedTime,
    };
  }

  async #refusedSender(note: string): Promise<Pressure['refusedSender']> {
    const owner = note.slice(note.indexOf(' ') + 1);
    const { account, name: address } = unscoped(owner);
    if (Date.now() - Number.parseInt(note, 10) > refusalMemory) return undefined;
    const pinnedIn = async (tier: string): Promise<number> =>
      Number(await this.connection.run((client) => client.zscore(this.connection.key(`shares:${tier}`), owner)));
    const bytes = (await pinnedIn('stuck')) + (await pinnedIn('queued'));
    return bytes > this.retention.size * smallShare ? { address, account, bytes } : undefined;
  }

  #read(...fields: string[]): Promise<(string | null)[]> {
    return this.connection.run((client) => client.hmget(this.connection.key('meta'), ...fields));
  }
}
