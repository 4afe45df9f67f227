import { DamagedRecordError } from '../../base/errors.js';
import { LimitError, type Limits } from '../../message/limits.js';
import type { Message } from '../../message/message.js';
import type { Conversations } from '../../store/conversations.js';
import { decodeRecord } from '../../store/records/decode.js';
import type { AnyRecord } from '../../store/records/record.js';
import type { Account } from '../account.js';

/** The parts of a store from which a conversation is read. */
export interface ConversationStore {
  conversations: Pick<Conversations, 'turnsOf'>;
  messages: { raw(id: string): Promise<Buffer | undefined> };
  mail: { raw(id: string): Promise<Buffer | undefined> };
}

/** All that is needed to read the conversations of one account. */
export interface Reader {
  store: ConversationStore;
  account: Account;
  limits: Limits;
}

/** Only this many of a conversation's latest turns are read. */
export const maxTurns = 100;

/** Resolves to undefined when the record's bytes are gone, or are past the limits. */
export async function readTurn(record: AnyRecord, { store, account, limits }: Reader): Promise<Message | undefined> {
  try {
    const raw = await (record.type === 'mail' ? store.mail : store.messages).raw(record.id);
    return raw && (await decodeRecord(record, raw, { limits, forwarders: account.forwarders }));
  } catch (error) {
    if (error instanceof LimitError || error instanceof DamagedRecordError) return undefined;
    throw error;
  }
}

/** A record's Message-ID, and any that a relay gave it. */
export const messageIdsOf = (record: AnyRecord): string[] =>
  [record.messageId, ...((record.type === 'mail' && record.aliases) || [])].filter(Boolean);
