import { z } from 'zod';
import { InputError } from '../base/errors.js';
import { duration } from '../base/fields.js';
import { validate } from '../base/validation.js';
import { type Accounts, UnknownAccountError } from '../outbound/account.js';
import { type ApiToken, powerList } from '../store/api-tokens.js';
import { isEvent } from '../store/records/record.js';
import { accountIdOf } from '../store/scope.js';
import type { Store } from '../store/store.js';

export const tokenRequest = z.strictObject({
  can: powerList,
  conversation: z
    .string()
    .max(100)
    .describe("A message's id. The token sees only its conversation, and writes only to its people.")
    .optional(),
  account: z.string().max(100).describe('The one account that it sees. Without this, it sees them all.').optional(),
  expires: duration.refine((time) => time <= 3650 * 86_400_000, "write at most '3650d'").prefault('365d'),
  name: z.string().min(1).max(100).describe('Your own label for it.').optional(),
});

type WithTimes<Token> = Omit<Token, 'createdAt' | 'expiresAt'> & { createdAt: string; expiresAt: string };

/** A token with its times in ISO 8601. */
export function tokenView<Token extends ApiToken>(token: Token): WithTimes<Token> {
  return {
    ...token,
    drafter: undefined,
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
  const { expires, ...facts } = validate(tokenRequest, request);
  const message = facts.conversation === undefined ? undefined : await store.messages.get(facts.conversation);
  const account = facts.account ?? (message && accountIdOf(message));
  if (facts.conversation !== undefined && (!message || isEvent(message) || accountIdOf(message) !== account))
    throw new InputError('conversation', "there is no such message. Give a message's `id`, and leave out `account`.");
  if (account !== undefined && !(await accounts.find(account))) throw new UnknownAccountError(account);
  return tokenView(await store.apiTokens.add({ ...facts, account, expiresAt: Date.now() + expires }));
}
