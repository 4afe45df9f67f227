import { randomUUID } from 'node:crypto';
import MailComposer from 'nodemailer/lib/mail-composer';
import { isAddress } from '../base/address.js';
import { PermanentError } from '../base/errors.js';
import { safeFilename } from '../message/filename.js';
import type { Message } from '../message/message.js';
import { oneLine } from '../outbound/mail.js';
import { ownDomain } from '../threads/open.js';
import type { RequestFacts } from './form.js';
import { asText, listAnswers, mailLanguage, titleOf } from './listing.js';
import { splitName, valueAt } from './names.js';
import type { FormSettings, FormsSettings } from './settings.js';
import { decodeValues, encodeValues, type Upload } from './values.js';

/** What a visitor sent, once it is valid. */
export interface Submission {
  form: string;
  /** The visitor's language. */
  locale: string;
  request: RequestFacts;
  values: unknown;
}

const dataType = 'application/vnd.mailyard.submission+json';
const version = 1;

export function visitorAddress({ replyTo }: FormSettings, values: unknown): string | undefined {
  const typed = replyTo === undefined ? undefined : valueAt(values, splitName(replyTo));
  // A phone's keyboard adds a space, which a plain z.string() keeps.
  const address = typeof typed === 'string' ? typed.trim() : '';
  return isAddress(address) ? address : undefined;
}

/** An upload as a mail can carry it. A type that MIME would look inside, or rewrite, becomes plain bytes. */
export function asAttachment({ name, type, content }: Upload): {
  filename: string;
  contentType: string;
  content: Buffer;
} {
  const isOpaque = /^[\w.+-]{1,100}\/[\w.+-]{1,100}$/.test(type) && !/^(message|multipart)\//.test(type);
  const filename = safeFilename(name.toWellFormed()) || 'file';
  return { filename, contentType: isOpaque ? type : 'application/octet-stream', content };
}

/** The decoder unpacks Outlook's containers, which a visitor's file must not pass for. */
function asStoredPart(upload: Upload): object {
  const part = { ...asAttachment(upload), contentTransferEncoding: 'base64' };
  const isTnef = part.contentType.endsWith('ms-tnef') || /^winmail\.dat$/i.test(part.filename);
  return isTnef ? { ...part, filename: `${part.filename}.bin`, contentType: 'application/octet-stream' } : part;
}

/** A message from the visitor: text for people and for spamd, then the values as JSON, then the files. */
export async function writeSubmission(
  submission: Submission,
  form: FormSettings,
  settings: FormsSettings,
): Promise<Buffer> {
  const { values, request, locale } = submission;
  // A configuration that has forms has an address.
  const { address = '' } = settings;
  const language = mailLanguage(form, locale, settings.locale);
  const { json, uploads } = await encodeValues(values);
  const data = Buffer.from(JSON.stringify({ version, form: submission.form, locale, request, values: json }));
  // `reply` repeats this subject to whatever address was typed, so it holds none of the visitor's words.
  const subject =
    typeof form.subject === 'string' ? language.text(form.subject) : titleOf(submission.form, form, language);
  return new MailComposer({
    from: { name: '', address: visitorAddress(form, values) ?? address },
    to: { name: '', address },
    subject: oneLine(subject),
    messageId: `<${randomUUID()}@${ownDomain({ address })}>`,
    headers: { 'X-Mailyard-Form': submission.form },
    text: asText(listAnswers(form, values, request, language)),
    textEncoding: 'quoted-printable',
    attachments: [{ filename: 'submission.json', contentType: dataType, content: data }, ...uploads.map(asStoredPart)],
    newline: 'windows',
  })
    .compile()
    .build();
}

export function readSubmission({ attachments }: Message): Submission {
  const [part] = attachments;
  const data = part?.contentType === dataType ? JSON.parse(part.content.toString()) : undefined;
  if (data?.version !== version)
    throw new PermanentError('This Mailyard cannot read the submission. Upgrade, then retry.');
  const contentOf = (hash: string): Buffer => {
    const file = attachments.find(({ sha256 }) => sha256 === hash);
    if (!file)
      throw new PermanentError('A file is missing from the stored submission. Ask the visitor to send it again.');
    return file.content;
  };
  return { form: data.form, locale: data.locale, request: data.request, values: decodeValues(data.values, contentOf) };
}
