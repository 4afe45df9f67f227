import type { ToolAnnotations } from '@modelcontextprotocol/server';
import { z } from 'zod';
import { InputError } from '../../../base/errors.js';
import { mailboxAction } from '../../../outbound/mailbox-action.js';
import type { AnswerReceipt, Mailer } from '../../../outbound/mailer.js';
import { type Bearer, has } from '../../access/bearer.js';
import { Sight } from '../../access/sight.js';
import { Fence, oneLine } from '../fence.js';
import { defineTool, idField, type McpServices } from '../tool.js';

const text = z
  .string()
  .min(1)
  .max(200_000)
  .describe('The whole body, as plain text. HTML and Markdown are not rendered.');
const addresses = z.union([z.string().max(500), z.array(z.string().max(500)).max(50)]);
const messageId = idField('The id of an inbound message.');

const writes: ToolAnnotations = {
  readOnlyHint: false,
  destructiveHint: false,
  idempotentHint: false,
  openWorldHint: true,
};

const effectFor = (bearer: Bearer): string =>
  has(bearer, 'send')
    ? 'The mail is really sent, with no review, and cannot be taken back.'
    : 'This only stores a draft. Nothing is sent until a person approves it, which you cannot do.';

async function write(
  sight: Sight,
  services: McpServices,
  make: (mailer: Mailer) => Promise<AnswerReceipt>,
): Promise<string> {
  const { bearer } = sight;
  const caller = await sight.caller();
  const { id, suppressed } = await make(services.mailerFor(caller));
  // The first Sight knows its conversation as it was. The mail is safe by now, so a failure here must not show.
  const record = await new Sight(bearer, services).find('mail', id).catch(() => undefined);
  const reason = suppressed ?? (record?.state === 'suppressed' ? (record.reason ?? '') : undefined);
  let outcome = `Mail ${id} is queued, and will be sent.`;
  if (caller.onlyDrafts) outcome = `Draft ${id} is stored. Nothing is sent until a person approves it.`;
  if (reason !== undefined) outcome = `Mail ${id} is suppressed, and will not be sent. Do not try again.`;
  const details = [
    ...(record && !caller.isSendOnly ? [`To: ${oneLine(record.to.join(', '), 1000)}`] : []),
    ...(reason ? [`Reason: ${oneLine(reason, 500)}`] : []),
  ];
  const fence = new Fence();
  return details.length > 0 ? [outcome, fence.notice, fence.around(details.join('\n'))].join('\n\n') : outcome;
}

export const reply = defineTool({
  title: 'Reply to a message',
  describe: (bearer) =>
    'Answers an inbound message in its conversation. The recipient and the subject follow from that message. ' +
    `${effectFor(bearer)} An answer that could start a loop, as one to automatic mail, is suppressed. Each call makes ` +
    'a new mail, and the result says what became of it.',
  input: z.strictObject({
    id: messageId,
    text,
    all: z.boolean().describe("Also write to the message's other recipients.").optional(),
  }),
  annotations: writes,
  run: ({ id, ...mail }, sight, services) => write(sight, services, (mailer) => mailer.reply(id, mail)),
});

export const send = defineTool({
  title: 'Write a new mail',
  describe: (bearer) =>
    `Writes a new mail. To answer a message, use reply instead. ${effectFor(bearer)}` +
    (bearer.conversation ? ' It can go only to the people of your one conversation.' : ''),
  input: z.strictObject({
    to: addresses.describe('An address, or a list of them.'),
    cc: addresses.describe('An address, or a list of them.').optional(),
    subject: z.string().min(1).max(500).describe('One line.'),
    text,
  }),
  annotations: writes,
  run: (mail, sight, services) => write(sight, services, (mailer) => mailer.send(mail)),
});

export const file = defineTool({
  title: 'Flag or move a message',
  describe: () =>
    'Flags an inbound message in the mailbox that it came from, moves it to a folder, or both. A flag is \\Seen, ' +
    '\\Answered, \\Flagged or a label of your own. It works for IMAP and Microsoft Graph mailboxes.',
  input: z.strictObject({ id: messageId, ...mailboxAction.shape }),
  annotations: { readOnlyHint: false, destructiveHint: true, idempotentHint: true, openWorldHint: false },
  async run({ id, ...action }, sight, { mailerFor }) {
    if (!action.flag?.length && !action.move) throw new InputError('', "Give 'flag', 'move' or both.");
    await mailerFor(await sight.caller()).file(id, action);
    return 'The change is queued, and will be made in the mailbox shortly.';
  },
});
