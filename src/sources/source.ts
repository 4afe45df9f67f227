import type { Logger } from 'pino';
import { MailyardError } from '../base/errors.js';
import type { Envelope } from '../message/message.js';
import type { Task } from './errands/tasks.js';
import type { Sleeper } from './sleeper.js';

/** A message as a source hands it over. */
export interface Arrival {
  raw: Buffer;
  envelope?: Envelope;
  /**
   * For a message whose bytes do not tell which it is. `key` names this copy for good, among all mailboxes.
   * `fingerprint` stands in for that of the bytes.
   */
  identity?: { key?: string; fingerprint?: string };
  /** Set by a source that fetches. It tells a restored store whether the message may have been handled before. */
  inMailbox?: {
    /** True when the mailbox shows that Mailyard has not had it: it is unread, and `after` would have changed that. */
    isUntouched: boolean;
    /** When the mailbox received it, where the server says so. */
    receivedAt?: number;
    /** Where it lies, as JSON in the source's own terms. Only a source that can flag and move it sets this. */
    place?: object;
  };
  /** Set when it is from the Sent folder. */
  sentByHand?: boolean;
}

/**
 * Resolves once every arrival is durable, or known already; only then may the source acknowledge them.
 * Rejects with a StoreUnavailableError when the store is away or full. Handing a message over twice is harmless.
 * A ShareFullError means that all are durable but those that it lists, which must not hold up the others.
 */
export type Accept = (arrivals: Arrival[]) => Promise<void>;

/**
 * A mailbox's durable notes on how far it has come. Its field `mailbox` says which mailbox they are about.
 * Writes are refused once another daemon has taken it over.
 */
export interface Position {
  read(): Promise<Map<string, string>>;
  /** Sets the given fields in one atomic step; `null` removes one. */
  write(changes: Record<string, string | null>): Promise<void>;
}

/** What every source is given. */
export interface SourceContext {
  accept: Accept;
  log: Logger;
  /** A larger message must be neither read into memory nor acknowledged. */
  maxSize: number;
}

/** A message that its mailbox lists, but does not give. */
export interface Unfetched {
  /** A key that is unique to this message and this fault. */
  key: string;
  /** Where the message is in the mailbox, as in 'UID 7 in INBOX'. */
  place: string;
  size: number;
  /** A sentence, with the server's words. */
  reason: string;
}

/** Mail is seen waiting in the mailbox, and the server gives none of it. */
export class StalledError extends MailyardError {
  override name = 'StalledError';
}

/** The session broke while mail was being fetched. The position now avoids the cause, so another run gets further. */
export class InterruptedError extends MailyardError {
  override name = 'InterruptedError';
}

/**
 * What a mailbox does for the other parts. Mail that is sent only unless it is answered waits for a look, which shows
 * that no answer lies in the mailbox. Handlers ask for flags and moves.
 */
export interface Errands {
  /** The mailbox sleeps on this. It is woken when `isDue` becomes true. */
  readonly sleeper: Sleeper;
  /** Whether `read` should be called soon, without waiting for the next poll. */
  readonly isDue: boolean;
  /** Whether a look has begun that is waited for. */
  readonly isLooking: boolean;
  /**
   * Asks the store what there is to do. Call it before each poll, and when `isDue`. It takes back any wake of `sleeper`.
   * If it resolves to true, a whole poll must begin next.
   * A mailbox that can flag and move says how many actions it takes at a time.
   */
  read(maxActions?: number): Promise<boolean>;
  /** Reports that all which that poll found is stored, set apart, deferred or too large. */
  endLook(): Promise<void>;
  /** Calls `apply` with the tasks that were read, if there are any, and records their outcomes. */
  act<Place>(apply: (tasks: Task<Place>[]) => Promise<void>): Promise<void>;
}

export interface MailboxContext extends SourceContext {
  errands: Errands;
  position: Position;
  /** The stored positions in mailboxes that no source reads now, the most recently used first. */
  formerPositions(): AsyncIterable<Map<string, string>>;
  /** Aborted when the daemon stops or loses the mailbox: finish the batch in hand, then return. */
  signal: AbortSignal;
  /** Return after the first complete sync. */
  once: boolean;
  /** For how many milliseconds the store knows a message that is handed over again. */
  knownFor: number;
  /** Whose share of the store a message counts against. */
  senderOf(arrival: Arrival): string;
  /** Lists a message over `maxSize` as failed. `place` finds it in the mailbox, as in 'UID 7 in INBOX'. Repeatable. */
  tooLarge(place: string, size: number): Promise<void>;
  /** Lists a message as failed. Repeatable. `Failures` and `Deferrals` call this and the next two. */
  setApart(message: Unfetched): Promise<void>;
  /** Takes a message off that list, now that it has been fetched. */
  recovered(key: string): Promise<void>;
  /** A count that rises whenever an operator retries a message that was set apart. */
  refetchRequests(): Promise<number>;
  /** False while the store may be a trial copy. Mail that `after` would delete or move then stays until later. */
  mayRemove(): Promise<boolean>;
  /** Whether another daemon could take the mailbox over. */
  hasStandby(): boolean;
  /**
   * Reports progress: call it after each stored batch, and after each look that found nothing new. A `warning`
   * stays in the source's health until a call without one.
   */
  synced(warning?: MailyardError): void;
}

/** A source that fetches. One daemon at a time runs it. */
export interface Mailbox {
  /** Whether it can flag and move its messages. */
  canAct?: boolean;
  /** Whether a position whose field `mailbox` has this value is this mailbox's. */
  owns(mailbox: string): boolean;
  /**
   * Makes one connection and syncs, again and again, until `signal` aborts. Any failure closes the connection and
   * rejects; the caller runs it anew after a backoff. A ConfigError means that the user must choose or correct something.
   */
  run(context: MailboxContext): Promise<void>;
  /**
   * Logs in and looks, changing nothing. Resolves to a phrase that says what it did, or rejects with the cause and a
   * hint. Given the stored position, it also sees whether a first run would stop for a `backlog` choice.
   */
  check(position?: ReadonlyMap<string, string>): Promise<string>;
  /** Logs in, changing nothing, and resolves to where the mailbox ends now. A source takes that as `connectedAt`. */
  findEnd?(): Promise<string>;
}

/** A source that mail is brought to. Every daemon that has the fetch role runs it. */
export interface Listener {
  /** Takes no more mail, and gives the messages in hand `grace` milliseconds to be stored. Never rejects. */
  stop(grace: number): Promise<void>;
}
