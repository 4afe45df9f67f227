import { isUtf8 } from 'node:buffer';
import { z } from 'zod';
import { InputError, PermanentError } from '../../base/errors.js';
import { whyTooManyValues } from '../../base/json.js';
import { validate } from '../../base/validation.js';
import { draftChanges } from '../../outbound/mail.js';
import { mailFromJson } from '../../outbound/mail-json.js';
import { mailboxAction } from '../../outbound/mailbox-action.js';
import type { EventContext, HandlerContext } from '../../routing/handler.js';
import type { DraftChanges, Recipients, Reply } from '../../routing/mail.js';
import { type Insist, insist } from '../effects.js';
import type { Answer } from './request.js';

/** An event has no message to answer or to forward. */
type Writer = EventContext & Partial<Pick<HandlerContext, 'reply' | 'forward' | 'mailbox'>> & { [insist]?: Insist };

const maxMails = 1000;

const mails = z
  .unknown()
  .refine((given) => !Array.isArray(given) || given.length <= maxMails, `give at most ${maxMails} mails`)
  .optional();
const oneOrMany = <Item extends z.ZodType>(
  item: Item,
  example: string,
): z.ZodType<z.output<Item> | z.output<Item>[] | undefined> =>
  z.union([item, z.array(item).max(maxMails)], `give ${example}, or a list of them`).optional();

/** The fields of an answer that are about stored mail. */
export const decisionFields = {
  approve: oneOrMany(
    draftChanges.partial({ version: true }).extend({ id: z.string() }),
    'an object such as {"id":"…","version":1}',
  ),
  cancel: oneOrMany(z.string().describe("A mail's id."), "a mail's id"),
};

const fields = z.strictObject({
  reply: mails,
  send: mails,
  forward: mails,
  mailbox: z.unknown().optional(),
  ...decisionFields,
});

/** Many frameworks answer a plain "OK", and many send JSON under another type. */
function jsonIn({ contentType, body }: Answer): unknown {
  if (!/\bjson\b/i.test(contentType) && !body.includes('{')) return {};
  if (!isUtf8(body)) throw new InputError('', 'It is not valid UTF-8. Encode the JSON as UTF-8.');
  const excess = whyTooManyValues(body);
  if (excess) throw new InputError('', `It ${excess}`);
  try {
    // TextDecoder drops a byte order mark.
    return JSON.parse(new TextDecoder().decode(body).trim() || '{}') ?? {};
  } catch {
    throw new InputError('', 'It is not valid JSON.');
  }
}

function write(kind: 'reply' | 'send' | 'forward', mail: Reply, { send, reply, forward }: Writer): void {
  if (kind === 'send') send(mail);
  else if (!reply || !forward) throw new InputError('', "needs a message, and an event has none. Use 'send'.");
  else if (kind === 'reply') reply(mail);
  else forward(mail.to as Recipients, mail);
}

function file(given: unknown, { mailbox }: Writer): void {
  if (!mailbox) throw new InputError('mailbox', 'needs a message, and an event has none. Leave it out.');
  const { flag = [], move } = validate(z.object({ mailbox: mailboxAction }), { mailbox: given }).mailbox;
  mailbox.flag(...[flag].flat());
  if (move) mailbox.move(move);
}

/** The application cannot learn of a refusal, and the rest of its answer may tell someone that the draft has gone. */
async function approve(id: string, changes: DraftChanges, writer: Writer): Promise<void> {
  const approveOrReject = writer[insist];
  if (!approveOrReject) throw new PermanentError("webhook() needs its handler's whole context to approve a draft.");
  await approveOrReject(id, changes).catch((error) => {
    if (!(error instanceof InputError)) throw error;
    const cause = error.field === 'id' ? error.problem : error.message;
    throw new PermanentError(
      `Nothing of the webhook's answer was done, since it approves ${id.slice(0, 100)}, which is refused: ${cause}`,
    );
  });
}

/**
 * Does what an application asks for, as its handler would. Rejects with an InputError that names the field, or with a
 * PermanentError when a draft cannot be approved.
 */
export async function applyAnswer(answer: Answer, writer: Writer): Promise<void> {
  const json = jsonIn(answer);
  // PHP writes an empty object as an empty list.
  if (Array.isArray(json) && json.length === 0) return;
  if (typeof json !== 'object' || Array.isArray(json)) {
    throw new InputError('', 'It must be one JSON object, such as {"reply":{"text":"Thank you."}}.');
  }
  const asked = validate(fields, json);
  if (asked.mailbox) file(asked.mailbox, writer);
  for (const { id, ...changes } of [asked.approve ?? []].flat()) await approve(id, changes, writer);
  for (const id of [asked.cancel ?? []].flat()) void writer.cancel(id);
  for (const kind of ['reply', 'send', 'forward'] as const) {
    const given = asked[kind] ?? [];
    for (const [index, mail] of [given].flat().entries()) {
      try {
        write(kind, mailFromJson(mail), writer);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        const path = [kind, Array.isArray(given) ? String(index) : '', error.field];
        throw new InputError(path.filter(Boolean).join('.'), error.problem);
      }
    }
  }
}
