import { messageJson } from '../../message/json.js';
import type { Message } from '../../message/message.js';
import type { AccountChangeContext, DeliveryContext, HandlerContext } from '../../routing/handler.js';
import type { Power } from '../../store/api-tokens.js';
import { type TokenMaker, tokenMaker } from './token.js';

function withLinks(message: Message, runId: string): object {
  // Under eachRecipient, the id of a run is that of its message with a suffix.
  const [id] = runId.split('-');
  const attachments = message.attachments.map(({ content: _content, ...facts }, index) => ({
    ...facts,
    path: `/api/messages/${id}/attachments/${index}`,
  }));
  return { ...messageJson({ ...message, attachments: [] }), attachments };
}

export type WebhookContext = HandlerContext<unknown, unknown> | DeliveryContext | AccountChangeContext;

interface PayloadOptions {
  attachments: 'content' | 'links';
  conversation: boolean;
  token?: { can: Power[] };
}

/** What a webhook posts. */
export async function payloadOf(context: WebhookContext, options: PayloadOptions): Promise<object> {
  const { id, attempt, account } = context;
  if ('delivery' in context) return { id, attempt, account, delivery: context.delivery };
  if ('previous' in context) return { id, attempt, account, previous: context.previous };
  const { source, params, captures, thread } = context;
  const message = options.attachments === 'links' ? withLinks(context.message, id) : messageJson(context.message);
  const makeToken: TokenMaker = Object(context)[tokenMaker];
  const token = options.token && (await makeToken(options.token.can));
  const conversation = options.conversation ? await context.conversation() : undefined;
  return {
    id,
    attempt,
    account,
    source,
    sentByHand: context.sentByHand || undefined,
    message,
    params,
    captures,
    thread,
    token,
    conversation,
  };
}
