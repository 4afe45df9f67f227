import { z } from 'zod';
import { erasePerson } from '../../accounts/erase.js';
import { isAddress } from '../../base/address.js';
import { validate } from '../../base/validation.js';
import { reasons } from '../../store/erasure/report.js';
import type { Services } from '../services.js';
import { objectIn } from './body.js';
import { ApiError } from './errors.js';
import { accountParameter, type Operation } from './operation.js';

export const erasureRequest = z.strictObject({
  address: z.string().trim().refine(isAddress, "write one bare address, such as 'ann@example.com'"),
  account: accountParameter('Only this account. Without it, the address is erased in all of them.'),
  dryRun: z.boolean().describe('Only list what would be erased.').optional(),
});

export const erasure = z.object({
  dryRun: z.boolean(),
  records: z.array(
    z.object({
      type: z.enum(['message', 'mail']),
      id: z.string(),
      account: z.string(),
      state: z.string(),
      from: z.string(),
      subject: z.string(),
      why: z.enum(reasons),
      isOthers: z.boolean().describe('Whether someone else wrote it, or is among its recipients.'),
    }),
  ),
  threads: z.array(
    z.object({
      id: z.string(),
      account: z.string(),
      isKept: z.boolean().describe('Whether it goes on without the address.'),
    }),
  ),
  traces: z.array(z.object({ kind: z.string(), count: z.number().int() })),
  unreached: z.array(z.string()).describe('What is left to you, each as a sentence.'),
});

export function erasureOperations({ store, accounts }: Services): Operation[] {
  return [
    {
      name: 'erase',
      summary: 'Remove all that is stored from, to or about an address. It answers when that is done.',
      method: 'POST',
      path: '/erase',
      body: erasureRequest,
      status: 200,
      answer: erasure,
      refusals: { 400: 'A field is wrong, or the address is one of our own.' },
      async run(request) {
        // Were it ignored, `?dryRun=true` would erase for good.
        const [misplaced] = Object.keys(Object(request.query));
        if (misplaced) throw new ApiError(400, 'This takes no query. Give every field in the body.', misplaced);
        const { address, ...options } = validate(erasureRequest, objectIn(request));
        return erasePerson(store, accounts, address, options);
      },
    },
  ];
}
