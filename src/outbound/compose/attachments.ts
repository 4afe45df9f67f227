import { detectExtension, detectMimeType } from 'nodemailer/lib/mime-funcs';
import { withCrlfEndings } from '../../base/bytes.js';
import { InputError } from '../../base/errors.js';
import type { CheckedAttachment } from '../mail.js';
import type { MailRequest } from './requests.js';

/** An attachment that is ready to be written. */
export type Part = CheckedAttachment & { filename: string; contentType: string };

export interface Fitted {
  carried: Part[];
  /** The attachments that were left out. Templates receive this list. */
  omitted: { filename: string; size: number }[];
  /** The bytes of the budget that are left. */
  room: number;
}

const [LF, CR] = [0x0a, 0x0d];

/** An attached message is sent unencoded. Anything else is sent as base64, in lines of 76 characters. */
export function encodedSize({ content, contentType }: Part): number {
  if (/^message\//i.test(contentType)) return content.length;
  const characters = Math.ceil(content.length / 3) * 4;
  return characters + Math.ceil(characters / 76) * 2;
}

/** Takes the attachments that fit the budget, in order. The message that a forward carries is never left out. */
export function fitAttachments({ origin, mail }: MailRequest, budget: number): Fitted {
  const parts = (mail.attachments ?? []).map(asPart);
  const fitted: Fitted = { carried: [], omitted: [], room: budget };
  for (const part of parts) {
    if (encodedSize(part) <= fitted.room) {
      fitted.room -= encodedSize(part);
      fitted.carried.push(part);
    } else fitted.omitted.push({ filename: part.filename, size: part.content.length });
  }
  const mayOmit = origin !== 'forward' || fitted.carried[0] === parts[0];
  if (fitted.omitted.length === 0 || (mayOmit && mail.overBudget === 'omit')) return fitted;
  const total = parts.reduce((sum, part) => sum + encodedSize(part), 0);
  const hint = `Raise sending.attachmentBudget${mayOmit ? ", or set overBudget: 'omit'" : ''}.`;
  throw new InputError('attachments', `are ${total} bytes as encoded, over the budget of ${budget}. ${hint}`);
}

/** The message with CRLF line endings, unless SMTP would damage it: by a NUL, a bare CR or an overlong line. */
function asWireMessage(content: Buffer): Buffer | undefined {
  for (let at = 0, column = 0; at < content.length; at++) {
    const byte = content[at];
    if (byte === LF) column = 0;
    else if (byte === CR ? content[at + 1] !== LF : byte === 0 || ++column > 998) return undefined;
  }
  return withCrlfEndings(content);
}

/**
 * MIME forbids encoding a message or a multipart. One that cannot be sent unencoded is labelled
 * application/octet-stream, which keeps it intact.
 */
export function asPart(attachment: CheckedAttachment): Part {
  const { content, contentType = detectMimeType(attachment.filename) } = attachment;
  const part = {
    ...attachment,
    contentType,
    filename: attachment.filename?.replace(/ {2,}/g, ' ') || `attachment.${detectExtension(contentType)}`,
  };
  if (!/^(message|multipart)\//i.test(contentType)) return part;
  const message = /^message\//i.test(contentType) ? asWireMessage(content) : undefined;
  return message ? { ...part, content: message } : { ...part, contentType: 'application/octet-stream' };
}
