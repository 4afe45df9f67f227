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

/** The account to which a token's limits keep it. Rejects when they name something that is not there. */
export async function accountOfLimits(
  { account: named, conversation }: Pick<ApiToken, 'account' | 'conversation'>,
  store: Store,
  accounts: Pick<Accounts, 'find'>,
): Promise<string | undefined> {
  const message = conversation === undefined ? undefined : await store.messages.get(conversation);
  const account = named ?? (message && accountIdOf(message));
  if (conversation !== undefined && (!message || isEvent(message) || accountIdOf(message) !== account))
    throw new InputError('conversation', "there is no such message. Give a message's id, and name no account.");
  if (account !== undefined && !(await accounts.find(account))) throw new UnknownAccountError(account);
  return account;
}

/** Makes a token for the API. Rejects with an InputError that names the field at fault. */
export async function makeToken(
  request: unknown,
  store: Store,
  accounts: Accounts,
): Promise<WithTimes<ApiToken & { token: string }>> {
  const { expires, ...facts } = validate(tokenRequest, request);
  const account = await accountOfLimits(facts, store, accounts);
  return tokenView(await store.apiTokens.add({ ...facts, account, expiresAt: Date.now() + expires }));
}
