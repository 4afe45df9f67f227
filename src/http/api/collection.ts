import type { FastifyRequest } from 'fastify';
import type { RecordType } from '../../store/records/record.js';
import type { AnyRecordStore } from '../../store/records/record-store.js';
import type { Store } from '../../store/store.js';
import type { AnyRecord } from '../records.js';
import { sightOf } from './access.js';
import { ApiError } from './errors.js';
import { paramOf } from './operation.js';

/** Inbound messages or outbound mail, as the API names them. */
export interface Collection {
  type: RecordType;
  recordStore: AnyRecordStore;
  path: string;
  /** The singular and plural nouns from which operation names are made. */
  one: string;
  many: string;
}

export const collectionsOf = ({ messages, mail }: Store): Record<'messages' | 'mail', Collection> => ({
  messages: { type: 'message', recordStore: messages, path: '/messages', one: 'Message', many: 'Messages' },
  mail: { type: 'mail', recordStore: mail, path: '/mail', one: 'Mail', many: 'Mail' },
});

export function unknownId({ one }: Collection): Record<number, string> {
  return { 404: `There is no ${one.toLowerCase()} with this id.` };
}

export function notFound({ one, path }: Collection): ApiError {
  return new ApiError(404, `id: there is no such ${one.toLowerCase()}. GET /api${path} shows the ids.`, 'id');
}

/** The record that the request's path names. One that the token may not see counts as unknown. */
export async function findRecord(collection: Collection, request: FastifyRequest): Promise<AnyRecord> {
  const record = await sightOf(request).find(collection.type, paramOf(request, 'id'));
  if (!record) throw notFound(collection);
  return record;
}
