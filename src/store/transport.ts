import type { ErrorReport } from '../base/errors.js';
import { jsonForLua } from './records/entries.js';
import type { Connection } from './redis/connection.js';

export interface RateLimit {
  max: number;
  per: number;
}

/** Why no daemon is sending an account's mail. The report is of the latest fault. */
export interface Pause extends ErrorReport {
  kind: 'account' | 'settings' | 'outage' | 'unclear';
  since: number;
  /** The number of failures so far: the fault that began the pause, plus each failed probe. */
  failures: number;
  nextProbeAt: number;
}

export interface TransportFacts {
  pause?: Pause;
  /** When the relay last took mail. */
  sentAt?: number;
  /** `used` counts mail in flight, and mail that the relay took in the last `per`. `freeAt` is set at the limit. */
  rateLimit?: RateLimit & { used: number; freeAt?: number };
}

/** What one try has shown of the relay. settle-transport.lua explains the fields. */
export interface Finding {
  outcome: 'sent' | 'answered' | 'unknown' | 'fault';
  fault?: { kind: Pause['kind']; report: ErrorReport; first: number; max: number; min: number };
  mailId?: string;
  signature?: string;
  isRefusal?: boolean;
  isOwn?: boolean;
}

/** Whether a finding began a pause, prolonged or ended one, or left the transport as it was. */
export type PauseChange = 'paused' | 'prolonged' | 'resumed' | 'waiting' | 'running';

/** A claim that its worker stops renewing lapses after this long. */
export const leaseMs = 6000;

/** The state of the transport that one account owns, shared by all daemons. */
export class TransportState {
  constructor(
    private readonly connection: Connection,
    private readonly account: string,
  ) {}

  settle(claim: string, claimedAt: number, finding: Finding): Promise<PauseChange> {
    return this.connection.script('settleTransport', this.account, jsonForLua({ claim, claimedAt, ...finding }));
  }

  /** Renews the claims of the mail that a worker is sending through it. */
  async renew(claims: { id: string; name: string }[], rateLimit?: RateLimit): Promise<void> {
    const named = claims.flatMap(({ id, name }) => [id, name]);
    await this.connection.script('renewClaims', this.account, leaseMs, rateLimit?.per ?? 0, ...named);
  }

  /** The ids of mail that failed through what proved to be the relay's fault. The ids in `done` are removed first. */
  wronged(done: string[] = []): Promise<string[]> {
    return this.connection.script('takeWronged', this.account, ...done);
  }

  /** Makes the next probe due now. */
  async hastenProbe(): Promise<void> {
    await this.connection.script('hastenProbe', this.account);
  }

  async read(rateLimit?: RateLimit): Promise<TransportFacts> {
    const [stored, sentAt, used, freeAt] = await this.connection.script<[string | null, string | null, number, number]>(
      'readTransport',
      this.account,
      rateLimit?.max ?? 0,
      rateLimit?.per ?? 0,
    );
    // The suspects are recipients, which a report on the transport does not list.
    const { suspects, suspectCount, suspectedAt, ...pause } = JSON.parse(stored ?? '{}');
    return {
      pause: stored ? pause : undefined,
      sentAt: sentAt ? Number(sentAt) : undefined,
      rateLimit: rateLimit && { ...rateLimit, used, freeAt: freeAt || undefined },
    };
  }
}
