import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ConfigError, errorText } from '../../base/errors.js';
import { type Mailboxes, peekPosition } from '../../sources/positions.js';
import type { DaemonInfo } from '../../store/leases/heartbeat.js';
import { serverProgram } from '../../store/redis/program.js';
import { refreshTokenStores } from '../../store/refresh-tokens.js';
import { Store } from '../../store/store.js';
import type { Pause } from '../../store/transport.js';
import type { Settings } from '../config/schema.js';

/** Throws unless a private Redis could start. Does not make its folder. */
function checkFirstStart(dataDir: string): void {
  const problems: string[] = [];
  try {
    serverProgram(join(dataDir, 'redis'));
  } catch (error) {
    problems.push(errorText(error));
  }
  let nearest = dataDir;
  while (!existsSync(nearest)) nearest = dirname(nearest);
  try {
    if (!statSync(nearest).isDirectory()) throw new Error(`${nearest} is not a folder`);
    accessSync(nearest, constants.W_OK | constants.X_OK);
  } catch (error) {
    const hint = 'Let this user write to it, or choose another.';
    problems.push(`dataDir: ${dataDir} cannot be used (${errorText(error)}). ${hint}`);
  }
  if (problems.length > 0) throw new ConfigError(problems.join('\n'));
}

/** The store as `check` and `dev` use it: opened at most once, and created only to keep a refresh token. */
export class TrialStore {
  #opening?: Promise<Store>;

  constructor(private readonly settings: Settings) {}

  /** Resolves to the store, or to undefined when a private Redis has never run but could be started. */
  async open(): Promise<Store | undefined> {
    const { redis, dataDir } = this.settings;
    return redis || existsSync(join(dataDir, 'redis')) ? this.openTokenStore() : void checkFirstStart(dataDir);
  }

  /** The stored position of a source, or undefined when the store cannot be read. */
  position(account: string, source: string, mailboxes: Mailboxes): Promise<Map<string, string> | undefined> {
    return this.read((store) => peekPosition(store.of(account).sources, source, mailboxes), new Map());
  }

  /** The running daemons, or undefined when the store cannot be read. */
  daemons(): Promise<DaemonInfo[] | undefined> {
    return this.read((store) => store.daemons(), []);
  }

  /** The transport's pause, or undefined when there is none or the store cannot be read. */
  pause(owner: string): Promise<Pause | undefined> {
    return this.read(async (store) => (await store.transportOf(owner).read()).pause, undefined);
  }

  /** Resolves to `withoutStore` when there is no store yet, and to undefined when it cannot be read. */
  read<Fact>(read: (store: Store) => Promise<Fact>, withoutStore: Fact): Promise<Fact | undefined> {
    return this.open()
      .then((store) => (store ? read(store) : withoutStore))
      .catch(() => undefined);
  }

  /** Opens the store, and creates it if need be: a login may use up its refresh token, and the new one must be saved. */
  readonly openTokenStore = (): Promise<Store> => {
    this.#opening ??= Store.open(this.settings, { readOnly: true });
    return this.#opening;
  };

  readonly refreshTokenStoreOf = refreshTokenStores(this.openTokenStore);

  async close(): Promise<void> {
    await (await this.#opening?.catch(() => {}))?.close();
  }
}
