import type { FastifyRequest } from 'fastify';
import type { AnyRecordStore } from '../../store/records/record-store.js';
import { accountIdOf } from '../../store/scope.js';
import type { Store } from '../../store/store.js';
import type { AnyRecord } from '../records.js';
import { bearerOf } from './access.js';
import { ApiError } from './errors.js';
import { paramOf } from './operation.js';

/** Inbound messages or outbound mail, as the API names them. */
export interface Collection {
  recordStore: AnyRecordStore;
  path: string;
  /** The singular and plural nouns from which operation names are made. */
  one: string;
  many: string;
}

export const collectionsOf = ({ messages, mail }: Store): Record<'messages' | 'mail', Collection> => ({
  messages: { recordStore: messages, path: '/messages', one: 'Message', many: 'Messages' },
  mail: { recordStore: mail, path: '/mail', one: 'Mail', many: 'Mail' },
});

export function unknownId({ one }: Collection): Record<number, string> {
  return { 404: `There is no ${one.toLowerCase()} with this id.` };
}

export function notFound({ one, path }: Collection): ApiError {
  return new ApiError(404, `id: there is no such ${one.toLowerCase()}. GET /api${path} shows the ids.`, 'id');
}

/** The record that the request's path names. One of another account than the token's counts as unknown. */
export async function findRecord(collection: Collection, request: FastifyRequest): Promise<AnyRecord> {
  const record = await collection.recordStore.get(paramOf(request, 'id'));
  const { account } = bearerOf(request);
  if (!record || (account && accountIdOf(record) !== account)) throw notFound(collection);
  return record;
}
