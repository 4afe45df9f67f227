import { z } from 'zod';
import { publicView } from '../../store/records/public-view.js';
import { isMessage, threadRecords } from '../records.js';
import type { Services } from '../services.js';
import { accountOfQuery, accountQuery } from './account-query.js';
import { mailAnswers, messageAnswers } from './answers.js';
import { ApiError } from './errors.js';
import { type Operation, paramOf } from './operation.js';

const maxRecords = 1000;

export const conversation = z.object({
  id: z.string(),
  name: z.string().describe('Absent once the thread has expired and been forgotten, as is `data`.').optional(),
  data: z.unknown().optional(),
  participants: z.array(z.string()),
  records: z
    .array(
      z.union([
        (messageAnswers.record as z.ZodObject).extend({ direction: z.literal('inbound') }),
        (mailAnswers.record as z.ZodObject).extend({ direction: z.literal('outbound') }),
      ]),
    )
    .describe(`Oldest first. A longer thread gives its latest ${maxRecords}.`),
});

const unknownThread = (): ApiError =>
  new ApiError(404, "id: there is no such thread. A record's threadId names its thread.", 'id');

export function threadOperations({ store }: Services): Operation[] {
  return [
    {
      name: 'getThread',
      summary: 'Get a thread, with its inbound and outbound records together.',
      method: 'GET',
      path: '/threads/:id',
      query: accountQuery,
      status: 200,
      answer: conversation,
      refusals: { 404: 'There is no thread with this id.' },
      async run(request) {
        const [id, account] = [paramOf(request, 'id'), accountOfQuery(request)];
        const [thread, found] = await Promise.all([
          store.of(account).threads.describe(id),
          threadRecords(store, { account, threadId: id }, maxRecords),
        ]);
        if (!thread && found.length === 0) throw unknownThread();
        const records = found.map((each) => ({
          direction: isMessage(each) ? 'inbound' : 'outbound',
          ...publicView(each),
        }));
        return { id, name: thread?.name, data: thread?.data, participants: thread?.participants ?? [], records };
      },
    },
    {
      name: 'deleteThread',
      summary: 'Delete a thread with its data. Its reply addresses stop working, and its records stay.',
      method: 'DELETE',
      path: '/threads/:id',
      query: accountQuery,
      status: 204,
      refusals: { 404: 'There is no thread with this id.' },
      async run(request) {
        if (!(await store.of(accountOfQuery(request)).threads.remove(paramOf(request, 'id')))) throw unknownThread();
      },
    },
  ];
}
