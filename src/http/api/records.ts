import { z } from 'zod';
import { DamagedRecordError, InputError } from '../../base/errors.js';
import { jsonBytes } from '../../base/json.js';
import { validate } from '../../base/validation.js';
import { readInTurns } from '../../message/in-turns.js';
import { type MessageJson, messageJson } from '../../message/json.js';
import { LimitError } from '../../message/limits.js';
import { publicView } from '../../store/records/public-view.js';
import { mailStates, messageStates } from '../../store/records/record.js';
import { isCursor } from '../../store/search/cursor.js';
import type { Query } from '../../store/search/index.js';
import { timeBounds } from '../../store/search/times.js';
import type { AnyRecord } from '../records.js';
import { decodeStored } from '../records.js';
import type { Services } from '../services.js';
import { sightOf } from './access.js';
import { mailAnswers, messageAnswers, type RecordAnswers } from './answers.js';
import { type Collection, collectionsOf, findRecord, notFound, unknownId } from './collection.js';
import { contentOperations } from './content.js';
import { ApiError } from './errors.js';
import { accountParameter, type Operation, paramOf } from './operation.js';

const text = (description: string): z.ZodOptional<z.ZodString> => z.string().max(1000).describe(description).optional();
const limitError = 'write a number from 1 to 200';

/** How long one request goes on reading bodies. */
const timeoutMs = 10_000;

const listFields = {
  account: accountParameter('Only this account.'),
  q: text('Words from names, addresses, the subject, file names and any text. All must occur.'),
  ...timeBounds,
  threadId: text("Only this conversation, of `account` or else of 'default'."),
  limit: z.coerce.number(limitError).int(limitError).min(1, limitError).max(200, limitError).default(50),
  cursor: z
    .string()
    .refine(isCursor, "give the 'next' of the page before")
    .describe('The `next` of the page before.')
    .transform(Number)
    .optional(),
};

const mailQuery = z.strictObject({ state: z.enum(mailStates).optional(), ...listFields });

const messageQuery = z.strictObject({
  state: z.enum(messageStates).optional(),
  route: text("The route's name, as `mailyard routes` shows it."),
  source: text("The source's key in the configuration."),
  ...listFields,
});

type ListQuery = z.ZodObject & z.ZodType<Query<AnyRecord['state']>>;

/** Returns undefined for a message that exceeds the limits, so that its record stays readable. */
async function decoded(record: AnyRecord, raw: Buffer, services: Services): Promise<MessageJson | undefined> {
  try {
    return messageJson(await readInTurns(await decodeStored(record, raw, services)));
  } catch (error) {
    if (error instanceof LimitError) return undefined;
    throw error;
  }
}

function asConflict(error: unknown): never {
  throw error instanceof InputError ? new ApiError(409, error.message, 'id') : error;
}

function operationsOn(
  collection: Collection,
  query: ListQuery,
  answers: RecordAnswers,
  services: Services,
): Operation[] {
  const { recordStore, path, one, many } = collection;
  const { log } = services;
  const noun = one.toLowerCase();
  const unknown = unknownId(collection);
  return [
    {
      name: `list${many}`,
      summary: `List ${many.toLowerCase()}, newest first.`,
      method: 'GET',
      path,
      query,
      status: 200,
      answer: answers.page,
      refusals: { 400: 'A parameter is wrong.' },
      async run(request) {
        const given = validate<Query<AnyRecord['state']>>(query, request.query);
        const { hits, next, incomplete, unreadable } = await sightOf(request).search([collection.type], {
          ...given,
          deadline: Date.now() + timeoutMs,
        });
        const records = hits.map(({ record }) => publicView(record));
        return {
          records,
          next: next?.toString(),
          incomplete: incomplete || undefined,
          unreadable: unreadable || undefined,
        };
      },
    },
    {
      name: `get${one}`,
      summary: `Get the record of one ${noun}, with its decoded content.`,
      method: 'GET',
      path: `${path}/:id`,
      status: 200,
      answer: answers.detail,
      refusals: unknown,
      async run(request, reply) {
        const record = await findRecord(collection, request);
        // A record that has lost its body must still be able to say so.
        const raw = await recordStore
          .raw(record.id)
          .catch((error) => (error instanceof DamagedRecordError ? undefined : Promise.reject(error)));
        const json = await jsonBytes({ ...publicView(record), message: raw && (await decoded(record, raw, services)) });
        reply.type('application/json; charset=utf-8');
        return json;
      },
    },
    {
      name: `delete${one}`,
      summary: `Delete one ${noun} for good, with its bytes.`,
      method: 'DELETE',
      path: `${path}/:id`,
      status: 204,
      refusals: one === 'Mail' ? { ...unknown, 409: 'It is being sent.' } : unknown,
      async run(request) {
        const id = paramOf(request, 'id');
        if (!(await recordStore.remove(id).catch(asConflict))) throw notFound(collection);
        log.info({ id }, 'deleted through the API');
      },
    },
    ...contentOperations(collection, services),
    {
      name: `retry${one}`,
      summary: `Queue one ${noun} again.`,
      method: 'POST',
      path: `${path}/:id/retry`,
      status: 202,
      answer: answers.record,
      refusals: { ...unknown, 409: 'It is being worked on, or has nothing to retry.' },
      async run(request) {
        const record = await recordStore.retry(paramOf(request, 'id')).catch(asConflict);
        if (!record) throw notFound(collection);
        return publicView(record);
      },
    },
  ];
}

export function recordOperations(services: Services): Operation[] {
  const { messages, mail } = collectionsOf(services.store);
  return [
    ...operationsOn(messages, messageQuery, messageAnswers, services),
    ...operationsOn(mail, mailQuery, mailAnswers, services),
  ];
}
