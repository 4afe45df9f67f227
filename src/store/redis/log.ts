import { readdir, readFile, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { errorText, StoreUnavailableError } from '../../base/errors.js';
import { pause } from '../../base/time.js';
import { baseFile } from './append-only.js';
import { serverOf } from './clients.js';
import type { Connection } from './connection.js';

/**
 * How long after one rewrite the next is due, in milliseconds. A person's deletion brings it forward, but less so in a
 * store of over `largeBytes`, where each rewrite is costly. docs/retention.md states the bounds that follow.
 */
const intervals = { pruned: 86_400_000, deleted: 30_000, deletedInLarge: 600_000 };
const largeBytes = 100 * 2 ** 20;

/** What a Redis or a backup that was killed leaves of a snapshot. */
const leftover = /^(?:temp-.*\.(?:aof|rdb)|dump\.rdb)$/;

/** Redis's append-only log, which keeps all that was deleted until it is rewritten. */
export class RedisLog {
  #failedAt = 0;

  /** `folder` is that of the private Redis, if the store is in one. */
  constructor(
    private readonly connection: Connection,
    private readonly folder?: string,
  ) {}

  get isPrivate(): boolean {
    return this.folder !== undefined;
  }

  /** Rewrites the log from what Redis holds now, and waits for that. If Redis does not, it resolves to a sentence on that. */
  async rewrite(signal?: AbortSignal): Promise<string | undefined> {
    const startedAt = Date.now();
    const deletions = await this.#deletions();
    const failure = await this.#askAndWait(signal);
    if (failure) {
      this.#failedAt = Date.now();
      const hint = this.folder
        ? `See ${join(this.folder, 'redis.log')}, and that its disk has room. A daemon tries again.`
        : 'Run BGREWRITEAOF on it yourself.';
      return `Redis did not rewrite its append-only file, which still holds the deleted data (${failure}). ${hint}`;
    }
    await this.#removeLeftovers(startedAt);
    if (deletions) await this.connection.script('settleDeletions', deletions);
    return undefined;
  }

  /** Rewrites the private Redis's log if it is time. A process that is about to end passes `isLastChance`. */
  async rewriteIfDue({
    isLastChance = false,
    signal,
  }: {
    isLastChance?: boolean;
    signal?: AbortSignal;
  } = {}): Promise<string | undefined> {
    const base = this.folder && baseFile(this.folder);
    // Another process's rewrite may have just replaced the file.
    const made = base && (await stat(base).catch(() => undefined));
    if (!made || Date.now() - this.#failedAt < intervals.deletedInLarge) return undefined;
    const age = Math.abs(Date.now() - (made.birthtimeMs || made.mtimeMs));
    const afterDeletion = isLastChance ? 0 : made.size > largeBytes ? intervals.deletedInLarge : intervals.deleted;
    const isDue = age >= intervals.pruned || (age >= afterDeletion && (await this.#deletions()) !== null);
    return isDue ? this.rewrite(signal) : undefined;
  }

  /** Removes those of the private Redis's copies of torn writes whose bytes `holds` is true of. */
  async removeTorn(holds: (bytes: Buffer) => boolean): Promise<void> {
    for (const file of await this.#files(/^torn-\d+\.aof$/))
      if (holds(await readFile(file))) await rm(file, { force: true });
  }

  #deletions(): Promise<string | null> {
    return this.connection.run((client) => client.hget(this.connection.key('meta'), 'deletions'));
  }

  /** Resolves to why the log was not rewritten. A rewrite that is under way began too early, so it does not count. */
  async #askAndWait(signal?: AbortSignal): Promise<string | undefined> {
    const { connection } = this;
    const { unbroken } = connection;
    const server = await connection.run((client) => serverOf(client, connection.key('meta')));
    const awaitIdle = async (): Promise<string> => {
      for (; ; await pause(20)) {
        signal?.throwIfAborted();
        const info = await connection.run(() => server.info('persistence'));
        if (!/^aof_rewrite_(?:in_progress|scheduled):1/m.test(info)) return info;
      }
    };
    const ask = (): Promise<string> =>
      server.bgrewriteaof().then(
        () => '',
        (error) => (error?.name === 'ReplyError' ? errorText(error) : Promise.reject(error)),
      );
    let refusal: string;
    do {
      if (/^aof_enabled:0/m.test(await awaitIdle())) return undefined;
      refusal = await connection.run(ask);
    } while (/already in progress/i.test(refusal));
    if (refusal) return refusal;
    const info = await awaitIdle();
    if (unbroken.aborted) throw new StoreUnavailableError('Redis went away while it rewrote its log.');
    return /^aof_last_bgrewrite_status:err/m.test(info) ? 'the rewrite failed' : undefined;
  }

  async #removeLeftovers(before: number): Promise<void> {
    const files = await this.#files(leftover);
    if (files.length === 0 || (await this.connection.run((client) => client.exists(this.connection.key('backup')))))
      return;
    for (const file of files) {
      const written = await stat(file).catch(() => undefined);
      if (written && written.mtimeMs < before) await rm(file, { force: true });
    }
  }

  async #files(pattern: RegExp): Promise<string[]> {
    const { folder } = this;
    return folder ? (await readdir(folder)).filter((name) => pattern.test(name)).map((name) => join(folder, name)) : [];
  }
}
