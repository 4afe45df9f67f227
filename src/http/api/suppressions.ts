import { z } from 'zod';
import { canonical, isAddress } from '../../base/address.js';
import { validate } from '../../base/validation.js';
import { requireAccount } from '../../outbound/account.js';
import type { Suppression } from '../../store/suppressions.js';
import type { Services } from '../services.js';
import { accountOfQuery, accountQuery } from './account-query.js';
import { objectIn } from './body.js';
import { ApiError } from './errors.js';
import { type Operation, paramOf } from './operation.js';

export const suppressionRequest = z.strictObject({
  ...accountQuery.shape,
  address: z.string().trim().refine(isAddress, "write one bare address, such as 'ann@example.com'"),
  reason: z.string().max(1000, 'write at most 1000 characters').optional(),
});

export const suppression = z.object({
  address: z.string(),
  reason: z.string().describe('One line for each reason that it was added for.'),
  at: z.string().meta({ format: 'date-time' }),
});

export const suppressionList = z.object({ suppressions: z.array(suppression) });

const view = ({ address, reason, at }: Suppression): object => ({ address, reason, at: new Date(at).toISOString() });

export function suppressionOperations({ store, accounts }: Services): Operation[] {
  return [
    {
      name: 'listSuppressions',
      summary: 'List the addresses that get no mail, newest first.',
      method: 'GET',
      path: '/suppressions',
      query: accountQuery,
      status: 200,
      answer: suppressionList,
      refusals: {},
      run: async (request) => ({
        suppressions: (await store.of(accountOfQuery(request)).suppressions.list()).map(view),
      }),
    },
    {
      name: 'addSuppression',
      summary: 'Send no more mail to an address.',
      method: 'POST',
      path: '/suppressions',
      query: accountQuery,
      body: suppressionRequest,
      status: 201,
      answer: suppression,
      refusals: { 400: 'A field is wrong.' },
      async run(request) {
        const given = validate(suppressionRequest, objectIn(request));
        const { suppressions } = store.of((await requireAccount(accounts, accountOfQuery(request, given.account))).id);
        const added = {
          address: canonical(given.address),
          reason: given.reason || 'Added through the API.',
          at: Date.now(),
        };
        await suppressions.add(added.address, added.reason);
        const [stored = added] = await suppressions.find([added.address]);
        return view(stored);
      },
    },
    {
      name: 'removeSuppression',
      summary: 'Let an address get mail again.',
      method: 'DELETE',
      path: '/suppressions/:address',
      query: accountQuery,
      status: 204,
      refusals: { 404: 'The address is not suppressed.' },
      async run(request) {
        if (await store.of(accountOfQuery(request)).suppressions.remove(paramOf(request, 'address').trim()))
          return undefined;
        throw new ApiError(404, 'address: is not suppressed. GET /api/suppressions lists those that are.', 'address');
      },
    },
  ];
}
