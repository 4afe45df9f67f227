import type { Address, Attachment } from '../message/message.js';
/** `'ann@example.com'`, `'Ann Lee <ann@example.com>'` or `{ name, address }`; one or a list. */
export type Recipients = Recipient | readonly Recipient[];
type Recipient = string | { name?: string; address: string };

/** The attachments of a Message fit here as they are. */
export interface MailAttachment {
  filename?: string;
  /** The bytes or the text itself. Mailyard never reads a path or fetches a URL on a mail's behalf. */
  content: Uint8Array | string;
  /** How a string `content` is written; UTF-8 text by default. */
  encoding?: 'base64' | 'utf8';
  /** Guessed from the file name by default. */
  contentType?: string;
  /** Shows the file in the HTML, as `<img src="cid:…">`. */
  cid?: string;
}

/** Outbound mail. */
export interface Mail {
  /** Whose mail it is. In a handler it is the message's account by default, and elsewhere `default`. */
  account?: string;
  to?: Recipients;
  cc?: Recipients;
  bcc?: Recipients;
  /** `{ name }` alone keeps the configured address. */
  from?: string | { name?: string; address?: string };
  replyTo?: Recipients;
  subject?: string;
  /** Derived from `html` when left out. */
  text?: string;
  html?: string;
  attachments?: readonly MailAttachment[];
  /** With attachments over the budget: refuse the mail (the default), or omit those that do not fit. */
  overBudget?: 'refuse' | 'omit';
  headers?: Record<string, string | number | readonly string[] | undefined>;
  /** The name of a template, which supplies the `subject`, `text` and `html` that are not given here. */
  template?: string;
  data?: object;
  locale?: string;
  /** Lets `on.reply(name)` catch the answers. `id` adds the mail to a conversation. */
  thread?: { id?: string; name?: string; data?: unknown; expires?: string; once?: boolean };
  /** A Date, or ISO 8601 with a time zone. */
  sendAt?: Date | string;
  /** `false` says that a person wrote this: it is not marked as automatic, and most guards against loops let it pass. */
  automatic?: boolean;
  /** Stores the mail, and sends it only when it is approved. */
  draft?: boolean;
  /** Cancels the mail once a person has written in its conversation. It is true by default for a draft. */
  unlessAnswered?: boolean;
}

/** An answer to a message. */
export interface Reply extends Mail {
  /** Also to the message's To and Cc, without our own addresses. */
  all?: boolean;
  /** Quotes the message below, in text and HTML. */
  quote?: boolean;
}

/** Changes to a draft. A new `text` or `html` replaces both of the old ones. */
export interface DraftChanges {
  /** The version that was seen. By default it is 1, the draft as it was written. */
  version?: number;
  subject?: string;
  text?: string;
  html?: string;
}

/** A message or a mail of a conversation. */
export interface Turn {
  id: string;
  /** What a colleague has sent by hand is `outbound` too. */
  direction: 'inbound' | 'outbound';
  from?: Address;
  date: Date;
  /** Only what was newly written. */
  text: string;
  attachments: Omit<Attachment, 'content'>[];
}
