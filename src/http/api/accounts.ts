import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { serverViewSchema as server } from '../../accounts/server-view.js';
import { accountSchema } from '../../accounts/settings.js';
import type { AccountView } from '../../accounts/view.js';
import { validate } from '../../base/validation.js';
import { UnknownAccountError } from '../../outbound/account.js';
import { accountStates } from '../../store/records/record.js';
import type { Services } from '../services.js';
import { sightOf } from './access.js';
import { objectIn } from './body.js';
import { ApiError } from './errors.js';
import { type Operation, paramOf } from './operation.js';

const text = z.string();

export const account = z.object({
  id: text,
  address: text,
  state: z.enum(accountStates),
  problem: text.describe('What is wrong, and what to do about it.').optional(),
  paused: z.boolean(),
  configured: z.boolean().describe('It is in the configuration, and can be changed only there.'),
  data: z.unknown().optional(),
  aliases: z.array(text),
  tagSeparator: text,
  forwarders: z.array(text),
  sources: z.record(text, server),
  transport: z.union([server, z.literal('default')]).optional(),
  dkim: z.object({ domain: text, selector: text }).optional(),
  saveSent: z.object({ source: text, folder: text.optional() }).optional(),
  watchSent: z.object({ source: text, folder: text.optional() }).optional(),
}) satisfies z.ZodType<AccountView>;

export const accountList = z.object({ accounts: z.array(account) });

const serverKeys = (types: [string, ...string[]]): z.ZodType =>
  z
    .looseObject({ type: z.enum(types) })
    .describe('It has the keys that it would have in the configuration, and names no file.');

export const accountRequest = accountSchema.extend({
  sources: z.record(text, serverKeys(['imap', 'pop3', 'graph'])).optional(),
  transport: z
    .union([serverKeys(['smtp', 'graph', 'preview']), z.literal('default').describe('Shares the top-level transport.')])
    .optional(),
});

export const accountChanges = z.strictObject(
  Object.fromEntries(
    Object.entries(accountRequest.shape).map(([key, schema]) => [key, z.union([schema, z.null()]).optional()]),
  ),
);

const listQuery = z.strictObject({ state: z.enum(accountStates).optional() });
const removalQuery = z.strictObject({
  purge: z.enum(['true', 'false']).describe('Also deletes all that is stored of it.').optional(),
});

const notFound = (): ApiError =>
  new ApiError(404, 'id: there is no such account. GET /api/accounts shows the ids.', 'id');

export function accountOperations({ accountManager: manager, log }: Services): Operation[] {
  const path = '/accounts/:id';
  const unknown = { 404: 'There is no account with this id.' };
  const conflict = { 409: 'It is in the configuration, or is still being removed.' };
  const invalid = { 400: 'A key is wrong.', ...conflict };

  async function visible(request: FastifyRequest): Promise<AccountView[]> {
    const { account: own } = sightOf(request).bearer;
    return own ? [(await manager.get(own)) ?? []].flat() : manager.list();
  }

  return [
    {
      name: 'listAccounts',
      summary: 'List the accounts, each with its state.',
      method: 'GET',
      path: '/accounts',
      query: listQuery,
      status: 200,
      answer: accountList,
      refusals: { 400: 'A parameter is wrong.' },
      async run(request) {
        const { state } = validate(listQuery, request.query);
        return { accounts: (await visible(request)).filter((each) => !state || each.state === state) };
      },
    },
    {
      name: 'getAccount',
      summary: 'Get an account with its state, and without its secrets.',
      method: 'GET',
      path,
      status: 200,
      answer: account,
      refusals: unknown,
      async run(request) {
        const id = paramOf(request, 'id');
        const found = (sightOf(request).bearer.account ?? id) === id && (await manager.get(id));
        if (!found) throw notFound();
        return found;
      },
    },
    {
      name: 'setAccount',
      summary: 'Add an account, or replace all of its keys.',
      method: 'PUT',
      path,
      body: accountRequest,
      status: 200,
      alsoAnswers: { 201: 'The account is new.' },
      answer: account,
      refusals: invalid,
      async run(request, reply) {
        const { account: written, isNew } = await manager.put(paramOf(request, 'id'), objectIn(request));
        if (isNew) log.info({ account: written.id }, 'the account was added through the API');
        reply.code(isNew ? 201 : 200);
        return written;
      },
    },
    {
      name: 'updateAccount',
      summary: 'Replace some keys of an account, and keep the others with their logins. Null removes a key.',
      method: 'PATCH',
      path,
      body: accountChanges,
      status: 200,
      answer: account,
      refusals: { ...invalid, ...unknown },
      run: (request) =>
        manager
          .update(paramOf(request, 'id'), objectIn(request))
          .catch((error) => Promise.reject(error instanceof UnknownAccountError ? notFound() : error)),
    },
    {
      name: 'removeAccount',
      summary: 'Stop an account, forget its logins and its tokens, and cancel its queued mail.',
      method: 'DELETE',
      path,
      query: removalQuery,
      status: 204,
      refusals: { 400: 'A parameter is wrong.', ...unknown, ...conflict },
      async run(request) {
        const [id, purge] = [paramOf(request, 'id'), validate(removalQuery, request.query).purge === 'true'];
        if (!(await manager.remove(id, { purge }))) throw notFound();
        log.info({ account: id, purge }, 'the account was removed through the API');
      },
    },
  ];
}
