import { setTimeout as wait } from 'node:timers/promises';
import { ConfigError, StoreUnavailableError } from '../base/errors.js';
import type { Connection } from './redis/connection.js';
import { scoped } from './scope.js';
import { isSealed, type Sealer } from './sealer.js';

/** Where one account's refresh tokens are kept. */
export interface GrantStore {
  connection: Connection;
  account: string;
  /** Absent when there is no key, or when an older release must still be able to read the tokens. */
  sealer?: Sealer;
}

/** Opens the store that keeps the refresh tokens. A token may work only once, so it is always the configured store. */
export type RefreshTokenStore = () => Promise<GrantStore>;

/** Gives each account its RefreshTokenStore, and the same one whenever it is asked again. */
export function refreshTokenStores(
  open: () => Promise<{ of(account: string): GrantStore }>,
): (account: string) => RefreshTokenStore {
  const stores = new Map<string, RefreshTokenStore>();
  return (account) => {
    const store = stores.get(account) ?? (async () => (await open()).of(account));
    stores.set(account, store);
    return store;
  };
}

/** The key of a grant's tokens, which is also the context that they are sealed with. */
export const grantKey = (account: string, id: string): string => scoped(account, `grant:${id}`);

/** One holder's right to spend a refresh token. */
export interface Turn {
  holder: string;
  /** The line of tokens that it may continue. */
  line: string;
  /** The newest of that line as it is stored, or ''. */
  stored: string;
}

/** Longer than a token request may take. */
const turnLength = 25_000;

/** A turn may have lapsed only because the store was away. Its holder gets this long to hand in what it has. */
const lastCall = 3000;

/**
 * The refresh tokens of one user and client. Each configured token starts a line of successors, named by `origin`,
 * so that daemons with an old and a new configuration never undo each other's work. With no origin, the newest line is
 * used.
 */
export class RefreshTokens {
  constructor(
    private readonly store: GrantStore,
    private readonly id: string,
    private readonly origin = '',
  ) {}

  /** Resolves to undefined while another holder has the turn. Safe to repeat. */
  async takeTurn(holder: string): Promise<Turn | undefined> {
    const taken = await this.#run<[string, string] | null>(
      'takeRefreshTurn',
      this.origin,
      holder,
      turnLength,
      lastCall,
    );
    return taken ? { holder, line: taken[0], stored: taken[1] } : undefined;
  }

  /** The token that a turn may spend, if any is stored. Throws a ConfigError when it cannot be unsealed. */
  tokenOf({ stored }: Turn): string | undefined {
    if (!isSealed(stored)) return stored || undefined;
    if (this.store.sealer) return this.store.sealer.open(stored, grantKey(this.store.account, this.id));
    throw new ConfigError('The stored refresh token is sealed, and there is no key.', { hint: 'Put secretKeys back.' });
  }

  /**
   * Ends a turn, storing `token` unless a login has replaced its predecessor meanwhile. The token may be the only copy,
   * so this waits for the store as long as the process lives, though it never keeps the process alive.
   */
  async endTurn(turn: Turn, token = ''): Promise<void> {
    const sealed = token && (await this.#seal(token));
    for (;;) {
      try {
        return await this.#run('endRefreshTurn', turn.line, turn.holder, turn.stored, sealed);
      } catch (error) {
        if (!(error instanceof StoreUnavailableError) || this.store.connection.client.status === 'end') throw error;
        await wait(250, undefined, { ref: false });
      }
    }
  }

  /** Stores the token of a new login. */
  async replace(token: string): Promise<void> {
    await this.#run('replaceRefreshToken', this.origin, await this.#seal(token));
  }

  async #seal(token: string): Promise<string> {
    return (await this.store.sealer?.seal(token, grantKey(this.store.account, this.id))) ?? token;
  }

  async #run<Result>(script: string, ...args: (string | number)[]): Promise<Result> {
    try {
      return await this.store.connection.script<Result>(script, this.store.account, this.id, ...args);
    } catch (error) {
      // The cause is dropped, because ioredis attaches the command's arguments to it, and they include the token.
      throw new StoreUnavailableError((error as Error).message);
    }
  }
}
