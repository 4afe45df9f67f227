import { z } from 'zod';
import { powers } from '../../store/api-tokens.js';
import { makeToken, tokenRequest, tokenView } from '../made-tokens.js';
import type { Services } from '../services.js';
import { objectIn } from './body.js';
import { ApiError } from './errors.js';
import { type Operation, paramOf } from './operation.js';

const time = z.string().meta({ format: 'date-time' });

export const token = z.object({
  id: z.string(),
  name: z.string().optional(),
  can: z.array(z.enum(powers)),
  account: z.string().optional(),
  conversation: z.string().optional(),
  createdAt: time,
  expiresAt: time,
});

export const newToken = token.extend({ token: z.string().describe('The secret, which is given only this once.') });

export const tokenList = z.object({ tokens: z.array(token) });

const notFound = (): ApiError => new ApiError(404, 'id: there is no such token. GET /api/tokens shows the ids.', 'id');

export function tokenOperations({ store, accounts }: Services): Operation[] {
  const unknown = { 404: 'There is no token with this id.' };
  return [
    {
      name: 'createToken',
      summary: 'Make a token that can do less, or sees only one account or one conversation.',
      method: 'POST',
      path: '/tokens',
      body: tokenRequest,
      status: 201,
      answer: newToken,
      refusals: { 400: 'A field is wrong.' },
      run: (request) => makeToken(objectIn(request), store, accounts),
    },
    {
      name: 'listTokens',
      summary: 'List the tokens that have been made and are still good, newest first.',
      method: 'GET',
      path: '/tokens',
      status: 200,
      answer: tokenList,
      refusals: {},
      run: async () => ({ tokens: (await store.apiTokens.list()).map(tokenView) }),
    },
    {
      name: 'getToken',
      summary: 'Get what a token may do.',
      method: 'GET',
      path: '/tokens/:id',
      status: 200,
      answer: token,
      refusals: unknown,
      async run(request) {
        const found = await store.apiTokens.get(paramOf(request, 'id'));
        if (!found) throw notFound();
        return tokenView(found);
      },
    },
    {
      name: 'revokeToken',
      summary: 'Revoke a token, at once and on every daemon.',
      method: 'DELETE',
      path: '/tokens/:id',
      status: 204,
      refusals: unknown,
      async run(request) {
        if (!(await store.apiTokens.remove(paramOf(request, 'id')))) throw notFound();
      },
    },
  ];
}
