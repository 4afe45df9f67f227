import type { FastifyRequest } from 'fastify';
import type { Mailer } from '../../outbound/mailer.js';
import { findBearer, tokenIn, whyUnknown } from '../access/bearer.js';
import { actionOf, authorise } from '../access/rules.js';
import { Sight } from '../access/sight.js';
import type { HttpServices } from '../pages.js';
import type { Services } from '../services.js';
import { ApiError } from './errors.js';

const sights = new WeakMap<FastifyRequest, Sight>();

/** Refuses a request whose token is wrong or lacks the power. The body need not have been read. */
export async function checkToken(request: FastifyRequest, services: HttpServices): Promise<void> {
  const given = tokenIn(request.headers.authorization);
  const bearer = await findBearer(given, services);
  if (!bearer) throw new ApiError(401, whyUnknown(given), 'Authorization');
  if (!request.is404) authorise(bearer, actionOf(request));
  sights.set(request, new Sight(bearer, services));
}

/** What the token of a request sees. */
export function sightOf(request: FastifyRequest): Sight {
  const sight = sights.get(request);
  if (!sight) throw new TypeError('The request has not passed checkToken.');
  return sight;
}

export const mailerOf = async (request: FastifyRequest, { mailerFor }: Services): Promise<Mailer> =>
  mailerFor(await sightOf(request).caller());
