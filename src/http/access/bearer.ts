import type { Accounts } from '../../outbound/account.js';
import type { Actor } from '../../outbound/compose/drafts.js';
import type { ApiToken, Power } from '../../store/api-tokens.js';
import type { Store } from '../../store/store.js';
import { type Scope, scopeOf, type Tokens, tokenKeys } from '../token.js';

/** Whoever presents a token, with what that token may do. */
export interface Bearer {
  /** How errors and timelines name the token. */
  name: string;
  can: readonly Power[] | 'all';
  /** The one account that it sees. */
  account?: string;
  /** The id of the message whose conversation is all that it sees. */
  conversation?: string;
  /** Set for a token that was made at run time. */
  id?: string;
  /** Tokens with the same `drafter` cannot approve one another's drafts. The full token has none. */
  drafter?: string;
}

export interface TokenServices {
  tokens: Tokens;
  store: Store;
  accounts: Pick<Accounts, 'find'>;
}

export const configuredBearers: Record<Scope, Bearer> = {
  all: { name: tokenKeys.all, can: 'all' },
  read: { name: tokenKeys.read, can: ['read'], drafter: tokenKeys.read },
  send: { name: tokenKeys.send, can: ['send'], drafter: tokenKeys.send },
};

export const has = ({ can }: Bearer, power: Power): boolean => can === 'all' || can.includes(power);

export const actorOf = ({ name, drafter }: Bearer): Actor => ({ label: `by ${name}`, drafter });

/** Resolves to undefined for no token. An account that has left the configuration takes its tokens with it. */
export async function bearerOfMade(
  token: ApiToken | undefined,
  { accounts, store }: TokenServices,
): Promise<Bearer | undefined> {
  if (!token || (token.account && !(await accounts.find(token.account)))) return undefined;
  if (await store.provenance.suspendsTokenOf(token.createdAt)) return undefined;
  const { id, name, can, account, conversation, drafter = id } = token;
  return { id, name: name ? `the token '${name}' (${id})` : `the token ${id}`, can, account, conversation, drafter };
}

/** Resolves to undefined for a token that is wrong, revoked or expired. */
export async function findBearer(given: string, services: TokenServices): Promise<Bearer | undefined> {
  const scope = scopeOf(given, services.tokens);
  return scope ? configuredBearers[scope] : bearerOfMade(await services.store.apiTokens.find(given), services);
}

/** The token in a request's Authorization header, or ''. */
export const tokenIn = (authorization = ''): string => /^Bearer +(.+)$/i.exec(authorization)?.[1] ?? '';

/** Why a request with this token, which `findBearer` does not know, is turned away. */
export function whyUnknown(given: string): string {
  const hint = given.startsWith('myt_')
    ? 'It may have expired, or been revoked. A restored store takes it only after `mailyard settle`.'
    : "Send 'Bearer' and http.token, or with none set, the content of the file 'token' in dataDir, unless `mailyard check` names another. Under `mailyard dev` it is 'dev/token'.";
  return `Authorization: ${given ? 'has the wrong token' : 'has no token'}. ${hint}`;
}
