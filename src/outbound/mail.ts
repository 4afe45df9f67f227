import { types } from 'node:util';
import addressparser from 'nodemailer/lib/addressparser';
import { z } from 'zod';
import { isAddress } from '../base/address.js';
import { InputError } from '../base/errors.js';
import { validate } from '../base/validation.js';
import type { Address } from '../message/message.js';
import type { MailAttachment } from '../routing/mail.js';
import { threadSchema } from '../threads/open.js';

export type CheckedAttachment = Omit<MailAttachment, 'encoding'> & { content: Buffer };

const maxRecipients = 1000;

/** Line breaks and other controls have no place in a header, and would start a new one. */
export function oneLine(text: string): string {
  return text
    .replace(/[\p{Cc}\u2028\u2029]+/gu, ' ')
    .trim()
    .toWellFormed();
}

const line = z.string().max(10_000).transform(oneLine);
const addressError = "write an address such as 'ann@example.com' or 'Ann Lee <ann@example.com>'";
const bareAddress = z.string().refine(isAddress, "write one bare address, such as 'ann@example.com'");

/** Returns the address as written in each member of a list: the text in angle brackets, or else the whole member. */
function writtenAddresses(text: string): string[] {
  const members = text.match(/(?:"(?:[^"\\]|\\.)*"|\([^()]*\)|[^,])+/g) ?? [];
  let nextAddress = -1;
  return members.flatMap((member, index) => {
    while (nextAddress < index || members[nextAddress]?.includes('@') === false) nextAddress++;
    const isSurname = nextAddress > index && members[nextAddress]?.includes('<');
    const plain = member.replace(/\([^()]*\)\s*$/, '').trim();
    return isSurname || !plain ? [] : [(/<([^<>]*)>$/.exec(plain)?.[1] ?? plain).trim()];
  });
}

/**
 * The parser forgives anything, so what it would have to guess at is refused: a group, two addresses in one, or
 * 'ann lee@example.org', which it takes for Ann at lee@example.org.
 */
function parseAddresses(text: string): Address[] | undefined {
  if (isAddress(text)) return [{ name: '', address: text }];
  const unquoted = text.replace(/"(?:[^"\\]|\\.)*"/g, '');
  if (/\p{Cc}/u.test(text) || /[:;]/.test(unquoted)) return undefined;
  const parsed = addressparser(text).map(({ name, address = '' }) => ({ name, address }));
  const written = writtenAddresses(text);
  const isClear =
    [written.length, unquoted.split('@').length - 1].every((count) => count === parsed.length) &&
    parsed.every(({ address }, index) => isAddress(address) && address === written[index]);
  return isClear && parsed.length > 0 ? parsed : undefined;
}

const addressText = z
  .string()
  .max(10_000)
  .transform((text, context) => {
    const parsed = parseAddresses(text);
    if (!parsed) context.addIssue({ code: 'custom', message: addressError });
    return parsed ?? [];
  });

const recipient = z.union(
  [addressText, z.strictObject({ name: line.default(''), address: bareAddress })],
  addressError,
);

export const recipients = z
  .union([recipient, z.array(recipient).max(maxRecipients)], addressError)
  .transform((given): Address[] => [given].flat(2));

const from = z.union(
  [
    addressText.refine((list) => list.length <= 1, 'write one address').transform((list) => list[0]),
    z.strictObject({ name: line.optional(), address: bareAddress.optional() }),
  ],
  addressError,
);

export const attachmentFields = {
  filename: line.optional(),
  contentType: z
    .string()
    .regex(/^[\w.+-]+\/[\w.+-]+(; ?[\w-]+=("[ !#-~]*"|[\w.+-]+))*$/, "write a type such as 'application/pdf'")
    .optional(),
  cid: z
    .string()
    .regex(/^[!-;=?-~]{1,200}$/, 'use printable ASCII, with no spaces or angle brackets')
    .optional(),
};

const noReference = z.never('is not allowed: read the file yourself, and give its bytes as content').optional();

const isBase64 = (text: string): boolean => !/[^\w+/=\s-]|=\s*[^=\s]/.test(text);

const attachment = z
  .object({
    ...attachmentFields,
    path: noReference,
    href: noReference,
    content: z.union([z.string(), z.instanceof(Uint8Array)], 'give a Buffer or a string'),
    encoding: z.enum(['base64', 'utf8']).optional(),
    inline: z.boolean().optional(),
    contentId: attachmentFields.cid.catch(undefined),
  })
  // Node's decoder skips what it does not know, such as the start of a data: URL, and gives other bytes.
  .refine(({ content, encoding }) => encoding !== 'base64' || typeof content !== 'string' || isBase64(content), {
    path: ['content'],
    error: "is not base64: give only the encoded bytes, with no 'data:' before them",
  })
  .transform(
    ({ filename, contentType, cid, content, encoding, inline, contentId }): CheckedAttachment => ({
      filename,
      contentType,
      cid: cid ?? (inline ? contentId : undefined),
      content: typeof content === 'string' ? Buffer.from(content, encoding) : Buffer.from(content),
    }),
  );

const ownHeaders =
  /^(to|cc|bcc|from|sender|reply-to|subject|date|message-id|return-path|mime-version|content-(?!language).*|resent-.*|x-mailyard-.*)$/i;

