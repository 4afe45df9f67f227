import type { Logger } from 'pino';
import type { Message } from '../message/message.js';
import type { Account } from '../outbound/account.js';
import { draftForward, draftMail, draftReply, type MailRequest } from '../outbound/compose/drafts.js';
import type { AccountFacts, HandlerContext } from '../routing/handler.js';
import type { Match } from '../routing/match.js';
import type { StoredReplyToken } from '../store/records/reply-token.js';
import { runMiddleware } from './middleware.js';

interface Call {
  id: string;
  attempt: number;
  account: Account;
  source: string;
  message: Message;
  match: Match;
  /** The token behind `match.thread`. */
  replyToken?: StoredReplyToken;
  log: Logger;
  deadline: AbortSignal;
}

interface DraftCollector {
  drafts: MailRequest[];
  collect(name: string, draft: () => MailRequest): void;
  close(): void;
}

/** Takes the mail that a handler writes, until it has ended or run out of time. */
function draftCollector(log: Logger, deadline: AbortSignal): DraftCollector {
  const drafts: MailRequest[] = [];
  let isOpen = true;
  return {
    drafts,
    collect(name, draft) {
      if (isOpen && !deadline.aborted) drafts.push(draft());
      // Throwing here would be an uncaught exception in whatever callback the handler left behind.
      else
        log.error(`${name}() was called after its handler had ended, and sends nothing. Await the work that calls it.`);
    },
    close() {
      isOpen = false;
    },
  };
}

/** A handler gets its own copy of `data`, and none of the account's secrets. */
export const factsOf = ({ id, address, data }: Account): AccountFacts => ({ id, address, data: structuredClone(data) });

/** Calls a handler inside its middleware, and resolves to the mail that they wrote. Nothing is sent from here. */
export async function callHandler({
  id,
  attempt,
  account,
  source,
  message,
  match,
  replyToken,
  log,
  deadline,
}: Call): Promise<MailRequest[]> {
  const { route, params, captures, thread } = match;
  const { drafts, collect, close } = draftCollector(log, deadline);
  const context: HandlerContext = {
    id,
    attempt,
    account: factsOf(account),
    source,
    message,
    params: { ...params },
    captures: [...captures],
    thread: thread && structuredClone(thread),
    log,
    signal: deadline,
    reply: (mail) => collect('reply', () => draftReply(mail, message, thread && replyToken)),
    send: (mail) => collect('send', () => draftMail(mail)),
    forward: (to, mail = {}) => collect('forward', () => draftForward(to, mail, message)),
  };

  /** The mail of a handler that throws is discarded, even when an outer middleware catches the error. */
  const runFrom = async (depth: number): Promise<void> => {
    const middleware = route.middleware[depth];
    const before = drafts.length;
    try {
      await (middleware ? runMiddleware(middleware, context, () => runFrom(depth + 1)) : route.handler(context));
    } catch (error) {
      drafts.splice(before);
      throw error;
    }
  };
  await runFrom(0).finally(close);
  return drafts;
}

/** What the handler of any event is given, beside the event. */
export type EventContext = Pick<HandlerContext, 'id' | 'attempt' | 'log' | 'signal' | 'send'>;

/** Calls the handler of an event, and resolves to the mail that it wrote. */
export async function callEventHandler(
  handler: (context: EventContext) => unknown,
  { id, attempt, log, deadline }: Pick<Call, 'id' | 'attempt' | 'log' | 'deadline'>,
): Promise<MailRequest[]> {
  const { drafts, collect, close } = draftCollector(log, deadline);
  const send: HandlerContext['send'] = (mail) => collect('send', () => draftMail(mail));
  try {
    await handler({ id, attempt, log, signal: deadline, send });
  } finally {
    close();
  }
  return drafts;
}
