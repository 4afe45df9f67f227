import type { Handled } from '../../inbound/attempt.js';
import { decodeMessage } from '../../message/decode.js';
import type { Message } from '../../message/message.js';
import type { MailboxAction, MailRecord, MessageState, NewMail } from '../../store/records/record.js';

/** The result of handling a message or a delivery event. */
export interface Received {
  /** The id to pass to `reply` and `forward`. */
  id: string;
  /** A handler gets one attempt here, so one that throws leaves the message `failed`. */
  state: MessageState;
  /** The reason for the state. It is set for every state but `handled`. */
  reason?: string;
  /** What the handler threw. */
  error?: unknown;
  /** The name of the route that matched, as `mailyard routes` shows it. */
  route?: string;
  params: Record<string, string>;
  /** The thread that it opened or answered. */
  threadId?: string;
  /** The mail that would go out, parsed from its bytes. Its `recipients` include Bcc. */
  sent: Message[];
  /** The mail that was suppressed as a possible loop. */
  suppressed: { mail: Message; reason: string }[];
  /** The drafts, and the `unlessAnswered` mail whose `sendAt` has not come. */
  waiting: { id: string; mail: Message; draft: boolean }[];
  /** The earlier mail that has been cancelled or withdrawn as a result. */
  cancelled: { id: string; mail: Message; reason: string }[];
  /** What the handler has done with the message in its mailbox. */
  mailbox: MailboxAction;
}

export type Outgoing = Pick<Received, 'sent' | 'suppressed' | 'waiting' | 'cancelled'>;

export function parse({ raw, record }: NewMail): Promise<Message> {
  return decodeMessage(raw, { envelope: { from: record.returnPath, to: record.to } });
}

/** Mail that has only a `sendAt` counts as sent at once. */
export const isWaiting = ({ state, unlessAnswered }: MailRecord): boolean =>
  state === 'draft' || (state === 'queued' && unlessAnswered !== undefined);

export async function outgoingOf(changed: NewMail[]): Promise<Outgoing> {
  const outgoing: Outgoing = { sent: [], suppressed: [], waiting: [], cancelled: [] };
  for (const each of changed) {
    const [{ id, state, reason = '' }, mail] = [each.record, await parse(each)];
    if (isWaiting(each.record)) outgoing.waiting.push({ id, mail, draft: state === 'draft' });
    else if (state === 'cancelled') outgoing.cancelled.push({ id, mail, reason });
    else if (state === 'suppressed') outgoing.suppressed.push({ mail, reason });
    else outgoing.sent.push(mail);
  }
  return outgoing;
}

export function receivedOf({ record, errors }: Handled, outgoing: Outgoing, mailbox: MailboxAction): Received {
  const {
    id,
    state,
    reason,
    threadId,
    runs: [run],
  } = record;
  return {
    id,
    state,
    reason,
    error: errors[0],
    route: run?.route,
    params: run?.params ?? {},
    threadId,
    mailbox,
    ...outgoing,
  };
}
