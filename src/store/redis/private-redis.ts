import { once } from 'node:events';
import { chmodSync, chownSync, mkdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { ConfigError, errorText } from '../../base/errors.js';
import { pause, settlesWithin } from '../../base/time.js';
import { isRoot } from '../disk.js';
import { endsTorn, lastAppendFile, repairTail } from './append-only.js';
import { type Client, connectionName } from './clients.js';
import { withFileLock } from './file-lock.js';
import { repairTool } from './program.js';
import { RedisProcess } from './redis-process.js';
import { socketIn } from './socket.js';

/** One start may find that the files need repair, the second follows the repair, and the third is a spare. */
const maxStarts = 3;

/** A redis-server of our own under `dataDir`. All Mailyard processes with that `dataDir` share it. */
export class PrivateRedis {
  readonly socket: string;
  readonly folder: string;
  readonly #lock: string;
  readonly #closeSocket: () => void;
  readonly #server: RedisProcess;

  constructor(
    dataDir: string,
    bodyBytes: number,
    private readonly warn: (warning: string) => void = console.error,
  ) {
    this.folder = join(dataDir, 'redis');
    this.#lock = join(this.folder, 'lock');
    try {
      this.#makeFolder(dataDir);
    } catch (error) {
      throw new ConfigError(`dataDir: ${dataDir} cannot be used (${errorText(error)}). Let this user write to it.`);
    }
    const socket = socketIn(this.folder);
    [this.socket, this.#closeSocket] = [socket.path, socket.close];
    this.#server = new RedisProcess(this.folder, this.socket, bodyBytes);
  }

  /** Starts the server unless it runs, and calls `connect` while no other process can stop it. */
  async join(connect: () => Promise<void>, signal?: AbortSignal): Promise<void> {
    let starts = 0;
    const tryToJoin = async (): Promise<boolean> => {
      if (signal?.aborted) return true;
      let condition = await this.#server.settledCondition();
      if (condition === 'down') {
        if (starts === maxStarts) throw this.#server.failure();
        this.#repair({ hasFailed: starts++ > 0 });
        await this.#server.start();
        condition = await this.#server.condition();
      }
      if (condition === 'loading' || condition === 'down') return false;
      await connect();
      return true;
    };
    while (!(await withFileLock(this.#lock, tryToJoin))) {
      // A large store is slow to load, so the wait happens outside the lock.
      while (!signal?.aborted && (await this.#server.condition()) === 'loading') await pause(20);
    }
  }

  /**
   * Disconnects `client`, and stops the server if no other Mailyard process is using it. Never rejects: a server that
   * cannot be asked is left for the next process to adopt. `compact` pays when Redis holds no bodies.
   */
  async leave(client: Client, { compact = false } = {}): Promise<void> {
    const ended = client.status === 'end' ? Promise.resolve() : once(client, 'end');
    client.disconnect();
    await settlesWithin(500, ended);
    const stopIfUnused = async (): Promise<void> => {
      // Each open store has one connection with our name.
      const clients = await this.#server.ask('CLIENT LIST');
      if (!clients || clients.includes(` name=${connectionName} `)) return;
      if (compact) await this.#server.compact();
      await this.#server.stop();
    };
    // If the lock is busy, its holder is joining or leaving, and will decide whether to stop the server.
    await withFileLock(this.#lock, stopIfUnused, 2000).catch(() => {});
    this.#closeSocket();
  }

  #makeFolder(dataDir: string): void {
    mkdirSync(dataDir, { recursive: true, mode: 0o700 });
    const created = mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    const { uid, gid } = statSync(dataDir);
    if (created && isRoot()) chownSync(this.folder, uid, gid);
    chmodSync(this.folder, 0o700);
  }

  /** The whole file is read only when there is a sign of damage. */
  #repair({ hasFailed }: { hasFailed: boolean }): void {
    const file = lastAppendFile(this.folder);
    const repair = file && (hasFailed || endsTorn(file)) && repairTail(file, this.folder, repairTool(this.folder));
    if (repair) this.warn(repair);
  }
}
