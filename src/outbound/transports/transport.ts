import type { Logger } from 'pino';
import { ConfigError, type ErrorDetails, MailyardError, reportOf } from '../../base/errors.js';
import type { Signer } from './dkim.js';

export interface Transmission {
  from: string;
  to: string[];
  raw: Buffer;
  log: Logger;
  /** Adds the DKIM signature of the mail's account. A transport calls it last, on the bytes that really leave. */
  sign?: Signer;
  /** When the first try began that may have sent the mail without our knowing. */
  inDoubtSince?: number;
}

export interface Refusal {
  /** Whether the server said that trying again will not help. */
  permanent: boolean;
  response: string;
}

/** What the relay said about a mail. Recipients with no refusal were accepted. */
export interface Verdict {
  /** By canonical address. */
  refusals: Map<string, Refusal>;
  response?: string;
  /** The Message-ID that the relay gave the mail in place of ours, or the part of it before the `@`. */
  alias?: string;
  /** Why the mail may have gone to some of the recipients that are deferred. */
  unanswered?: string;
}

interface Fault extends ErrorDetails {
  /**
   * - `account`: a quota or a block. It pauses the transport, which is then probed at most five minutes apart.
   * - `settings`: the same, for what only a person can fix, such as a refused login. `check` exits with 78.
   * - `outage`: the relay is down or busy. It pauses the transport, which is probed more often.
   * - `unclear`: this one mail may have provoked it, as with a connection that drops midway. The mail waits by itself,
   *   and the transport pauses only when several mails in a row fare the same.
   */
  kind: 'account' | 'settings' | 'outage' | 'unclear';
  /** For how many milliseconds the relay asked to be left alone. */
  retryAfter?: number;
  /** The content was sent and no answer came, so the relay may have taken the mail after all. */
  isUnanswered?: boolean;
  /** The same doubt, where the try does not count among the few that unanswered mail gets. */
  mayHaveSent?: boolean;
  /**
   * Whether the mail may have provoked the fault, because the relay had seen its recipients or content. This is always
   * true of an unclear fault.
   */
  mayBeProvoked?: boolean;
}

export type FaultKind = Fault['kind'];

/** The relay took no mail, and no recipient is known to be to blame. */
export class TransportError extends MailyardError {
  override name = 'TransportError';
  readonly kind: FaultKind;
  readonly retryAfter?: number;
  readonly isUnanswered?: boolean;
  readonly mayHaveSent?: boolean;
  readonly mayBeProvoked: boolean;

  constructor(
    problem: string,
    { kind, retryAfter, isUnanswered, mayHaveSent, mayBeProvoked = false, ...details }: Fault,
  ) {
    super(problem, details);
    this.kind = kind;
    this.retryAfter = retryAfter;
    this.isUnanswered = isUnanswered;
    this.mayHaveSent = mayHaveSent || isUnanswered;
    this.mayBeProvoked = mayBeProvoked || kind === 'unclear';
  }

  /** Keeps the parts of another error. By default a ConfigError is a fault of the settings, and any other is unclear. */
  static from(cause: unknown, fault?: Partial<Fault>): TransportError {
    if (cause instanceof TransportError) return cause;
    const { message, problem = message, ...details } = reportOf(cause);
    return new TransportError(problem, {
      kind: cause instanceof ConfigError ? 'settings' : 'unclear',
      ...details,
      cause,
      ...fault,
    });
  }
}

export interface Checked {
  /** What was really done, such as 'logged in to smtp.example.com:465'. */
  done: string;
  /** What will not work, though mail can be sent. */
  warning?: string;
}

export interface Transport {
  /** The most mails that it may be given at once. */
  concurrency: number;
  /** Rejects, preferably with a TransportError, when the mail is not at fault. A rejection does not fail the mail. */
  send(transmission: Transmission): Promise<Verdict>;
  /** Connects and logs in, sending nothing. Rejects as `send` does. */
  check(): Promise<Checked>;
  /** Cuts off any mail that is being sent. It is safe to call this again. */
  close(): void;
}
