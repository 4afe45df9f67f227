import type { Message } from '../../message/message.js';
import { isEvent } from '../../store/records/record.js';
import type { AnyRecordStore } from '../../store/records/record-store.js';
import { type AnyRecord, decodeStored, isMessage } from '../records.js';
import { type Context, PageError } from './context.js';

/** The first part of a record's path. */
export type Direction = 'inbound' | 'outbound';

export const directionOf = (record: AnyRecord): Direction => (isMessage(record) ? 'inbound' : 'outbound');

/** Whose words a record has. What a colleague sent by hand is stored as a message, and is ours all the same. */
export const sideOf = (record: AnyRecord): Direction =>
  isMessage(record) && !record.sentByHand ? 'inbound' : 'outbound';

export const pathOf = (record: AnyRecord): string => `/${directionOf(record)}/${record.id}`;

export const subjectOf = ({ subject }: AnyRecord): string => subject.trim() || '(no subject)';

/** Whether a message is kept from its handler on purpose. */
export const isHeld = (record: AnyRecord): boolean =>
  record.state === 'held' || (isMessage(record) && record.spam?.held === true);

export const recordStoreOf = ({ store }: Context, direction: Direction): AnyRecordStore =>
  direction === 'inbound' ? store.messages : store.mail;

function gone(): PageError {
  return new PageError(
    404,
    'Not here',
    'The store has nothing with this id. It may have been deleted, or have expired.',
  );
}

/** The record that the request's path names. */
export async function findRecord(context: Context, direction: Direction): Promise<AnyRecord> {
  const record = await recordStoreOf(context, direction).get(context.param('id'));
  if (!record) throw gone();
  return record;
}

export async function readRaw(context: Context, record: AnyRecord): Promise<Buffer> {
  if (isMessage(record) && record.leftInMailbox) {
    throw new PageError(404, 'Not here', 'The message is still in its mailbox. Its page says why.');
  }
  if (isMessage(record) && isEvent(record))
    throw new PageError(
      404,
      'Not here',
      `${record.delivery ? 'A delivery report' : 'An account change'} has no content.`,
    );
  const raw = await recordStoreOf(context, directionOf(record)).raw(record.id);
  if (!raw) throw gone();
  return raw;
}

/** Rejects with a LimitError for a message that is past the limits. */
export async function readMessage(context: Context, record: AnyRecord): Promise<Message> {
  return decodeStored(record, await readRaw(context, record), context);
}

/** Links open only in the developer's own mail, where following one is the point of a preview. */
export const hasLiveLinks = ({ development }: Context, record: AnyRecord): boolean => development && !isMessage(record);
