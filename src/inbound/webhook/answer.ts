import { isUtf8 } from 'node:buffer';
import { z } from 'zod';
import { InputError } from '../../base/errors.js';
import { whyTooManyValues } from '../../base/json.js';
import { validate } from '../../base/validation.js';
import { mailFromJson } from '../../outbound/mail-json.js';
import type { HandlerContext } from '../../routing/handler.js';
import type { Recipients, Reply } from '../../routing/mail.js';
import type { Answer } from './request.js';

/** An event has no message to answer or to forward. */
type Writer = Pick<HandlerContext, 'send'> & Partial<Pick<HandlerContext, 'reply' | 'forward'>>;

const maxMails = 1000;

const mails = z
  .unknown()
  .refine((given) => !Array.isArray(given) || given.length <= maxMails, `give at most ${maxMails} mails`)
  .optional();
const fields = z.strictObject({ reply: mails, send: mails, forward: mails });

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

function write(kind: keyof Writer, mail: Reply, { send, reply, forward }: Writer): void {
  if (kind === 'send') send(mail);
  else if (!reply || !forward) throw new InputError('', "needs a message, and an event has none. Use 'send'.");
  else if (kind === 'reply') reply(mail);
  else forward(mail.to as Recipients, mail);
}

/** Writes the mail that an application asks for, as its handler would. Throws an InputError that names the field. */
export function writeAnsweredMail(answer: Answer, writer: Writer): void {
  const json = jsonIn(answer);
  // PHP writes an empty object as an empty list.
  if (Array.isArray(json) && json.length === 0) return;
  if (typeof json !== 'object' || Array.isArray(json)) {
    throw new InputError('', 'It must be one JSON object, such as {"reply":{"text":"Thank you."}}.');
  }
  const asked = validate(fields, json);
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
