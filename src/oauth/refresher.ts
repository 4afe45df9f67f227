import { hash, randomUUID } from 'node:crypto';
import { ConfigError, MailyardError, StoreUnavailableError } from '../base/errors.js';
import { pause, settlesWithin } from '../base/time.js';
import { type GrantStore, type RefreshTokenStore, RefreshTokens, type Turn } from '../store/refresh-tokens.js';
import { GrantRefusedError, type Issued, requestToken } from './endpoint.js';
import type { OAuth2Settings } from './settings.js';
import { LoginNeededError } from './tokens.js';

export interface Account {
  user: string;
  oauth2: OAuth2Settings;
}

/** How long a daemon waits for its turn to refresh. That is longer than the turn of a daemon that has died. */
const turnTimeoutMs = 40_000;
const waitForStore = 5000;

/** A long queue of mail must not take a dead grant to the token server once for each mail. */
const refusalMemory = 60_000;

const digest = (text: string): string => hash('sha256', text).slice(0, 32);

/** Gives a key that is the same for every source and transport with this account and client. */
export function grantId({ user, oauth2 }: Account): string {
  return digest(JSON.stringify([oauth2.tokenUrl, oauth2.clientId, user.toLowerCase()]));
}

export function refreshTokensOf(store: GrantStore, account: Account): RefreshTokens {
  const { refreshToken } = account.oauth2;
  return new RefreshTokens(store, grantId(account), refreshToken && digest(refreshToken));
}

/** The refresh-token grant (RFC 6749, 6), taken in turns with every other daemon. Calls must not overlap. */
export class Refresher {
  readonly #holder = randomUUID();
  #ending: Promise<void> = Promise.resolve();
  #refused?: { token: string; error: Error; until: number };

  constructor(
    private readonly account: Account,
    private readonly scope: string | undefined,
    private readonly refreshTokenStore: RefreshTokenStore,
    /** The name that the user is told to give to `mailyard login`. */
    private readonly target: string,
  ) {}

  /** Resolves only once the next refresh token is stored. */
  async refresh(): Promise<Issued> {
    await this.#turnEnded();
    const tokens = refreshTokensOf(await this.refreshTokenStore(), this.account);
    const turn = await this.#takeTurn(tokens);
    let next: string | undefined;
    try {
      const token = tokens.tokenOf(turn) ?? this.account.oauth2.refreshToken;
      const issued = await this.#spend(token);
      next = issued.refreshToken ?? token;
      return issued;
    } finally {
      this.#ending = tokens.endTurn(turn, next);
      await this.#turnEnded();
    }
  }

  async #turnEnded(): Promise<void> {
    if (await settlesWithin(waitForStore, this.#ending)) return this.#ending;
    throw new StoreUnavailableError('The store is away, so the refresh token is held in memory.', {
      hint: 'Bring the store back.',
    });
  }

  async #takeTurn(tokens: RefreshTokens): Promise<Turn> {
    for (const deadline = performance.now() + turnTimeoutMs; performance.now() < deadline; await pause(100)) {
      const turn = await tokens.takeTurn(this.#holder);
      if (turn) return turn;
    }
    throw new MailyardError(`Other daemons are busy renewing the token of ${this.account.user}.`, {
      hint: 'This usually passes.',
    });
  }

  async #spend(token: string | undefined): Promise<Issued> {
    const { account, scope, target } = this;
    if (!token) throw new LoginNeededError(`There is no refresh token for ${account.user}.`, target);
    if (this.#refused?.token === token && Date.now() < this.#refused.until) throw this.#refused.error;
    try {
      return await requestToken(account.oauth2, { grant_type: 'refresh_token', refresh_token: token, scope });
    } catch (thrown) {
      const error = thrown instanceof GrantRefusedError ? new LoginNeededError(thrown.message, target) : thrown;
      if (error instanceof ConfigError) this.#refused = { token, error, until: Date.now() + refusalMemory };
      throw error;
    }
  }
}
