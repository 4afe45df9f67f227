import { z } from 'zod';
import { duration } from '../base/fields.js';
import { validate } from '../base/validation.js';
import { type Accounts, UnknownAccountError } from '../outbound/account.js';
import { type ApiToken, powers } from '../store/api-tokens.js';
import type { Store } from '../store/store.js';

export const tokenRequest = z.strictObject({
  can: z
    .array(z.enum(powers), `give a list with some of ${powers.join(', ')}`)
    .min(1, 'is empty: say what the token can do'),
  account: z.string().max(100).describe('The one account that it sees. Without this, it sees them all.').optional(),
  expires: duration.refine((time) => time <= 3650 * 86_400_000, "write at most '3650d'").prefault('365d'),
  name: z.string().min(1).max(100).describe('Your own label for it.').optional(),
});

type WithTimes<Token> = Omit<Token, 'createdAt' | 'expiresAt'> & { createdAt: string; expiresAt: string };

/** A token with its times in ISO 8601. */
export function tokenView<Token extends ApiToken>(token: Token): WithTimes<Token> {
  return {
    ...token,
    createdAt: new Date(token.createdAt).toISOString(),
    expiresAt: new Date(token.expiresAt).toISOString(),
  };
}

/** Makes a token for the API. Rejects with an InputError that names the field at fault. */
export async function makeToken(
  request: unknown,
  store: Store,
  accounts: Accounts,
): Promise<WithTimes<ApiToken & { token: string }>> {
  const { can, account, expires, name } = validate(tokenRequest, request);
  if (account !== undefined && !(await accounts.find(account))) throw new UnknownAccountError(account);
  return tokenView(
    await store.apiTokens.add({ name, can: [...new Set(can)], account, expiresAt: Date.now() + expires }),
  );
}
