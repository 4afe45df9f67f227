import type { Logger } from 'pino';
import type { Message } from '../message/message.js';
import type { Account } from '../outbound/account.js';
import type { ComposeServices } from '../outbound/compose/index.js';
import type { OutboundServices } from '../outbound/services.js';
import type { MailerStore } from '../outbound/stored-cause.js';
import type { Templates } from '../outbound/templates/index.js';
import type { Handler } from '../routing/handler.js';
import type { Routes } from '../routing/routes.js';
import type { ApiTokens } from '../store/api-tokens.js';
import type { Commit } from '../store/records/commits.js';
import type { MessageRecord } from '../store/records/record.js';
import type { LoopGuard } from './loops/guard.js';
import type { ReadParent } from './parent.js';
import type { Places } from './places.js';
import type { InboundSettings } from './settings.js';

/** The part of the user's work that can change while the daemon runs. */
export interface Application {
  routes: Routes;
  templates: Templates;
}

/** What handling needs from the daemon. */
export interface InboundServices extends OutboundServices {
  settings: InboundSettings;
  /** The routes and templates of the moment. A reload changes them between messages, never under one. */
  application(): Application;
}

/**
 * Inspects each message before it is routed, and may add to it. It returns the record, changed or not. A record in a
 * final state stops the message there. Throwing fails the attempt.
 */
export type Screen = (message: Message, record: MessageRecord, log: Logger) => Promise<MessageRecord>;

/** All that handling needs. The daemon backs it with Redis, and the test yard with memory. */
export interface HandlerServices extends ComposeServices {
  /** Records are only read here, and are written through `commit`. */
  store: MailerStore & { apiTokens: Pick<ApiTokens, 'add'> };
  /** The account that the message came to. */
  account: Account;
  blank(text: string): string;
  settings: InboundSettings;
  routes: Routes;
  screens: Screen[];
  /** The handler of each form, by name. Submissions go to it instead of the routes. */
  formHandlers: Map<string, Handler>;
  /** Present when the store has the mail that the message answers. */
  readParent?: ReadParent;
  /**
   * Only the daemon sets these two. Without them, as in the test yard, nothing waits and a handler gets one attempt.
   */
  loops?: LoopGuard;
  places?: Places;
  /** Resolves to false when the record has been written by someone else meanwhile. */
  commit(commit: Commit): Promise<boolean>;
  log: Logger;
  /** Aborts when the daemon can wait no longer. */
  stop: AbortSignal;
}
