import type { Message } from '../message/message.js';
import type { Account } from '../outbound/account.js';
import { requestForward, requestReply } from '../outbound/compose/requests.js';
import { conversationOf } from '../outbound/conversation/turns.js';
import { checkAction } from '../outbound/mailbox-action.js';
import type { AccountFacts, EventContext, HandlerContext } from '../routing/handler.js';
import type { Match } from '../routing/match.js';
import type { ApiTokens } from '../store/api-tokens.js';
import type { MessageRecord } from '../store/records/record.js';
import type { StoredReplyToken } from '../store/records/reply-token.js';
import { type Call, type Effect, Effects } from './effects.js';
import { runMiddleware } from './middleware.js';
import { type TokenMaker, tokenMaker, tokenMakerFor } from './webhook/token.js';

interface MessageCall extends Call {
  account: Account;
  apiTokens: Pick<ApiTokens, 'add'>;
  record: MessageRecord;
  message: Message;
  match: Match;
  /** The token behind `match.thread`. */
  replyToken?: StoredReplyToken;
}

/** A handler gets its own copy of `data`, and none of the account's secrets. */
export const factsOf = ({ id, address, data }: Account): AccountFacts => ({ id, address, data: structuredClone(data) });

function contextOf(call: MessageCall, effects: Effects): HandlerContext & { [tokenMaker]: TokenMaker } {
  const { account, record, message, match, replyToken, services } = call;
  const { params, captures, thread } = match;
  const file = (name: string, action: object): void => void effects.add(name, () => ({ action: checkAction(action) }));
  return {
    ...effects.context,
    [tokenMaker]: tokenMakerFor(record, call.apiTokens),
    account: factsOf(account),
    source: record.source,
    sentByHand: record.sentByHand ?? false,
    message,
    params: { ...params },
    captures: [...captures],
    thread: thread && structuredClone(thread),
    reply: (mail) => effects.write('reply', () => requestReply(mail, message, thread && replyToken)),
    forward: (to, mail = {}) => effects.write('forward', () => requestForward(to, mail, message)),
    conversation: () => conversationOf(record, { store: services.store, account, limits: services.settings.limits }),
    mailbox: {
      flag: (...names) => file('mailbox.flag', { flag: names.flat() }),
      move: (folder) => file('mailbox.move', { move: folder ?? '' }),
    },
  };
}

/** Calls a handler inside its middleware, and resolves to what they asked for. Nothing is done from here. */
export async function callHandler(call: MessageCall): Promise<Effect[]> {
  const { route } = call.match;
  const effects = new Effects(call);
  const context = contextOf(call, effects);

  /** The effects of a handler that throws are discarded, even when an outer middleware catches the error. */
  const runFrom = async (depth: number): Promise<void> => {
    const middleware = route.middleware[depth];
    const before = effects.list.length;
    try {
      await (middleware ? runMiddleware(middleware, context, () => runFrom(depth + 1)) : route.handler(context));
    } catch (error) {
      effects.list.splice(before);
      throw error;
    }
  };
  await runFrom(0).finally(() => effects.close());
  return effects.list;
}

/** Calls the handler of an event, and resolves to what it asked for. */
export async function callEventHandler(handler: (context: EventContext) => unknown, call: Call): Promise<Effect[]> {
  const effects = new Effects(call);
  try {
    await handler(effects.context);
  } finally {
    effects.close();
  }
  return effects.list;
}
