import type { Envelope, MessageKind } from '../../message/message.js';
import type { ReplyExcerpt } from '../../message/reply/index.js';
import type { Speaker } from '../loops/speaker.js';
import type { NewReplyToken, ThreadEntry } from './reply-token.js';

/** Raised whenever an older Mailyard could misread what a newer one stores. */
export const formatVersion = 3;

export const messageStates = ['queued', 'held', 'handled', 'unrouted', 'ignored', 'failed'] as const;
export const mailStates = ['draft', 'queued', 'held', 'sent', 'bounced', 'suppressed', 'failed', 'cancelled'] as const;

export type MessageState = (typeof messageStates)[number];
export type MailState = (typeof mailStates)[number];

/** A message is inbound, and mail is outbound. */
export type RecordType = 'message' | 'mail';

/** Records list this many recipients. The message itself keeps them all. */
export const maxListed = 50;

/** One line of a record's timeline. All times in records are milliseconds since 1970. */
export interface Event {
  at: number;
  event: string;
  detail?: string;
}

/** Why a record is `held`: it may be part of a loop, or it may have been dealt with since the store was backed up. */
export type HoldCause = 'loop' | 'restore';

export interface BaseRecord<State extends string = string> {
  id: string;
  /** Absent in the records of older formats, which all belong to `default`. */
  account?: string;
  state: State;
  /** Why the record is in an unsuccessful state. On a queued record, why the last attempt failed. */
  reason?: string;
  createdAt: number;
  updatedAt: number;
  /** Bytes of the raw message. */
  size: number;
  subject: string;
  from: string;
  to: string[];
  messageId: string;
  threadId?: string;
  /** Why it was last `held`. */
  heldFor?: HoldCause;
  /** Attempts that have ended since the record was last queued. */
  attempts: number;
  nextAttemptAt?: number;
  /** When the record's attempts first failed or were postponed. Set only while it is queued. */
  failingSince?: number;
  history: Event[];
  /** Counts the writes. A write made from an older version is refused. */
  version: number;
  /**
   * The only BullMQ job that may work on the message. Any other job is stale, and does nothing. It is empty for a
   * message with no job, and for all mail.
   */
  job: string;
}

/** One route, run for one matched address. */
export interface Run {
  /** The `id` that the handler receives. Runs stored by format 1 have none. */
  id?: string;
  route: string;
  address?: string;
  /** Whether the route's pattern names the mailbox of `address` literally. */
  isNamed?: boolean;
  /** Under `on.reply()`, what is being answered: the thread, or its one-time token. */
  answers?: string;
  params: Record<string, string>;
  captures: string[];
  /** Whether its handler returned and its mail was committed. */
  done: boolean;
}

export interface MessageRecord extends BaseRecord<MessageState> {
  type: 'message';
  source: string;
  /** Shared by all copies of one message. */
  fingerprint: string;
  envelope?: Envelope;
  /** Whom this copy was delivered to, by its envelope and delivery headers. */
  deliveredTo: string[];
  kind?: MessageKind;
  /** The evidence that the message is automatic and of this `kind`. */
  automaticReason?: string;
  /**
   * Where the new text is, as found by comparing the message with its parent. It is stored because the parent may be
   * pruned. Null when the comparison changed nothing.
   */
  excerpt?: ReplyExcerpt | null;
  /** Planned once, at the first attempt that finds a route. */
  runs: Run[];
  /** The ids of the mail that it caused. */
  mail: string[];
  /** How many entries `mail` had when the message was last routed again. */
  formerMail?: number;
  /** A thread that lists the message without containing it, such as a request for approval that it caused. */
  sideThreadId?: string;
  /** The loop guard's identification of the sender. Set once the guard has judged the message. */
  speaker?: Speaker;
  /** Whether the message failed because it exceeds `limits`, which is the sender's fault. */
  isPastLimits?: boolean;
  /** How many of the `attempts` found the application unavailable. These don't count towards the limit. */
  excused?: number;
  /** Why the first few routes were passed over, when none matched. */
  misses?: { route: string; reason: string }[];
  /** Why its thread token did not count. */
  threadRefusal?: string;
  /** Set when an operator asked to run the message again, even if a copy has already run the same routes. */
  replay?: boolean;
  /** Set when the store has no bytes of the message, because it is over the size limit or is `unfetched`. */
  leftInMailbox?: boolean;
  /**
   * Set when the server refused to hand the message over. The source keeps trying, and removes this record on success.
   */
  unfetched?: boolean;
  /** Set when the record is a delivery event for `on.delivery`. It has no bytes, and is removed once handled. */
  delivery?: Delivery;
  /** Set when the record is an event for `on.accountChange`, which has no bytes either. */
  accountChange?: AccountChange;
  /** Set when a colleague sent the message from her own client, and `watchSent` found it. */
  sentByHand?: boolean;
  /** When its mailbox received it, where the server says so. */
  receivedAt?: number;
  /** The name of the form, if the message is a form submission. */
  form?: string;
  /** `held` means that the message is quarantined. `verdict` comes from a person, and overrides the score. */
  spam?: { score?: number; held: boolean; verdict?: 'spam' | 'ham' };
}

