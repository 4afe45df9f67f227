import type { Logger } from 'pino';
import { ConfigError, errorText } from '../../base/errors.js';

export interface Transmission {
  from: string;
  to: string[];
  raw: Buffer;
  log: Logger;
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
}

interface Fault {
  /**
   * - `account`: a quota or a block. It pauses the transport, which is then probed at most five minutes apart.
   * - `settings`: the same, for what only a person can mend, such as a refused login. `check` exits with 78.
   * - `outage`: the relay is down or busy. It pauses the transport, which is probed more often.
   * - `unclear`: this one mail may have provoked it, as with a connection that drops midway. The mail waits by itself,
   *   and the transport pauses only when several mails in a row fare the same.
   */
  kind: 'account' | 'settings' | 'outage' | 'unclear';
  /** For how many milliseconds the relay asked to be left alone. */
  retryAfter?: number;
  /** The content was sent and no answer came, so the relay may have taken the mail after all. */
  isUnanswered?: boolean;
  cause?: unknown;
}

export type FaultKind = Fault['kind'];

/** The relay took no mail, and no recipient is to blame. The message quotes the relay, and its last sentence is the mend. */
export class TransportError extends Error {
  override name = 'TransportError';
  readonly kind: FaultKind;
  readonly retryAfter?: number;
  readonly isUnanswered?: boolean;

  constructor(message: string, { kind, retryAfter, isUnanswered, cause }: Fault) {
    super(message, { cause });
    this.kind = kind;
    this.retryAfter = retryAfter;
    this.isUnanswered = isUnanswered;
  }

  /** A ConfigError, as from a lost OAuth2 grant, is a fault of the settings. Any other error is unclear. */
  static from(error: unknown): TransportError {
    if (error instanceof TransportError) return error;
    const kind = error instanceof ConfigError ? 'settings' : 'unclear';
    return new TransportError(errorText(error), { kind, cause: error });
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
  /** Rejects, best with a TransportError, when the fault is not the mail's. That fails no mail. */
  send(transmission: Transmission): Promise<Verdict>;
  /** Connects and logs in, sending nothing. Rejects as `send` does. */
  check(): Promise<Checked>;
  /** Cuts off the mail in hand. Repeatable. */
  close(): void;
}
