import type { ApiToken, ApiTokens, Power } from '../../store/api-tokens.js';
import type { MessageRecord } from '../../store/records/record.js';
import { accountIdOf } from '../../store/scope.js';

/** The key under which a handler's context has its TokenMaker. The routes may import another copy of this package. */
export const tokenMaker = Symbol.for('mailyard.tokenMaker');

/** Makes a token for the conversation of the message that is being handled. */
export type TokenMaker = (can: Power[]) => Promise<string>;

const lifetime = 3_600_000;

export function tokenMakerFor(record: MessageRecord, tokens: Pick<ApiTokens, 'add'>): TokenMaker {
  return async (can) => {
    // Each attempt has a new token. They all count as one drafter, or a retry could approve the first attempt's draft.
    const facts: Omit<ApiToken, 'id' | 'createdAt' | 'expiresAt'> = {
      name: 'webhook',
      drafter: 'webhook',
      can,
      account: accountIdOf(record),
      conversation: record.id,
    };
    return (await tokens.add({ ...facts, expiresAt: Date.now() + lifetime })).token;
  };
}