export interface Recipient {
  address: string;
  state: MailState;
  /** The server's last answer, or the reason for the state. */
  response?: string;
  /** The id of the later mail that goes to this recipient instead. */
  replacedBy?: string;
}

/** The recipients who have received neither this mail nor a replacement for it. */
export const owedRecipients = ({ recipients }: MailRecord): Recipient[] =>
  recipients.filter(({ state, replacedBy }) => state !== 'sent' && !replacedBy);

/** Whether a mail has had no attempt, because its `sendAt` has not come. */
export const isScheduled = ({ state, attempts, nextAttemptAt = 0 }: MailRecord): boolean =>
  (state === 'queued' || state === 'held') && attempts === 0 && nextAttemptAt > Date.now();

/** What became of a mail. */
export interface Delivery {
  mailId: string;
  state: Exclude<MailState, 'draft' | 'queued' | 'held'>;
  /** Why it did not reach everyone. */
  reason?: string;
  recipients: Recipient[];
  threadId?: string;
}

export const accountStates = ['starting', 'working', 'unreachable', 'refused', 'paused'] as const;
export type AccountState = (typeof accountStates)[number];

/** An account's state has changed, and has stayed so. */
export interface AccountChange {
  state: AccountState;
  previous: AccountState;
  /** What is wrong, and what to do about it. */
  problem?: string;
}

export interface MailRecord extends BaseRecord<MailState> {
  type: 'mail';
  origin: 'reply' | 'send' | 'forward';
  /** The id of the message whose handler wrote it. */
  cause?: string;
  /** The `id` of the handler's run that wrote it. */
  run?: string;
  /** Set when an `on.delivery` handler wrote the mail or its cause. Such mail is not reported to `on.delivery`. */
  afterDelivery?: boolean;
  recipients: Recipient[];
  /** Whether the mail was given a `sendAt`. */
  wasScheduled?: boolean;
  /** A digest of the text, set only when a person wrote the mail. */
  personsWords?: string;
  /** Set when the mail is withdrawn once a person has written. `author` wrote the message that it answers. */
  unlessAnswered?: { author?: string };
  /** Set on a draft, and for as long as nobody has approved it. */
  release?: Release;
  /** Set once the draft is approved. `run` is the id of the handler's run that approved it, if one did. */
  approval?: { run?: string };
  /** Which token wrote it, unless that was the full one. */
  drafter?: string;
  /** Set while a worker has claimed it. */
  isClaimed?: boolean;
  /** Set when a worker died with the mail in hand. */
  mayHaveLeft?: boolean;
  /** The envelope's sender. */
  returnPath: string;
  /** When a recipient first answered 4xx. */
  deferredSince?: number;
  /** The claim time, by the store's clock, of the first attempt that hit a fault which this mail may have caused. */
  suspectedAt?: number;
  /** How many times the relay received the content and gave no answer. */
  unanswered?: number;
  /** When it was claimed for the first try that may have sent it without our knowing. */
  inDoubtSince?: number;
  token?: string;
  /** The Message-IDs that relays gave it in place of ours. */
  aliases?: string[];
  /** Under `saveSent`, what has become of its copy for the Sent folder. */
  sentCopy?: 'pending' | 'filed' | 'abandoned';
}

export type AnyRecord = MessageRecord | MailRecord;

/** Whether a record only brings news to a handler. It is no message, and is removed once it is handled. */
export const isEvent = (record: AnyRecord): boolean =>
  record.type === 'message' && (record.delivery ?? record.accountChange) !== undefined;

/** The parts of a record's content that searches and lists read. Both are fields of the record's hash. */
export interface Summary {
  /** The record's `createdAt` in 13 digits, and then its folded words. */
  words: string;
  /** A Preview, as a JSON list. */
  preview: string;
}

/** Composed mail on its way into the store. */
export interface NewMail {
  record: MailRecord;
  raw: Buffer;
  summary?: Summary;
  replyToken?: NewReplyToken;
  /** What the mail adds to the thread of `replyToken`. */
  threadEntries?: ThreadEntry[];
  /** Whether the message that caused the mail joins that thread too. */
  joinsCause?: boolean;
  /** The Message-IDs that the mail refers to. */
  ancestors?: string[];
  /** The speaker of the message that caused the mail. Unset when a person wrote the mail. */
  speaker?: Speaker;
  /** The mail is suppressed if any of these correspondents has had `perHour` capped mails in the last hour. */
  cap?: { correspondents: string[]; perHour: number; reason: string };
}

