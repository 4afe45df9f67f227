import { createHmac, randomBytes } from 'node:crypto';
import type { FastifyRequest } from 'fastify';
import type { ConsoleKeys } from '../../store/console.js';
import { type Bearer, bearerOfMade, findBearer, type TokenServices } from '../access/bearer.js';
import { isSecret } from '../token.js';

const lifetimeSeconds = 7 * 86_400;

/** Browsers share cookies among ports, and development must not log anyone out of production on the same host. */
const cookieName = ({ port }: FastifyRequest): string => (port ? `mailyard_${port}` : 'mailyard');

function cookie(request: FastifyRequest, value: string, maxAge: number): string {
  const secure = request.protocol === 'https' || request.headers.origin?.startsWith('https:') ? '; Secure' : '';
  return `${cookieName(request)}=${value}; Path=/; Max-Age=${maxAge}; HttpOnly; SameSite=Lax${secure}`;
}

export interface Session {
  id: string;
  /** Every form sends this back. */
  csrf: string;
  bearer: Bearer;
}

function sign(token: string, purpose: string, session: string): string {
  return createHmac('sha256', token).update(`${purpose} ${session}`).digest('base64url');
}

/**
 * A login is signed with its configured token, so every daemon knows it, and a new token ends it. One with a made token
 * names that token's id, is signed with the full token, and ends with its own. Only a logout is stored.
 */
export class Sessions {
  constructor(
    private readonly services: TokenServices,
    private readonly keys: ConsoleKeys,
  ) {}

  /** The Set-Cookie header that logs in. */
  open(request: FastifyRequest, token: string, { id }: Bearer): string {
    const session = `${Date.now() + lifetimeSeconds * 1000}-${randomBytes(16).toString('hex')}${id ? `_${id}` : ''}`;
    const key = id ? (this.services.tokens.all ?? '') : token;
    return cookie(request, `${session}.${sign(key, 'cookie', session)}`, lifetimeSeconds);
  }

  /** Ends a login, with every copy of its cookie. Resolves to the Set-Cookie header that forgets it. */
  async close(request: FastifyRequest, { id }: Session): Promise<string> {
    await this.keys.endSession(id, lifetimeSeconds * 1000);
    return cookie(request, '', 0);
  }

  /** The request's login, or undefined when it has none that is valid. Rejects while the store is away. */
  async find(request: FastifyRequest): Promise<Session | undefined> {
    const pattern = new RegExp(`(?:^|; *)${cookieName(request)}=((\\d+)-[\\da-f]+(?:_(\\w+))?)\\.([\\w-]+)`);
    const [, session = '', expiry, made, signature = ''] = pattern.exec(request.headers.cookie ?? '') ?? [];
    const { tokens, store } = this.services;
    const keys = made ? [tokens.all] : [tokens.all, tokens.read];
    const key = keys.find((each) => each && isSecret(signature, sign(each, 'cookie', session)));
    if (!key || Number(expiry) <= Date.now() || (await this.keys.hasEnded(session))) return undefined;
    const bearer = await (made
      ? bearerOfMade(await store.apiTokens.get(made), this.services)
      : findBearer(key, this.services));
    return bearer && { id: session, csrf: sign(key, 'csrf', session), bearer };
  }
}
