import type { Message } from '../message/message.js';
import { decodeRecord } from '../store/records/decode.js';
import type { AnyRecord, MessageRecord } from '../store/records/record.js';
import { accountIdOf } from '../store/scope.js';
import type { Store } from '../store/store.js';
import type { Services } from './services.js';

export type { AnyRecord };

export const isMessage = (record: AnyRecord): record is MessageRecord => record.type === 'message';

/** The latest `limit` records of a thread, inbound and outbound together, oldest first. */
export async function threadRecords(
  { messages, mail }: Store,
  { account, threadId }: { account: string; threadId: string },
  limit: number,
): Promise<AnyRecord[]> {
  if (!threadId) return [];
  const pages = await Promise.all([
    messages.list({ account, threadId, limit }),
    mail.list({ account, threadId, limit }),
  ]);
  const records = pages.flatMap((page): AnyRecord[] => page.records.toReversed());
  return records.sort((one, other) => one.createdAt - other.createdAt).slice(-limit);
}

/** Decodes a record's bytes with the `forwarders` of its account, as its handler got it. Rejects with a LimitError. */
export function decodeStored(
  record: AnyRecord,
  raw: Buffer,
  { settings, accounts }: Pick<Services, 'settings' | 'accounts'>,
): Promise<Message> {
  return decodeRecord(record, raw, {
    limits: settings.limits,
    forwarders: accounts.known(accountIdOf(record))?.forwarders,
  });
}
