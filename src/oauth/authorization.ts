import { hash, randomBytes } from 'node:crypto';
import { ConfigError } from '../base/errors.js';
import { GrantRefusedError, type Issued, parametersOf, requestToken } from './endpoint.js';
import type { Account } from './refresher.js';

/** What a run must remember from its request to the provider's answer. */
export interface Run {
  redirectUri: string;
  state: string;
  verifier: string;
}

export const newVerifier = (): string => randomBytes(32).toString('base64url');

function loopbackRun({ oauth2 }: Account, port: number): Run {
  const redirectUri = `http://${oauth2.redirectHost ?? '127.0.0.1'}:${port}`;
  return { redirectUri, state: randomBytes(16).toString('base64url'), verifier: newVerifier() };
}

/** One run of the authorization-code flow (RFC 6749, 4.1) with PKCE (RFC 7636). */
export class Authorization {
  readonly #run: Run;

  /** Given a port, it starts a run that is redirected to loopback (RFC 8252). */
  constructor(
    private readonly account: Account,
    run: Run | number,
  ) {
    this.#run = typeof run === 'number' ? loopbackRun(account, run) : run;
  }

  /** The page on which the user consents. */
  url(endpoint: string, scope: string): string {
    const { user, oauth2 } = this.account;
    const url = new URL(endpoint);
    const parameters = parametersOf({
      ...oauth2.loginParameters,
      response_type: 'code',
      client_id: oauth2.clientId,
      redirect_uri: this.#run.redirectUri,
      scope,
      login_hint: user,
      state: this.#run.state,
      code_challenge: hash('sha256', this.#run.verifier, 'base64url'),
      code_challenge_method: 'S256',
    });
    for (const [name, value] of parameters) url.searchParams.set(name, value);
    return url.href;
  }

  /** The provider's answer in a redirected URL, if it is the answer to this very run. */
  answerIn(redirected: string): URLSearchParams | undefined {
    const answer = new URLSearchParams(/\?([^#\s'"]*)/.exec(redirected)?.[1]);
    return answer.get('state') === this.#run.state && (answer.has('code') || answer.has('error')) ? answer : undefined;
  }

  trade(code: string, scope?: string): Promise<Issued> {
    return requestToken(this.account.oauth2, {
      grant_type: 'authorization_code',
      code,
      scope,
      code_verifier: this.#run.verifier,
      redirect_uri: this.#run.redirectUri,
    });
  }

  /** Trades the answer for a refresh token. `scope` narrows the access token that comes with it. */
  async redeem(answer: URLSearchParams, scope?: string): Promise<string> {
    const code = answer.get('code');
    if (!code) {
      const reason = [answer.get('error'), answer.get('error_description')].filter(Boolean).join(': ');
      throw new ConfigError(
        `The provider gave no access: "${reason.slice(0, 500)}". Correct that, and run mailyard login again.`,
      );
    }
    const { refreshToken } = await this.trade(code, scope).catch((error) => {
      throw error instanceof GrantRefusedError ? new ConfigError(`${error.message} Log in again.`) : error;
    });
    if (refreshToken) return refreshToken;
    throw new ConfigError(
      'The provider gave no refresh token. Most want offline_access in auth.oauth2.scope for that.',
    );
  }
}
