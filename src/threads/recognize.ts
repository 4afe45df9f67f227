import { canonical } from '../base/address.js';
import type { Message } from '../message/message.js';
import type { MessageRecord } from '../store/records/record.js';
import type { StoredReplyToken, ThreadStore } from '../store/records/reply-token.js';
import { participantsOn } from './entries.js';
import { isOwnMail } from './own-mail.js';
import { type AccountAddresses, aliasesOn, writerOf } from './people.js';
import type { SenderRole, Thread } from './thread.js';
import { tokensIn } from './token.js';

/** A valid token sets `thread`, `replyToken` and `senderRole`. `refusal` explains a bad token or sender. */
export interface Recognition {
  thread?: Thread;
  replyToken?: StoredReplyToken;
  senderRole?: SenderRole;
  refusal?: string;
}

export interface RecognizeServices {
  threads: ThreadStore;
  account: AccountAddresses;
  /** Whether to look for the thread of a message that has no token. Only routes with `participants` need that. */
  followUps: boolean;
}

type Accepted = Pick<MessageRecord, 'fingerprint' | 'createdAt' | 'envelope' | 'sentByHand'>;

export const usedUp = 'the one-time thread token is used up';

/** Of the ids in References, the first and this many of the latest are looked up. */
const maxNamed = 10;

/** The token that applies to a thread's follow-ups. Undefined when the thread has had only one-time tokens. */
export async function currentTokenOf(threadId: string, threads: ThreadStore): Promise<StoredReplyToken | undefined> {
  const first = await threads.findThread(threadId);
  const token = first?.threadState.currentToken;
  const current = token && token !== first.token ? await threads.findToken(token) : first;
  return current?.once ? undefined : current;
}

/** The current tokens of the threads whose messages this one names, the nearest first. */
async function tokensOfNamed({ inReplyTo, references }: Message, threads: ThreadStore): Promise<StoredReplyToken[]> {
  const named = [
    ...(inReplyTo ? [inReplyTo] : []),
    ...references.slice(-maxNamed).reverse(),
    ...references.slice(0, 1),
  ];
  const ids = named.length > 0 ? await threads.findThreadsOf(named) : [];
  return (await Promise.all(ids.map((id) => currentTokenOf(id, threads)))).filter((token) => token !== undefined);
}

/**
 * Why this message cannot use the token. A message that has spent a token keeps it for its retries, even past expiry.
 */
function whyUnusable(
  token: StoredReplyToken,
  message: Message,
  { fingerprint, createdAt }: Accepted,
): string | undefined {
  if (token.spentBy !== fingerprint) {
    if (token.spentBy) return usedUp;
    if (token.expiresAt <= createdAt) return `the thread token expired at ${new Date(token.expiresAt).toISOString()}`;
  }
  return token.once && message.automatic ? 'automatic mail cannot spend a one-time thread token' : undefined;
}

function participantsWith(
  token: StoredReplyToken,
  message: Message,
  record: Accepted,
  account: AccountAddresses,
): string[] {
  const { participants, aliases } = token.threadState;
  const ours = [...aliases, ...aliasesOn({ message, envelopeTo: record.envelope?.to }, account)];
  return [...new Set([...participants, ...participantsOn(message, account, ours)])];
}

/** A colleague's own mail is in the thread that it refers to, if it goes to one of that thread's people. */
async function threadOfByHand(
  message: Message,
  record: Accepted,
  { threads, account }: RecognizeServices,
): Promise<Recognition> {
  const to = message.recipients.map(({ address }) => canonical(address));
  const named = await tokensOfNamed(message, threads);
  const replyToken = named.find(({ threadState }) => threadState.participants.some((address) => to.includes(address)));
  if (!replyToken) return {};
  const { threadId: id, name, data, recipients } = replyToken;
  const participants = participantsWith(replyToken, message, record, account);
  return { replyToken, thread: { id, name, data, recipient: recipients[0] ?? '', senderMatches: false, participants } };
}

/** Finds the thread that a message answers, without spending a token. Expiry is judged at the time of acceptance. */
export async function recognizeThread(
  message: Message,
  record: Accepted,
  services: RecognizeServices,
): Promise<Recognition> {
  const { threads, account, followUps } = services;
  if (message.kind !== 'normal') return {};
  if (record.sentByHand) return threadOfByHand(message, record, services);
  const tokens = tokensIn(message);
  if (isOwnMail(message, tokens, account.address)) {
    return tokens.length > 0 ? { refusal: 'it is our own mail, which has come back to us' } : {};
  }
  const lookups = tokens.map((token) => threads.findToken(token));
  if (tokens.length === 0 && message.inReplyTo) lookups.push(threads.findTokenOfMail(message.inReplyTo));
  const carried = (await Promise.all(lookups)).filter((replyToken) => replyToken !== undefined);
  if (carried.length === 0 && tokens.length > 0)
    return { refusal: 'the thread token is unknown: forged, or long expired' };
  const isFollowUp = carried.length === 0;
  const candidates = isFollowUp && followUps ? await tokensOfNamed(message, threads) : carried;
  if (!candidates[0]) return {};

  const sender = canonical(writerOf(message, account)?.address ?? '');
  const recipientOf = ({ recipients }: StoredReplyToken): string | undefined =>
    recipients.find((address) => canonical(address) === sender);
  const isParticipantOf = ({ once, threadState }: StoredReplyToken): boolean =>
    !once && threadState.participants.includes(sender);
  // One token decides. Falling back from a spent one to an older one would let a one-time answer count twice.
  const replyToken = carried.find(recipientOf) ?? candidates.find(isParticipantOf) ?? carried[0];
  if (!replyToken) return { refusal: 'it names a message of a thread, but its sender is not one of the participants' };
  const refusal = whyUnusable(replyToken, message, record);
  if (refusal) return { refusal };

  const { threadId: id, name, data, recipients } = replyToken;
  const recipient = recipientOf(replyToken);
  const participants = participantsWith(replyToken, message, record, account);
  const thread = {
    id,
    name,
    data,
    recipient: recipient ?? recipients[0] ?? '',
    senderMatches: recipient !== undefined,
    participants,
  };
  if (isFollowUp) return { replyToken, thread, senderRole: 'follow-up' };
  if (recipient) return { replyToken, thread, senderRole: 'recipient' };
  const senderRole = isParticipantOf(replyToken) ? 'participant' : 'stranger';
  return {
    replyToken,
    thread,
    senderRole,
    refusal: `the thread token was issued to another sender, ${recipients.join(', ')}`,
  };
}
