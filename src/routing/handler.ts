import type { Logger } from 'pino';
import type { Message } from '../message/message.js';
import type { AccountChange, Delivery } from '../store/records/record.js';
import type { Thread } from '../threads/thread.js';
import type { DraftChanges, Mail, Recipients, Reply, Turn } from './mail.js';

/** The account that a handler works for. */
export interface AccountFacts {
  /** It is 'default' for the top-level keys of the configuration. */
  id: string;
  address: string;
  // biome-ignore lint/suspicious/noExplicitAny: like JSON.parse, the shape is the user's to know
  data: any;
}

/** A mail that a handler has written. Its `id` is the same on every attempt. */
export interface Written {
  id: string;
}

/** What a handler is given. Mail is collected, and is committed only when the handler returns. */
export interface HandlerContext<Params = Record<string, string>, MatchedThread = Thread | undefined> {
  /** The same on every attempt: use it to make your own side effects idempotent. */
  id: string;
  /** Counts from 1. */
  attempt: number;
  account: AccountFacts;
  /** The key of the message's source, among its account's `sources`. */
  source: string;
  message: Message;
  params: Params;
  /** The groups of the route's RegExps, in order. */
  captures: string[];
  /** Present under `on.reply()`. */
  thread: MatchedThread;
  /** Every line carries the message's id. */
  log: Logger;
  /** Aborts when the handler runs out of time. */
  signal: AbortSignal;
  /** Answers the sender, unless that could start a loop. */
  reply(mail: Reply): Written;
  send(mail: Mail): Written;
  /** Passes the message on, whole, as an attachment. `mail` adds a note or sets other fields. */
  forward(to: Recipients, mail?: Omit<Mail, 'to'>): Written;
  /** Sends a draft, with any changes. Resolves to false if it is no longer a draft at that version. */
  approve(id: string, changes?: DraftChanges): Promise<boolean>;
  /** Cancels a draft or a queued mail. Resolves to false if it is too late. */
  cancel(id: string): Promise<boolean>;
  /** The turns of the message's conversation, oldest first, each with only its new text. */
  conversation(): Promise<Turn[]>;
  /** Changes the message where it lies, once the handler has returned. */
  mailbox: {
    /** Sets IMAP flags, Gmail labels or Graph categories. */
    flag(...names: string[]): void;
    /** The folder is made if it is missing. */
    move(folder: string): void;
  };
  /** True under `on.sentByHand()`. */
  sentByHand: boolean;
}

/** Throwing retries with backoff; throwing a PermanentError does not. */
export type Handler<Params = Record<string, string>, MatchedThread = Thread | undefined> = (
  context: HandlerContext<Params, MatchedThread>,
) => unknown;

/** Wraps every handler. Not calling `next` skips the handler, and the message counts as handled. */
export type Middleware = (context: HandlerContext, next: () => Promise<void>) => unknown;

/** What the handler of any event is given, beside the event. */
export type EventContext = Pick<HandlerContext, 'id' | 'attempt' | 'log' | 'signal' | 'send' | 'approve' | 'cancel'>;

/** What an `on.delivery` handler is given. What it sends is committed when it returns, and is reported to no such handler. */
export interface DeliveryContext extends EventContext {
  account: AccountFacts;
  delivery: Delivery;
}

/** It is retried as any handler is. Middleware does not wrap it, since it has no message. */
export type DeliveryHandler = (context: DeliveryContext) => unknown;

/** What an `on.accountChange` handler is given. The account may be unable to send, so its mail is `default`'s. */
export interface AccountChangeContext extends EventContext {
  account: AccountFacts & Omit<AccountChange, 'previous'>;
  /** The state that it was in before. */
  previous: AccountChange['previous'];
}

export type AccountChangeHandler = (context: AccountChangeContext) => unknown;