const headerName = z
  .string()
  .regex(/^[!-9;-~]{1,76}$/, 'is not a header name: use printable ASCII, with no space or colon')
  .refine((name) => !ownHeaders.test(name), "is written by Mailyard: use the mail's own fields");

const headerValues = z
  .union([line, z.number(), z.array(line)], 'write a string, or a list of them')
  .nullish()
  .transform((given) => [given ?? []].flat().map(String));

const timeError = "write a time with its zone, such as '2030-01-31T09:00:00Z'";

export const accountField = z.string().max(100).describe('Whose mail it is.').optional();

export const mailSchema = z.strictObject({
  account: accountField,
  to: recipients.optional(),
  cc: recipients.optional(),
  bcc: recipients.optional(),
  from: from.optional(),
  replyTo: recipients.optional(),
  subject: line.optional(),
  text: z.string().optional(),
  html: z.string().optional(),
  attachments: z.array(attachment).max(500).optional(),
  overBudget: z.enum(['refuse', 'omit']).optional(),
  headers: z.record(headerName, headerValues).optional(),
  template: z.string().optional(),
  data: z.record(z.string(), z.unknown()).optional(),
  locale: z.string().max(35).optional(),
  thread: threadSchema.optional(),
  sendAt: z
    .preprocess(
      // Jest gives a test a Date class of its own.
      (time) => (types.isDate(time) ? new Date(time.getTime()) : time),
      z.union([z.date(), z.iso.datetime({ offset: true, error: timeError })], timeError),
    )
    .transform((time) => new Date(time))
    .refine((time) => time.getTime() < Date.now() + 366 * 86_400_000, 'must be within a year from now')
    .refine(
      (time) => time.getUTCFullYear() >= 2000,
      'is before the year 2000. For a delay, write new Date(Date.now() + milliseconds)',
    )
    .optional(),
  automatic: z.boolean().describe('False says that a person wrote it.').optional(),
  draft: z.boolean().describe('Stores the mail, and sends it only when it is approved.').optional(),
  unlessAnswered: z
    .boolean()
    .describe('Cancels it once a person has written in its conversation. True by default for a draft.')
    .optional(),
});

/** An approval or an edit of a draft. */
export const draftChanges = z.strictObject({
  version: z
    .int('must be a number, such as 1: give the `version` of the draft as it was read')
    .min(1)
    .describe('The version that was seen.'),
  subject: line.optional(),
  text: z.string().describe('Replaces the text, and drops the old HTML.').optional(),
  html: z.string().describe('Replaces the HTML. Without `text`, the text is derived from it.').optional(),
});

/** What a reply takes beside the fields of any mail. */
export const replyOptions = z.object({
  all: z.boolean().describe("Also to the message's To and Cc, without our own addresses.").optional(),
  quote: z.boolean().describe('Quotes the message below.').optional(),
});

export type CheckedChanges = z.output<typeof draftChanges>;
export type CheckedMail = z.output<typeof mailSchema>;

/** Databases and forms give null or '' for a missing value. */
const isGiven = ([name, value]: [string, unknown]): boolean =>
  value !== null && !(value === '' && /^(b?cc|replyTo|from)$/.test(name));

/** Addresses and headers are parsed and folded, at a far higher cost than a body. */
const maxHeaderCharacters = 250_000;

/** Counts the characters of the strings in a value, as deep as the name of a recipient in a list. */
function charactersIn(value: unknown, depth = 2): number {
  if (typeof value === 'string') return value.length;
  if (typeof value !== 'object' || value === null || depth === 0) return 1;
  return Object.values(value).reduce((sum: number, each) => sum + 1 + charactersIn(each, depth - 1), 0);
}

/** Throws an InputError that names the field. What passes can be put into headers and envelopes as it is. */
export function checkMail(mail: unknown, overrides?: object): CheckedMail {
  if (typeof mail !== 'object' || mail === null)
    throw new InputError('', "Mail is an object, such as { text: 'Hello' }.");
  const given = Object.fromEntries(Object.entries({ ...mail, ...overrides }).filter(isGiven));
  for (const [field, header] of [
    ['inReplyTo', 'In-Reply-To'],
    ['references', 'References'],
  ] as const) {
    if (field in given)
      throw new InputError(field, `is not a field of a mail. Use reply(), a thread, or headers: { '${header}': … }.`);
  }
  const oversized = ['to', 'cc', 'bcc', 'replyTo', 'headers'].find(
    (field) => charactersIn(given[field]) > maxHeaderCharacters,
  );
  if (oversized) throw new InputError(oversized, `holds more than ${maxHeaderCharacters} characters. Shorten it.`);
  const isInstance = typeof given.data === 'object' && !Array.isArray(given.data);
  return validate(mailSchema, isInstance ? { ...given, data: { ...(given.data as object) } } : given);
}

/** Throws an InputError that names the field. */
export function checkChanges(changes: unknown = {}): CheckedChanges {
  if (typeof changes !== 'object' || changes === null)
    throw new InputError('', "Changes are an object, such as { text: 'Hello' }.");
  const given = Object.entries(changes).filter(([, value]) => value !== null && value !== undefined);
  return validate(draftChanges, { version: 1, ...Object.fromEntries(given) });
}
