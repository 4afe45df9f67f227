export interface Address {
  /** The display name, or '' when there is none. */
  name: string;
  address: string;
}

/** Whom the delivering server named in MAIL FROM and RCPT TO. */
export interface Envelope {
  /** '' is the null sender. Absent when the source does not know. */
  from?: string;
  to: string[];
}

export interface Attachment {
  /** Safe to write to disk: never empty, and never a path. */
  filename: string;
  contentType: string;
  size: number;
  /** The hash of `content`, in hex. */
  sha256: string;
  /** True when the HTML shows this part through its `contentId` or `contentLocation`. */
  inline: boolean;
  /** Without angle brackets, as it stands after `cid:`. */
  contentId?: string;
  /** The URL or file name by which the HTML may name this part instead (RFC 2557). */
  contentLocation?: string;
  content: Buffer;
}

export type MessageKind = 'normal' | 'bounce' | 'auto-reply' | 'complaint' | 'receipt';

export interface BouncedRecipient {
  address: string;
  /** An RFC 3463 code such as `5.1.1`, when the report gives or implies one. */
  status?: string;
  permanent: boolean;
  diagnostic?: string;
}

/** What a bounce or a complaint says about the mail that caused it. */
export interface Bounce {
  recipients: BouncedRecipient[];
  originalMessageId?: string;
}

export type AuthResult = 'pass' | 'fail' | 'unknown';

/** What is known about who really sent a message. */
export interface Auth {
  /** True only when DKIM or DMARC passed for a domain aligned with From. */
  authenticated: boolean;
  dkim: AuthResult;
  dmarc: AuthResult;
  /** Why, in plain words. */
  reason: string;
}

/** The mail that a message forwards, as its forwarder gives it. Nothing in it is verified. */
export interface Forwarded {
  /** Its `address` is '' when the forward gives only a name. */
  from?: Address;
  to: Address[];
  /** '' when there is none. */
  subject: string;
  /** Absent when it is ambiguous. One with no time zone is read in that of the forward's own Date. */
  date?: Date;
  /** Without the forwarder's note, the banner, the header block and their quote marks. */
  text: string;
}

/** An inbound message, decoded. All of its text is well-formed Unicode with no NUL. */
export interface Message {
  /** '' when there is none. */
  subject: string;
  /** Absent when the header is missing or broken. */
  date?: Date;
  /** With its angle brackets, as are `inReplyTo` and `references`. */
  messageId?: string;
  inReplyTo?: string;
  references: string[];
  /** Every header by its lower-case name: unfolded, decoded, top to bottom. */
  headers: Record<string, string[]>;
  /** A claim, not a proof: see `auth`. */
  from?: Address;
  to: Address[];
  cc: Address[];
  replyTo: Address[];
  /** The envelope, then the delivery headers, then To and Cc; each address once. */
  recipients: Address[];
  /** Derived from `html` when the message has no text of its own. */
  text: string;
  html?: string;
  /** What the sender newly wrote: no quoted history, attribution or signature. */
  replyText: string;
  /** The mail that this one forwards, inline or attached. It is the forwarder's claim. */
  forwarded?: Forwarded;
  attachments: Attachment[];
  kind: MessageKind;
  /** True for any mail that no person typed, lists included. `reply` never answers it. */
  automatic: boolean;
  /** The evidence for `automatic` and `kind`, as a sentence. Present when `automatic` is true. */
  automaticReason?: string;
  /** Present on bounces and complaints. */
  bounce?: Bounce;
  /** Present when the configuration has `authentication`. */
  auth?: Auth;
  /** What had to be guessed or repaired. */
  warnings: string[];
  /** The bytes as they arrived. */
  raw: Buffer;
}
