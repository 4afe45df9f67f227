import { canonical } from '../../base/address.js';
import { InputError } from '../../base/errors.js';
import type { Message } from '../../message/message.js';
import { parseMessageIds } from '../../message/message-ids.js';
import type { NewMail } from '../../store/records/record.js';
import type { ThreadState, ThreadStore } from '../../store/records/reply-token.js';
import type { Asker } from '../../threads/access.js';
import { ancestry, entryOfMessage, isMessageId, participantsAmong, threadIndexOf } from '../../threads/entries.js';
import { type Carrier, type OpenedThread, openThread, type ReplyHeaders, replyHeadersOf } from '../../threads/open.js';
import { isTokenReference } from '../../threads/token.js';
import type { Account } from '../account.js';
import type { CheckedMail } from '../mail.js';
import type { Cause } from './cause.js';
import type { MailRequest } from './requests.js';

/** The thread that a mail goes out in. */
export interface MailThread extends ReplyHeaders {
  threadId: string;
  token: string;
  /** The state of the thread before this mail. Absent when the mail opens it. */
  state?: ThreadState;
  /** Its new token, to be stored with the mail. */
  opened?: OpenedThread;
}

/** The headers by which mail clients group a mail. */
export interface Threading {
  inReplyTo?: string;
  references: string[];
  /** The Thread-Index of the message that it answers. */
  parentIndex?: string;
}

export async function threadOf(
  { mail, continues }: MailRequest,
  asker: Pick<Asker, 'inThread' | 'isSendOnly'>,
  carrier: Carrier,
  account: Account,
  threads: ThreadStore,
): Promise<MailThread | undefined> {
  if (mail.thread && mail.replyTo?.length)
    throw new InputError(
      'replyTo',
      'cannot be set on a mail with a thread, which has its own reply address: remove it',
    );
  // A fresh token would allow a second answer where only one is allowed, so the spent token is repeated.
  if (!mail.thread && continues?.once) {
    return { ...replyHeadersOf(continues, account), threadId: continues.threadId, token: continues.token };
  }
  if (!mail.thread && !continues) return undefined;
  const steersMail = Boolean(mail.from?.address) || Object.keys(mail.headers ?? {}).length > 0;
  const opened = await openThread(
    mail.thread ?? {},
    { ...asker, answering: continues, steersMail },
    carrier,
    account,
    threads,
  );
  const { address, replyTo, references, replyToken, state } = opened;
  return { address, replyTo, references, threadId: replyToken.threadId, token: replyToken.token, state, opened };
}

function givenHeader({ headers = {} }: CheckedMail, name: string): string | undefined {
  const [, values] = Object.entries(headers).find(([given]) => given.toLowerCase() === name) ?? [];
  return values?.join(' ') || undefined;
}

/**
 * A reply answers its message, and any other mail in a thread answers the thread's latest message. Headers that the
 * application gives override both.
 */
export function threadingOf(mail: CheckedMail, answered?: Message, thread?: MailThread): Threading {
  const [givenParent, givenReferences] = [givenHeader(mail, 'in-reply-to'), givenHeader(mail, 'references')];
  const latest = thread?.state?.latest;
  const inReplyTo = givenParent ?? [answered ? answered.messageId : latest?.messageId].find(isMessageId);
  const known = answered ? ancestry(answered) : (latest?.references ?? []);
  const parents = givenReferences
    ? parseMessageIds(givenReferences)
    : givenParent
      ? parseMessageIds(givenParent)
      : known;
  const parent = answered ? { messageId: answered.messageId, threadIndex: threadIndexOf(answered) } : latest;
  const parentIndex = givenParent && givenParent !== parent?.messageId ? undefined : parent?.threadIndex;
  if (!thread) return { inReplyTo, references: answered ? parents : [], parentIndex };
  // Only the newest token is included. The parent stays last, where mail clients look for it.
  const references = [...new Set([...thread.references, ...parents.filter((id) => !isTokenReference(id))])];
  return { inReplyTo, references, parentIndex };
}

/**
 * Returns the subject of the message that a mail in a thread answers, or else the thread's first subject. If one of the
 * recipients was left out of that message, as with a colleague's private answer, its subject is not used.
 */
export function subjectIn(state: ThreadState | undefined, { inReplyTo }: Threading, to: string[]): string | undefined {
  const { latest, participants = [], subject } = state ?? {};
  if (!latest?.subject || latest.messageId !== inReplyTo) return subject;
  const wasLeftOut = (address: string): boolean => participants.includes(address) && !latest.people?.includes(address);
  return to.map(canonical).some(wasLeftOut) ? subject : latest.subject;
}

/**
 * Returns the entries that a mail with a new token adds to its thread. If the mail goes back to the author of its
 * cause, that message joins the thread too. Otherwise a new thread's participants are the mail's To and Cc.
 */
export function threadEntriesOf(
  { origin, mail, continues }: MailRequest,
  { subject, opened }: { subject: string; opened: OpenedThread },
  cause: (Cause & { author?: string }) | undefined,
  account: Account,
): Pick<NewMail, 'threadEntries' | 'joinsCause'> {
  const { threadId, recipients, messageId } = opened.replyToken;
  const isToAuthor = cause?.author !== undefined && recipients.map(canonical).includes(canonical(cause.author));
  const isAnswer = cause !== undefined && (origin === 'reply' || isToAuthor);
  const shown = opened.state || isAnswer ? [] : [...(mail.to ?? []), ...(mail.cc ?? [])];
  const own = {
    ...opened.entry,
    subject,
    messageId,
    references: messageId ? [messageId] : [],
    participants: participantsAmong(shown, account),
  };
  const joinsCause = cause !== undefined && isAnswer && continues?.threadId !== threadId;
  return { threadEntries: joinsCause ? [own, entryOfMessage(threadId, cause, account)] : [own], joinsCause };
}
