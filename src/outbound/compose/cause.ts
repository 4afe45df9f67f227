import type { Address, Message } from '../../message/message.js';
import type { Speaker } from '../../store/loops/speaker.js';
import type { MessageRecord } from '../../store/records/record.js';
import {
  type AccountAddresses,
  maxPeople,
  othersIn,
  ownAddressTest,
  type Reception,
  writerOf,
} from '../../threads/people.js';

/** The message that caused a mail: either its handler wrote the mail, or the mail is a later answer to it. */
export interface Cause extends Reception {
  id: string;
  acceptedAt: number;
  /** Set only when the message is answered later, outside its handler. */
  handledAt?: number;
  threadId?: string;
  speaker?: Speaker;
  sentByHand?: boolean;
  /** Its envelope sender, where that is known. */
  returnPath?: string;
}

export function causeOf(
  { id, envelope, runs, createdAt, updatedAt, state, threadId, speaker, sentByHand }: MessageRecord,
  message: Message,
): Cause {
  const matched = runs
    .slice(0, maxPeople)
    .flatMap(({ address, isNamed = false }) => (address ? { address, isNamed } : []));
  return {
    id,
    message,
    returnPath: envelope?.from,
    envelopeTo: envelope?.to.slice(0, maxPeople),
    matched,
    threadId,
    speaker,
    sentByHand,
    handledAt: state === 'queued' ? undefined : updatedAt,
    acceptedAt: createdAt,
  };
}

/** The other side of a message: its author, or its first recipient when a colleague has sent it. */
export function correspondentOf(
  { message, sentByHand }: Pick<Cause, 'message' | 'sentByHand'>,
  account: AccountAddresses,
): Address | undefined {
  return sentByHand ? othersIn([...message.to, ...message.cc], ownAddressTest(account))[0] : writerOf(message, account);
}
