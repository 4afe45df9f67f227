import { z } from 'zod';
import type { MessageJson } from '../../message/json.js';
import type { AnswerReceipt, ReplyAddress } from '../../outbound/mailer.js';
import { accountStates, mailStates, messageStates } from '../../store/records/record.js';

// These schemas describe the API's responses for OpenAPI. The tests check real responses against them.

const text = z.string();
const texts = z.array(text);
const time = text.meta({ format: 'date-time' });
const count = z.number().meta({ type: 'integer' });
const params = z.record(text, text);
const kind = z.enum(['normal', 'bounce', 'auto-reply', 'complaint', 'receipt']);
const authResult = z.enum(['pass', 'fail', 'unknown']);

export const problem = z.object({
  error: text.describe('The cause and the fix, in plain words.'),
  field: text.describe('The field, parameter or header at fault, such as `attachments.0.content`.').optional(),
});

export const receipt = z.object({
  id: text,
  messageId: text,
  threadId: text.optional(),
  version: count.describe('Set for a draft. An approval names it.').optional(),
  suppressed: text.describe('Why a reply or a forward is held back as a possible loop, if it is.').optional(),
}) satisfies z.ZodType<AnswerReceipt>;

export const replyAddress = z.object({
  id: text.describe("The thread's id."),
  replyTo: text.describe('The value for the Reply-To header.'),
  references: text.describe('The value for the References header.'),
}) satisfies z.ZodType<ReplyAddress>;

export const address = z.object({ name: text, address: text });

export const message = z.object({
  subject: text,
  date: time.optional(),
  messageId: text.optional(),
  inReplyTo: text.optional(),
  references: texts,
  headers: z.record(text, texts).describe('Every header, by its lower-case name.'),
  from: address.optional(),
  to: z.array(address),
  cc: z.array(address),
  replyTo: z.array(address),
  recipients: z.array(address).describe('The envelope, then the delivery headers, then To and Cc.'),
  text,
  html: text.optional(),
  replyText: text.describe('What the sender newly wrote: no quoted history, attribution or signature.'),
  forwarded: z
    .object({ from: address.optional(), to: z.array(address), subject: text, date: time.optional(), text })
    .optional()
    .describe("The mail that this one forwards, inline or attached. It is the forwarder's claim."),
  attachments: z.array(
    z.object({
      filename: text,
      contentType: text,
      size: count,
      sha256: text,
      inline: z.boolean(),
      contentId: text.optional(),
      contentLocation: text.optional(),
      content: text.meta({ contentEncoding: 'base64' }),
    }),
  ),
  kind,
  automatic: z.boolean().describe('True for any mail that no person typed, lists included.'),
  automaticReason: text.optional().describe('The evidence for `automatic` and `kind`.'),
  bounce: z
    .object({
      recipients: z.array(
        z.object({ address: text, status: text.optional(), permanent: z.boolean(), diagnostic: text.optional() }),
      ),
      originalMessageId: text.optional(),
    })
    .optional(),
  auth: z.object({ authenticated: z.boolean(), dkim: authResult, dmarc: authResult, reason: text }).optional(),
  warnings: texts,
}) satisfies z.ZodType<MessageJson>;

export const turn = z.object({
  id: text,
  direction: z.enum(['inbound', 'outbound']),
  from: address.optional(),
  date: time,
  text: text.describe('Only what was newly written.'),
  attachments: z.array(message.shape.attachments.element.omit({ content: true })),
});

const record = z.object({
  id: text,
  account: text,
  reason: text.describe('Why it is in this state. While queued, why the last attempt failed.').optional(),
  createdAt: time,
  updatedAt: time,
  size: count,
  subject: text,
  from: text,
  to: texts,
  messageId: text,
  threadId: text.optional(),
  attempts: count,
  nextAttemptAt: time.optional(),
  history: z.array(z.object({ at: time, event: text, detail: text.optional() })),
});

export type RecordAnswers = Record<'record' | 'detail' | 'page', z.ZodType>;

function answersOf(one: z.ZodObject): RecordAnswers {
  return {
    record: one,
    detail: one.extend({ message: message.optional() }),
    page: z.object({
      records: z.array(one),
      next: text.describe('The `cursor` for the next page. Absent on the last.').optional(),
      incomplete: z
        .literal(true)
        .describe('The search has not looked everywhere yet. `next` goes on with it.')
        .optional(),
      unreadable: z.number().describe('How many bodies could not be searched for this page.').optional(),
    }),
  };
}

export const messageAnswers = answersOf(
  record.extend({
    state: z.enum(messageStates),
    source: text,
    fingerprint: text.describe('Shared by all copies of one message.'),
    envelope: z.object({ from: text.optional(), to: texts }).optional(),
    deliveredTo: texts,
    kind: kind.optional(),
    automaticReason: text.describe('The evidence that it is automatic, and of this kind.').optional(),
    runs: z.array(
      z.object({
        id: text.optional(),
        route: text,
        address: text.optional(),
        params,
        captures: texts,
        done: z.boolean(),
      }),
    ),
    mail: texts.describe('The ids of the mail that its handlers wrote.'),
    misses: z.array(z.object({ route: text, reason: text })).optional(),
    threadRefusal: text.describe('Why its thread token did not count.').optional(),
    leftInMailbox: z.boolean().optional(),
    unfetched: z.boolean().describe('Its server would not give it. A retry asks again.').optional(),
    delivery: z
      .looseObject({ mailId: text, state: z.enum(mailStates) })
      .describe('It is no message, but a report that an on.delivery handler has yet to take. It has no content.')
      .optional(),
    accountChange: z
      .looseObject({ state: z.enum(accountStates) })
      .describe('It is no message, but news that an on.accountChange handler has yet to take.')
      .optional(),
    sentByHand: z.boolean().describe('A colleague sent it from her own client.').optional(),
    form: text.optional(),
    authenticated: z.boolean().describe('Whether the domain of From is proven. Absent if not checked.').optional(),
    spam: z
      .object({ score: z.number().optional(), held: z.boolean(), verdict: z.enum(['spam', 'ham']).optional() })
      .optional(),
  }),
);

export const mailAnswers = answersOf(
  record.extend({
    state: z.enum(mailStates),
    version: count.describe('Set for a draft. An approval names it.').optional(),
    unlessAnswered: z.boolean().optional(),
    origin: z.enum(['reply', 'send', 'forward']),
    cause: text.describe('The id of the message whose handler wrote it.').optional(),
    recipients: z.array(
      z.object({
        address: text,
        state: z.enum(mailStates),
        response: text.optional(),
        replacedBy: text.describe('The later mail that goes to this recipient in its place.').optional(),
      }),
    ),
    returnPath: text,
    aliases: texts.describe('The Message-IDs that relays gave it.').optional(),
    sentCopy: z
      .enum(['pending', 'filed', 'abandoned'])
      .describe('Its copy for the Sent folder, under `saveSent`.')
      .optional(),
  }),
);
