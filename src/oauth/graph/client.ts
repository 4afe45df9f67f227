import { setMaxListeners } from 'node:events';
import { ConfigError } from '../../base/errors.js';
import { backoff, pause } from '../../base/time.js';
import type { RefreshTokenStore } from '../../store/refresh-tokens.js';
import { tokensOf } from '../index.js';
import { isPrivateChannel } from '../settings.js';
import type { AccessToken, Tokens } from '../tokens.js';
import { GraphError, isUnavailable, refusalOf, ThrottledError, wordsIn } from './errors.js';
import { type Answer, type Exchange, exchange, jsonIn, NoAnswerError, retryAfterIn } from './http.js';
import { Limiter, maxThrottleMs } from './limiter.js';
import type { GraphAccount, Permission } from './settings.js';

export interface GraphRequest {
  method?: 'GET' | 'POST' | 'PATCH' | 'DELETE';
  /** A path below the mailbox, such as `messages/ID`, or a link from an answer. */
  path: string;
  /** JSON, or a MIME message in base64. */
  body?: object | string;
  /** The request's purpose, such as 'read a message'. A refusal names it, and the `permission`. */
  action: string;
  permission: Permission;
  /** The request fails with 412 unless the item still has this version. */
  etag?: string;
  pageSize?: number;
  maxSize?: number;
}

const maxTries = { throttled: 5, failed: 3 };

/** The path of a message. Ids can hold `=` and `/`. */
export const messagePath = (id: string, rest = ''): string => `messages/${encodeURIComponent(id)}${rest}`;

function contentOf(body: GraphRequest['body']): Pick<Exchange, 'headers' | 'body'> {
  if (!body) return { headers: {} };
  if (typeof body === 'string') return { headers: { 'content-type': 'text/plain' }, body };
  return { headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) };
}

/** One mailbox in Microsoft Graph. It always asks for immutable ids, which last when a message is moved. */
export class GraphClient {
  private constructor(
    readonly account: GraphAccount,
    private readonly tokens: Tokens,
    private readonly limiter: Limiter,
    private readonly signal: AbortSignal,
  ) {
    setMaxListeners(0, signal);
  }

  /** `name` is the source's, or 'transport'. */
  static open(account: GraphAccount, name: string, store: RefreshTokenStore): GraphClient {
    const tokens = tokensOf(account.auth, 'graph', name, store);
    return new GraphClient(account, tokens, Limiter.of(account, store), new AbortController().signal);
  }

  /** A client whose requests are cut off when `signal` aborts. */
  until(signal: AbortSignal): GraphClient {
    return new GraphClient(this.account, this.tokens, this.limiter, signal);
  }

  /** Gives a client for a check. It shares a running daemon's limiter, but never opens the store for one. */
  forCheck(): GraphClient {
    if (this.limiter.isInUse) return this;
    return new GraphClient(this.account, this.tokens, new Limiter(this.account.auth.user), this.signal);
  }

  /** Resolves to an answer of 2xx. A POST is repeated only when Graph has said that it did not carry it out. */
  async request(request: GraphRequest): Promise<Answer> {
    const { method = 'GET', path, pageSize, maxSize, etag } = request;
    const url = this.urlOf(path);
    const { headers, body } = contentOf(request.body);
    const prefer = `IdType="ImmutableId"${pageSize ? `, odata.maxpagesize=${pageSize}` : ''}`;
    const send = async (token: AccessToken): Promise<Answer> => {
      const all = { ...headers, ...(etag && { 'if-match': etag }), prefer, authorization: `Bearer ${token.value}` };
      const answer = await this.#exchange(url, { method, headers: all, body, maxSize });
      if (answer.status < 300) return answer;
      // A proxy may quote the request that it refuses.
      return { ...answer, body: Buffer.from(answer.body.toString().replaceAll(token.value, '***')) };
    };
    const token = await this.tokens.get();
    let answer = await send(token);
    if (answer.status === 401 && !token.fresh) answer = await send(await this.tokens.get(token));
    if (answer.status >= 300) throw refusalOf(answer, this.account, request.action, request.permission);
    return answer;
  }

  async json<Shape>(request: GraphRequest): Promise<Partial<Shape>> {
    return jsonIn<Shape>(await this.request(request));
  }

  /** As `json`, but with no properties when Graph has no such thing, or takes no such request. */
  optionalJson<Shape>(request: GraphRequest): Promise<Partial<Shape>> {
    return this.json<Shape>(request).catch((error) => (isUnavailable(error) ? {} : Promise.reject(error)));
  }

  /** Puts a piece of a file to an upload session. Its URL is on another host, and is sent no token. */
  async upload(url: string, piece: Buffer, start: number, total: number): Promise<void> {
    const isSafe = url.startsWith('https:') || this.account.endpoint.startsWith('http:');
    if (!isSafe || !isPrivateChannel(url)) throw new Error('Graph gave no https:// address to upload a file to.');
    const range = `bytes ${start}-${start + piece.length - 1}/${total}`;
    const headers = { 'content-type': 'application/octet-stream', 'content-range': range };
    const answer = await this.#exchange(url, { method: 'PUT', headers, body: piece });
    // Only 201 says that the file is attached.
    if (start + piece.length < total ? answer.status < 300 : answer.status === 201) return;
    throw new GraphError(
      `Graph refused a piece of an attachment: "${wordsIn(answer)}".`,
      answer.status,
      'UploadFailed',
    );
  }

  /** Makes a URL of a path or a link. Throws for a link to another host, which would get the token. */
  urlOf(path: string): string {
    const { endpoint, auth } = this.account;
    const user = encodeURIComponent(auth.user).replace('%40', '@');
    const { origin, href } = new URL(path, `${endpoint}/v1.0/users/${user}/`);
    if (origin === new URL(endpoint).origin) return href;
    throw new ConfigError(`Graph gave a link to ${origin}, and the token goes to ${endpoint} only.`, {
      hint: 'Check endpoint.',
    });
  }

  /** Waits out short throttling, and gives a repeatable request a few tries. */
  async #exchange(url: string, request: Omit<Exchange, 'timeout' | 'signal'>): Promise<Answer> {
    const { limiter, signal, account } = this;
    for (let tries = 1; ; tries++) {
      const mayRepeat = !/^(POST|PUT)$/.test(request.method) && tries < maxTries.failed;
      let wait = 0;
      const send = async (): Promise<Answer> => {
        const answer = await exchange(url, { ...request, timeout: account.timeout, network: account.network, signal });
        if (answer.status === 429) wait = retryAfterIn(answer) ?? backoff(tries, 500, 60_000);
        if (answer.status === 503) wait = retryAfterIn(answer) ?? 0;
        limiter.throttle(wait);
        return answer;
      };
      try {
        const answer = await limiter.run(send, signal);
        if (answer.status === 429 && tries < maxTries.throttled && wait <= maxThrottleMs) continue;
        if (answer.status === 429) throw new ThrottledError(account.auth.user, wait, wordsIn(answer));
        if (answer.status < 502 || !mayRepeat) return answer;
      } catch (error) {
        if (!(error instanceof NoAnswerError && mayRepeat)) throw error;
      }
      await pause(backoff(tries, 100, 1000), signal);
    }
  }
}
