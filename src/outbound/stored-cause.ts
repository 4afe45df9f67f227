import { canonical } from '../base/address.js';
import { InputError } from '../base/errors.js';
import type { Limits } from '../message/limits.js';
import type { Message } from '../message/message.js';
import { decodeRecord } from '../store/records/decode.js';
import type { Deliveries } from '../store/records/deliveries.js';
import type { MailStore } from '../store/records/mail.js';
import type { MessageStore } from '../store/records/messages.js';
import type { AnyRecord, MailRecord, MessageRecord } from '../store/records/record.js';
import type { NewReplyToken, StoredReplyToken, ThreadEntry, ThreadStore } from '../store/records/reply-token.js';
import { accountIdOf } from '../store/scope.js';
import { currentTokenOf, recognizeThread } from '../threads/recognize.js';
import { type Account, type Accounts, requireAccount } from './account.js';
import { type Cause, causeOf, correspondentOf } from './compose/cause.js';
import type { ConversationStore } from './conversation/reader.js';
import type { OutboundSettings } from './settings.js';

export type AnsweringSettings = OutboundSettings & { limits: Limits };

/** The parts of a store that are needed to send mail from outside a handler. */
export interface MailerStore extends ConversationStore {
  messages: Pick<MessageStore, 'get' | 'raw' | 'file'>;
  mail: Pick<MailStore, 'add' | 'get' | 'raw' | 'change'>;
  deliveries: Pick<Deliveries, 'follow'>;
  of(account?: string): {
    threads: ThreadStore & { addToken(token: NewReplyToken, entry: ThreadEntry): Promise<void> };
  };
}

export class UnknownRecordError extends InputError {}

/** Only this many of a message's latest mails are searched for the thread that it opened. */
const maxMailRead = 20;

/** Whether a caller may know of a record. */
export type IsSeen = (record: AnyRecord) => boolean;

export async function findMessage(
  id: string,
  { messages }: Pick<MailerStore, 'messages'>,
  isSeen?: IsSeen,
): Promise<MessageRecord> {
  const record = typeof id === 'string' ? await messages.get(id) : undefined;
  if (record && (isSeen?.(record) ?? true)) return record;
  throw new UnknownRecordError(
    'id',
    'there is no such message. It may have been deleted, or have passed retention.age.',
  );
}

/** Reads a stored message as its handler got it. */
export async function findCause(
  id: string,
  {
    store: { messages },
    settings: { limits },
    accounts,
  }: { store: MailerStore; settings: AnsweringSettings; accounts: Pick<Accounts, 'find'> },
  isSeen?: IsSeen,
): Promise<{ record: MessageRecord; cause: Cause; account: Account }> {
  const record = await findMessage(id, { messages }, isSeen);
  const raw = await messages.raw(id);
  if (!raw)
    throw new UnknownRecordError('id', 'the store has no bytes of this message, so there is nothing to answer.');
  const account = await requireAccount(accounts, accountIdOf(record));
  const message = await decodeRecord(record, raw, { limits, forwarders: account.forwarders });
  return { record, account, cause: causeOf(record, message) };
}

/** The token of the latest mail that went back to the message's author in a thread. */
export async function tokenOfAnswer(
  record: MessageRecord,
  author: string,
  store: MailerStore,
): Promise<StoredReplyToken | undefined> {
  const mail = await Promise.all(record.mail.slice(-maxMailRead).map((id) => store.mail.get(id)));
  const isAnswer = ({ origin, to }: MailRecord): boolean =>
    origin === 'reply' || to.map(canonical).includes(canonical(author));
  const token = mail.findLast(
    (each) => each?.token && accountIdOf(each) === accountIdOf(record) && isAnswer(each),
  )?.token;
  return token ? store.of(record.account).threads.findToken(token) : undefined;
}

/**
 * The token whose thread a later reply continues. A message is also listed under a thread that its handler opened with
 * someone else, such as a request for approval, and its author must get no token for that.
 */
export async function findContinuedToken(
  record: MessageRecord,
  message: Message,
  store: MailerStore,
  account: Account,
): Promise<StoredReplyToken | undefined> {
  const { threadId, state, sentByHand } = record;
  const { threads } = store.of(account.id);
  const answered =
    threadId && (await tokenOfAnswer(record, correspondentOf({ message, sentByHand }, account)?.address ?? '', store));
  if (answered) return answered;

  const { replyToken, senderRole } = await recognizeThread(message, record, {
    threads,
    account,
    followUps: true,
  });
  // The message has not been routed yet. Only its route can admit anyone other than the token's recipient.
  const isOnItsWay = !threadId && state === 'queued' && senderRole === 'recipient';
  if (replyToken && (replyToken.threadId === threadId || isOnItsWay)) return replyToken;
  // The message may have opened the thread, with an answer that has since been removed.
  const isMember =
    threadId && message.messageId && (await threads.findThreadsOf([message.messageId])).includes(threadId);
  return isMember ? currentTokenOf(threadId, threads) : undefined;
}
