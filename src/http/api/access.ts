import type { FastifyRequest } from 'fastify';
import type { Caller } from '../../outbound/mailer.js';
import type { Power } from '../../store/api-tokens.js';
import type { HttpServices } from '../pages.js';
import { type Scope, scopeOf, tokenKeys } from '../token.js';
import { ApiError } from './errors.js';

/** What a route asks of a token: these powers, or to be `http.token`. A route that states nothing asks for the latter. */
export type Needs = readonly Power[] | 'all';

/** What the token of a request may do. */
export interface Bearer {
  /** How errors name the token. */
  name: string;
  can: Needs;
  /** The one account that it sees. */
  account?: string;
}

const replyRoute = 'POST /api/messages/:id/reply';

/**
 * A reply repeats the subject and may quote the text. These fields would send it to people other than the message's
 * correspondents.
 */
const redirectingFields = ['to', 'cc', 'bcc'];

const forbidden = (explanation: string): ApiError =>
  new ApiError(403, `Authorization: ${explanation}. Use http.token for this request.`, 'Authorization');

const configuredBearers: Record<Scope, Bearer> = {
  all: { name: tokenKeys.all, can: 'all' },
  read: { name: tokenKeys.read, can: ['read'] },
  send: { name: tokenKeys.send, can: ['send'] },
};

const abilities: Record<Power, string> = {
  read: 'read',
  send: 'send and reply',
  approve: 'approve and cancel',
  file: 'flag and move',
};

const allows = ({ can }: Bearer, needs: Needs): boolean =>
  can === 'all' || (needs !== 'all' && needs.every((power) => can.includes(power)));

/** The keys of the configured tokens that may use a route. */
export function configuredTokensFor(needs: Needs): string[] {
  return Object.values(configuredBearers).flatMap((bearer) => (allows(bearer, needs) ? bearer.name : []));
}

function routeOf({ method, routeOptions }: FastifyRequest): string {
  return `${method === 'HEAD' ? 'GET' : method} ${routeOptions.url}`;
}

const bearers = new WeakMap<FastifyRequest, Bearer>();

/** Who makes a request that has passed `checkToken`. */
export function bearerOf(request: FastifyRequest): Bearer {
  return bearers.get(request) ?? { name: 'a request without a token', can: [] };
}

export function callerOf(request: FastifyRequest): Caller {
  const bearer = bearerOf(request);
  return { isSendOnly: !allows(bearer, ['read']), account: bearer.account };
}

/** The account that a request is about: the one that it names, or its token's. Undefined when there is neither. */
export function accountIn(request: FastifyRequest, named: string | undefined): string | undefined {
  const { account } = bearerOf(request);
  if (account && named !== undefined && named !== account)
    throw new ApiError(403, `account: the token is for the account ${account} only`, 'account');
  return account ?? named;
}

async function findBearer(given: string, { tokens, store, accounts }: HttpServices): Promise<Bearer | undefined> {
  const scope = scopeOf(given, tokens);
  if (scope) return configuredBearers[scope];
  const token = await store.apiTokens.find(given);
  // An account that has left the configuration takes its tokens with it.
  if (!token || (token.account && !(await accounts.find(token.account)))) return undefined;
  return { name: 'this token', can: token.can, account: token.account };
}

/** Refuses a request whose token is wrong or lacks the power. The body need not have been read. */
export async function checkToken(request: FastifyRequest, services: HttpServices): Promise<void> {
  const given = /^Bearer +(.+)$/i.exec(request.headers.authorization ?? '')?.[1] ?? '';
  const bearer = await findBearer(given, services);
  if (!bearer) {
    const hint = given.startsWith('myt_')
      ? 'It may have expired, or been revoked.'
      : "Send 'Bearer' and http.token, or with none set, the content of the file 'token' in dataDir, unless `mailyard check` names another.";
    throw new ApiError(
      401,
      `Authorization: ${given ? 'has the wrong token' : 'has no token'}. ${hint}`,
      'Authorization',
    );
  }
  const { needs = 'all' } = request.routeOptions.config as { needs?: Needs };
  if (!request.is404 && !allows(bearer, needs) && bearer.can !== 'all') {
    throw forbidden(`${bearer.name} can only ${bearer.can.map((power) => abilities[power]).join(', and ')}`);
  }
  bearers.set(request, bearer);
}

/** Refuses a body that would let a send-only token read a stored message. */
export function checkBody(request: FastifyRequest): void {
  if (routeOf(request) !== replyRoute || !callerOf(request).isSendOnly) return;
  const { name: token } = bearerOf(request);
  const body = Object(request.body);
  const field = redirectingFields.find((name) => body[name]);
  if (field) throw forbidden(`${token} cannot set '${field}' on a reply, which would show the message to others`);
  // Bounces go to the From address, and answers to that or to Reply-To. Either may repeat the quote.
  // Further headers can direct answers too, as Mail-Reply-To does, or add recipients at the relay, as X-SMTPAPI does.
  const from = typeof body.from === 'object' ? body.from?.address : body.from;
  if (body.quote && (from || body.replyTo || Object.keys(body.headers ?? {}).length > 0)) {
    throw forbidden(`${token} cannot quote a message in a reply that sets a 'from' address, 'replyTo' or 'headers'`);
  }
}