/** What is stored with a draft only when it is approved. */
export type Release = Omit<NewMail, 'record' | 'raw' | 'summary'>;

/** A stored mail as it should be. It has new bytes when a draft is edited or approved. */
export type MailChange = Omit<NewMail, 'raw'> & { raw?: Buffer };

/** What is to be done with a message where it lies in its mailbox. It is flagged before it is moved. */
export interface MailboxAction {
  flag: string[];
  move?: string;
}

/** Whether a person wrote or approved the mail. */
export const isPersons = ({ personsWords, approval }: MailRecord): boolean => (personsWords ?? approval) !== undefined;

/** Whether the mail has reached someone, or may have. It can then no longer be called cancelled. */
export const mayHaveArrived = ({ recipients, mayHaveLeft, inDoubtSince }: MailRecord): boolean =>
  Boolean(mayHaveLeft || inDoubtSince) || recipients.some(({ state }) => state === 'sent' || state === 'bounced');

/** Ends a draft or a queued mail for each recipient who has not had it. */
export function withdrawn(record: MailRecord, reason: string, state: MailState = 'cancelled'): MailRecord {
  const recipients = record.recipients.map((each) => (each.state === 'queued' ? { ...each, state } : each));
  const hasLeft = recipients.some((each) => each.state === 'sent');
  return withState({ ...record, recipients }, hasLeft ? 'sent' : state, reason);
}

/** Which copy of a message took a run. */
export interface Claim {
  id: string;
  deliveredTo: string[];
}

/** A key that identifies the same run across all copies of a message. */
export function runKey({ route, address = '', answers }: Pick<Run, 'route' | 'address' | 'answers'>): string {
  return JSON.stringify([route, address.toLowerCase(), ...(answers ? [answers] : [])]);
}

type Basics = Pick<BaseRecord, 'id' | 'account' | 'size' | 'subject' | 'from' | 'to' | 'messageId'>;

/** A queued record, not stored yet. */
export function newRecord(basics: Basics, event: string, detail?: string): BaseRecord<'queued'> {
  const at = Date.now();
  const history = [{ at, event, detail }];
  return {
    state: 'queued',
    createdAt: at,
    updatedAt: at,
    attempts: 0,
    history,
    version: 1,
    job: '',
    ...basics,
  };
}

const maxEvents = 50;
const maxDetail = 4000;

/** Adds to the timeline, which keeps its first event and its latest ones. */
export function withEvent<Of extends BaseRecord>(record: Of, event: string, detail?: string): Of {
  const at = Date.now();
  const history = [...record.history, { at, event, detail: detail?.slice(0, maxDetail) }];
  if (history.length > maxEvents) history.splice(1, 1);
  return { ...record, history, updatedAt: at };
}

/** Notes why an attempt did not finish the record and when the next is due. The record stays queued. */
export function withSetback<Of extends BaseRecord>(
  record: Of,
  event: string,
  reason: string | undefined,
  nextAttemptAt: number,
  detail = reason,
): Of {
  return {
    ...withEvent(record, event, detail),
    reason,
    nextAttemptAt,
    failingSince: record.failingSince ?? Date.now(),
  };
}

/** Moves a record to a state, and says so in its timeline. */
export function withState<Of extends BaseRecord>(record: Of, state: Of['state'], reason?: string, detail = reason): Of {
  const settled = {
    ...record,
    state,
    reason: reason?.slice(0, maxDetail),
    nextAttemptAt: undefined,
    failingSince: undefined,
  };
  return withEvent(settled, state, detail);
}

/**
 * Lists a message under a thread that one of its mails opened. A thread that the message `joins` takes priority over a
 * side thread, which was opened with someone else.
 */
export function withThread(record: MessageRecord, threadId: string, joins: boolean): MessageRecord {
  const hasOwn = record.threadId !== undefined && record.threadId !== record.sideThreadId;
  if (hasOwn || (record.threadId !== undefined && !joins)) return record;
  if (!joins) return { ...record, threadId, sideThreadId: threadId };
  return { ...record, threadId, sideThreadId: threadId === record.sideThreadId ? undefined : record.sideThreadId };
}

/** Keeps a record from being handled or sent until it is retried. The reason says what the operator can do. */
export function withHold<Of extends AnyRecord>(record: Of, cause: HoldCause, reason: string): Of {
  return { ...withState(record, 'held', reason), heldFor: cause, nextAttemptAt: record.nextAttemptAt };
}
