import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { validate } from '../../base/validation.js';
import { defaultAccount } from '../../store/scope.js';
import { sightOf } from './access.js';
import { accountParameter } from './operation.js';

/** The query of a route that is about something which each account has for itself, such as a thread. */
export const accountQuery = z.object({
  account: accountParameter("By default the token's account, or else 'default'."),
});

/** `inBody` is for a route that takes the account in its body too. */
export function accountOfQuery(request: FastifyRequest, inBody?: string): string {
  return sightOf(request).accountFor(inBody ?? validate(accountQuery, request.query).account) ?? defaultAccount;
}
