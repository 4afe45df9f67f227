import { z } from 'zod';
import { decisionFields } from '../../inbound/webhook/answer.js';
import { forwardBody, mailBody, replyBody } from '../../outbound/mail-json.js';
import { mailboxAction } from '../../outbound/mailbox-action.js';
import { accountStates, mailStates } from '../../store/records/record.js';
import type { Thread } from '../../threads/thread.js';
import { message, turn } from './answers.js';

// What webhook() posts and what it takes back, for the OpenAPI description.

const text = z.string();

const attachment = message.shape.attachments.element.partial({ content: true }).extend({
  path: text.describe("With `attachments: 'links'`, in place of `content`: where the API has its bytes.").optional(),
});

const thread = z.object({
  id: text,
  name: text,
  data: z.unknown().optional(),
  recipient: text.describe('Whom the reply address was given to.'),
  senderMatches: z.boolean(),
  participants: z.array(text).describe('The people of the conversation, without our own addresses.'),
}) satisfies z.ZodType<Omit<Thread, 'data'>>;

const account = z.object({ id: text, address: text, data: z.unknown().optional() });

const run = z.object({
  id: text.describe('The same on every attempt, and the same as the webhook-id header.'),
  attempt: z.number().meta({ type: 'integer' }),
  account,
});

export const webhookPayload = run.extend({
  source: text,
  message: message.extend({ attachments: z.array(attachment) }),
  params: z.record(text, text),
  captures: z.array(text),
  thread: thread.optional(),
  token: text.describe('With the option `token`: a token for this conversation, good for an hour.').optional(),
  sentByHand: z.literal(true).describe('Under `on.sentByHand()`.').optional(),
  conversation: z.array(turn).describe('With `conversation: true`.').optional(),
});

export const deliveryPayload = run.extend({
  delivery: z.object({
    mailId: text,
    state: z.enum(mailStates).exclude(['draft', 'queued', 'held']),
    reason: text.describe('Why it did not reach everyone.').optional(),
    recipients: z.array(z.object({ address: text, state: z.enum(mailStates), response: text.optional() })),
    threadId: text.optional(),
  }),
});

export const accountChangePayload = run.extend({
  account: account.extend({ state: z.enum(accountStates), problem: text.optional() }),
  previous: z.enum(accountStates),
});

const oneOrMany = (mail: z.ZodType): z.ZodType => z.union([mail, z.array(mail)]).optional();

export const deliveryAnswer = z.strictObject({ send: oneOrMany(mailBody), ...decisionFields });

export const webhookAnswer = deliveryAnswer.extend({
  reply: oneOrMany(replyBody),
  forward: oneOrMany(forwardBody),
  mailbox: mailboxAction.optional(),
});
