import { errorText } from '../base/errors.js';
import { formatSize } from '../base/words.js';
import { type DecodeOptions, decodeMessage, readAgainstParent } from '../message/decode.js';
import { defaultLimits, LimitError, type Limits } from '../message/limits.js';
import type { Address, Message } from '../message/message.js';
import { CommandError, exitCodes } from './exit.js';
import { readMessage, readMessages } from './mbox.js';
import { harmless, print, printJson } from './output.js';

interface Options {
  json?: boolean;
  config?: string;
  /** The file of the mail that the messages answer. */
  parent?: string;
}

/** Identifies a message. `position` is set only for one of several messages in an mbox. */
interface Origin {
  file: string;
  position?: number;
}

/** A configuration is read only when it is named, since that takes longer than all the rest. */
async function decodingIn(config?: string): Promise<DecodeOptions & { limits: Limits }> {
  if (!config) return { limits: defaultLimits };
  const { limits, forwarders } = await (await import('../daemon/config/load.js')).loadSettings(config);
  return { limits, forwarders };
}

/** Prints how each message is decoded; `-` is standard input. A bad one is reported and does not stop the rest. */
export async function inspect(files: string[], { json, config, parent: parentFile }: Options): Promise<void> {
  const decoding = await decodingIn(config);
  const { limits } = decoding;
  const parent =
    parentFile === undefined ? undefined : await decodeMessage(await readMessage(parentFile, limits), decoding);
  let shown = 0;

  async function show(origin: Origin, raw: Buffer | LimitError): Promise<void> {
    if (raw instanceof LimitError) throw raw;
    const message = await decodeMessage(raw, decoding);
    if (parent) readAgainstParent(message, parent);
    if (json) await printJson({ ...origin, ...withoutBytes(message) });
    else await print((shown++ ? '\n' : '') + describe(nameOf(origin), message));
  }

  for (const file of files) {
    try {
      for await (const { raw, position } of readMessages(file, limits)) {
        await show({ file, position }, raw).catch((error) => report({ file, position }, error, json));
      }
    } catch (error) {
      await report({ file }, error, json);
    }
  }
}

async function report(origin: Origin, error: unknown, json?: boolean): Promise<void> {
  process.exitCode = error instanceof CommandError ? error.exitCode : exitCodes.data;
  const problem = errorText(error);
  if (json) await printJson({ ...origin, error: problem });
  else console.error(harmless(problem.startsWith(origin.file) ? problem : `${nameOf(origin)}: ${problem}`));
}

function nameOf({ file, position }: Origin): string {
  return position ? `${file}, message ${position}` : file;
}

function withoutBytes({ raw: _raw, ...message }: Message): object {
  return { ...message, attachments: message.attachments.map(({ content: _content, ...facts }) => facts) };
}

function describe(file: string, message: Message): string {
  const { from, bounce, forwarded, text, replyText } = message;
  const addressed = new Set([...message.to, ...message.cc].map(({ address }) => address.toLowerCase()));
  const rows: [label: string, ...values: (string | undefined)[]][] = [
    ['File', file],
    ['From', from && mailbox(from)],
    ['To', ...message.to.map(mailbox)],
    ['Cc', ...message.cc.map(mailbox)],
    ['Delivered to', ...message.recipients.filter(({ address }) => !addressed.has(address.toLowerCase())).map(mailbox)],
    ['Reply to', ...message.replyTo.map(mailbox)],
    ['Subject', message.subject],
    ['Date', message.date?.toISOString()],
    ['Message ID', message.messageId],
    ['In reply to', message.inReplyTo],
    ['Kind', message.automatic ? `${message.kind}, automatic` : message.kind, message.automaticReason],
    [
      'Bounced',
      ...(bounce?.recipients ?? []).map(({ address, status, permanent, diagnostic }) =>
        [address, permanent ? 'permanent' : 'temporary', status, diagnostic].filter(Boolean).join(', '),
      ),
    ],
    ['About', bounce?.originalMessageId],
    [
      'Forwards',
      forwarded?.from && `from ${mailbox(forwarded.from)}`,
      ...(forwarded?.to ?? []).map((address) => `to ${mailbox(address)}`),
      forwarded?.subject && `subject ${forwarded.subject}`,
      forwarded?.date && `date ${forwarded.date.toISOString()}`,
    ],
    ['HTML', message.html && formatSize(Buffer.byteLength(message.html))],
    [
      'Attachments',
      ...message.attachments.map(
        (file) => `${file.filename} (${file.contentType}, ${formatSize(file.size)}${file.inline ? ', inline' : ''})`,
      ),
    ],
    ['Warnings', ...message.warnings],
  ];
  const table = rows.flatMap(([label, ...values]) =>
    values.filter(Boolean).map((value, index) => `${(index ? '' : label).padEnd(14)}${value?.replaceAll('\n', ' ')}`),
  );
  const reply = replyText.trim() === text.trim() ? [] : [section('Reply text', replyText)];
  const original = forwarded ? [section('Forwarded text', forwarded.text)] : [];
  return [table.join('\n'), ...reply, ...original, section('Text', text)].join('\n\n');
}

/** The bar keeps a message from passing its own lines off as ours. */
function section(title: string, text: string): string {
  return text.trim() ? `${title}\n│ ${text.trimEnd().replaceAll('\n', '\n│ ')}` : `${title}: none`;
}

function mailbox({ name, address }: Address): string {
  return name ? `${name} <${address}>` : address;
}
