import { toAttachments } from './attachments.js';
import { TextReader } from './charset/reader.js';
import { readContent } from './content.js';
import { readForwarded } from './forwarded/index.js';
import { readHeaders } from './headers.js';
import { htmlToText } from './html-text.js';
import { turnIfLarge } from './in-turns.js';
import { classify } from './kind/index.js';
import { once, withLazy } from './lazy.js';
import { defaultLimits, LimitError, type Limits } from './limits.js';
import type { Envelope, Message } from './message.js';
import { readParts } from './mime/parts.js';
import { unwrapSavedFile } from './mime/saved-file.js';
import { notePassages } from './opening.js';
import { joinHtml, joinText, withoutDamagedText } from './passages.js';
import { type ReplyExcerpt, ReplyReader } from './reply/index.js';
import { relationOf, subjectRelation } from './subject.js';
import { unpackUuencoded } from './uuencoded.js';

const MAX_WARNINGS = 100;
const MAX_PARENT_HTML = 2 ** 21;

export interface DecodeOptions {
  limits?: Limits;
  envelope?: Envelope;
  /** Groups and form services, whose mail is judged by its author. */
  forwarders?: readonly string[];
  /** Where the new text is, as `readAgainstParent` found before. */
  excerpt?: ReplyExcerpt;
}

const replyReaders = new WeakMap<Message, () => ReplyReader>();

/**
 * Reads a message, however it is labelled or broken. Rejects only with a LimitError.
 *
 * `replyText`, `forwarded`, `html`, a derived `text` and the attachments' bytes are worked out when first read.
 */
export async function decodeMessage(raw: Buffer, options: DecodeOptions = {}): Promise<Message> {
  const { limits = defaultLimits, envelope, forwarders } = options;
  if (raw.length > limits.size) throw new LimitError('size', limits);
  const warnings = new Set<string>();
  const warn = (warning: string): void => {
    if (warnings.size < MAX_WARNINGS) warnings.add(warning);
  };

  const budget = { limits, parts: 0, headerBytes: 0 };
  await turnIfLarge(raw);
  const root = await readParts(unwrapSavedFile(raw), budget, warn);
  await turnIfLarge(raw);
  const reader = new TextReader(root, warn);
  const content = readContent(root, reader);
  await turnIfLarge(raw);
  const winmails = content.files.filter(({ name, type }) => type.endsWith('ms-tnef') || /^winmail\.dat$/i.test(name));
  for (const file of winmails) {
    const { unpackWinmail } = await import('./winmail.js');
    warn(unpackWinmail(file.content(), content, reader, budget, file === winmails[0]));
  }
  if (unpackUuencoded(content, budget)) warn('Took uuencoded files out of the text.');
  const fields = readHeaders(root.fields, reader, warn, envelope);

  const { passages, files } = content;
  const html = once(() => (passages.some((passage) => passage.html) ? joinHtml(passages) : undefined));
  const sound = once(() => withoutDamagedText(passages, warn));
  const text = once(() => joinText(sound()));
  const attachments = toAttachments(files, html, reader);
  const { headers, subject, from } = fields;
  const verdict = classify(
    withLazy(
      {
        headers,
        subject,
        from,
        envelope,
        forwarders,
        contentType: root.type,
        plainText: passages[0]?.text,
        attachments,
      },
      { text },
    ),
  );
  const reply = once(() => {
    const hasText = sound().some((passage) => passage.text);
    return new ReplyReader(withLazy({ text: hasText ? text() : undefined }, { html }), relationOf(fields));
  });
  const message: Message = withLazy(Object.assign(fields, { attachments, raw }, verdict), {
    text,
    html,
    replyText: () => reply().text(options.excerpt),
    forwarded: () => readForwarded(message, limits),
    warnings() {
      sound();
      return [...warnings];
    },
  });
  replyReaders.set(message, reply);
  notePassages(message, passages);
  await turnIfLarge(raw);
  return message;
}

/**
 * Sets `replyText` by comparing the message with the mail that it answers. Returns an excerpt with which
 * `decodeMessage` finds the same text without that mail, or undefined if the comparison changes nothing.
 */
export function readAgainstParent(message: Message, parent: Message): ReplyExcerpt | undefined {
  const reader = replyReaders.get(message)?.();
  const { subject, text, html } = parent;
  const isRevised = message.from?.address === parent.from?.address && subjectRelation(message.subject) === 'none';
  const texts = html ? [text, htmlToText(html.slice(0, MAX_PARENT_HTML), 0.25)] : [text];
  const excerpt = reader?.excerpt({ subject, texts, isRevised });
  if (reader && excerpt) message.replyText = reader.text(excerpt);
  return excerpt;
}
