import type { ErrorCode } from '../../base/errors.js';
import type { SourceStatus } from '../../sources/health.js';
import type { RefusedAction } from '../../store/accounts/survey.js';
import type { Usage } from '../../store/budget.js';
import type { DaemonInfo } from '../../store/leases/heartbeat.js';
import type { Backlog } from '../../store/queue/backlog.js';
import type { AccountState, MailState, MessageState } from '../../store/records/record.js';
import type { TransportFacts } from '../../store/transport.js';

export type { SourceStatus };

export interface TransportStatus extends TransportFacts {
  /** Undefined when none is configured. */
  type?: string;
  /** False when it is paused for more than a moment. */
  healthy: boolean;
}

export type QueueName = 'inbound' | 'outbound';

/** Explains why a queue makes no progress. */
export interface Stall {
  text: string;
  /** What a server or a handler said. */
  cause?: string;
  mend: string;
}

export interface QueueStatus extends Backlog {
  stall?: Stall;
}

export interface Problem {
  about:
    | 'provenance'
    | 'daemons'
    | 'reload'
    | 'account'
    | 'source'
    | 'transport'
    | 'store'
    | 'retention'
    | 'bodies'
    | 'queue'
    | 'waiting'
    | 'filing'
    | 'failures';
  /** Whose problem it is, when there are several accounts. */
  account?: string;
  /** An error means that mail is not moving. A warning deserves a look. */
  severity: 'error' | 'warning';
  /** What is wrong, in a sentence or two. It may quote a server or a handler, so it is not for strangers. */
  text: string;
  mend: string;
  /** `code` and `serverReply` are set when the problem comes from an error. */
  code?: ErrorCode;
  serverReply?: string;
}

/** How one account is doing. A paused one lists no sources. */
export interface AccountStatus {
  sources: SourceStatus[];
  transport: TransportStatus;
  outbox: QueueStatus;
  refusedAction?: RefusedAction;
  problems: Problem[];
}

/** How a Mailyard is doing, across all of its daemons. Times are milliseconds since 1970, and durations milliseconds. */
export interface Status {
  at: number;
  /**
   * Whether mail moves: every source and the transport are healthy, the store has room, and no queue has stalled. Among
   * several accounts, the trouble of one does not count.
   */
  ready: boolean;
  /** How many accounts are in each state. It is absent when there is only `default`. */
  accounts?: Record<AccountState, number>;
  /** The top-level sources, as `transport` is the top-level transport. */
  sources: SourceStatus[];
  messages: Record<MessageState, number>;
  mail: Record<MailState, number>;
  /** The number of sent mails that failed for some of their recipients. */
  failedForSome: number;
  /** In how many accounts a flag or a move was refused within the last day. */
  refusedActions: number;
  queues: Record<QueueName, QueueStatus>;
  transport: TransportStatus;
  usage: Usage;
  daemons: DaemonInfo[];
  /** Errors first. */
  problems: Problem[];
}
