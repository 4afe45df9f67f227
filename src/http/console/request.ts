import { randomUUID } from 'node:crypto';
import type { FastifyRequest } from 'fastify';
import { ConsoleKeys } from '../../store/console.js';
import { may } from '../access/rules.js';
import type { HttpServices } from '../pages.js';
import { type Context, PageError } from './context.js';
import type { Session } from './session.js';

export const formTypes = ['application/x-www-form-urlencoded', 'multipart/form-data'];

export async function parseForm({ headers }: FastifyRequest, body: Buffer): Promise<FormData> {
  try {
    return await new Response(body, { headers: { 'content-type': headers['content-type'] ?? '' } }).formData();
  } catch {
    throw new PageError(400, 'Nothing was changed', 'The form arrived incomplete. Go back, and send it again.');
  }
}

const textOf = (value: unknown): string => (typeof value === 'string' ? value : '');
const entriesOf = ({ body }: FastifyRequest, name: string): unknown[] =>
  body instanceof FormData ? body.getAll(name) : [];

export const fieldOf = (request: FastifyRequest, name: string): string => textOf(entriesOf(request, name)[0]);
export const queryOf = ({ query }: FastifyRequest, name: string): string => textOf(Object(query)[name]);

export function contextOf(request: FastifyRequest, services: HttpServices, session: Session): Context {
  return {
    ...services,
    session,
    canChange: session.bearer.can === 'all',
    canApprove: may(session.bearer, 'POST /outbound/:id'),
    keys: new ConsoleKeys(services.store.connection),
    once: randomUUID(),
    param: (name) => textOf(Object(request.params)[name]),
    query: (name) => queryOf(request, name),
    field: (name) => fieldOf(request, name),
    fields: (name) => entriesOf(request, name).map(textOf),
    // A browser sends a nameless file for an input that was left empty.
    files: (name) => entriesOf(request, name).filter((entry): entry is File => entry instanceof File && !!entry.name),
  };
}
