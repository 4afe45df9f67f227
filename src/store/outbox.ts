import { randomBytes } from 'node:crypto';
import { type Backlog, mostRetried, sampleSize } from './queue/backlog.js';
import { recordOf } from './records/entries.js';
import type { MailStore } from './records/mail.js';
import type { MailRecord } from './records/record.js';
import type { Connection } from './redis/connection.js';
import { leaseMs, type Pause, type RateLimit } from './transport.js';

/** A worker's right to send one mail. While the claim lasts, the mail can be neither deleted nor retried. */
export interface Claim {
  id: string;
  name: string;
  /** Absent when the record's data is lost. */
  record?: MailRecord;
  /** Where the mail's bytes are. */
  body: string | null;
  /** False when the mail's message was never routed again, so the check for a replacement can be skipped. */
  mayBeReplaced: boolean;
}

/** The result of one call to `claim`. Its times are by the store's clock. */
export interface Claimed {
  claims: Claim[];
  claimedAt: number;
  /** The latest `claimedAt` of a mail that the relay took. */
  provenAt: number;
  hasSuppressions: boolean;
  pause?: Pause['kind'];
  /**
   * Set for the one attempt that a pause allows. If `claims` is empty, the probe sends no mail and is named `token`.
   */
  isProbe?: boolean;
  token: string;
  /** For how many more milliseconds the pause or the rate limit allows no claim. */
  blockedFor?: number;
  /** Set when conditional mail has asked for a look at the account's mailboxes. */
  hasNudged?: boolean;
  /** When there may next be something to claim. */
  wakeAt?: number;
}

/** How much mail a worker can take. An idle worker takes one mail even if it is larger than `bytes`. */
export interface Capacity {
  count: number;
  bytes: number;
  isIdle: boolean;
}

/** One account's queued mail, in the order in which it falls due. All daemons share it. */
export class Outbox {
  constructor(
    private readonly connection: Connection,
    private readonly mail: MailStore,
    private readonly account: string,
    /** The account whose transport it uses, with that transport's pause and rate limit. */
    private readonly transportOwner: string,
  ) {}

  /** Claims due mail in one step with the checks of the pause, the rate limit and any answer that `mailboxes` may hold. */
  async claim(capacity: Capacity, rateLimit?: RateLimit, mailboxes: string[] = []): Promise<Claimed> {
    const token = randomBytes(9).toString('base64url');
    const request = JSON.stringify({ token, lease: leaseMs, mailboxes, ...capacity, ...rateLimit });
    type Answer = [
      summary: string,
      ...claims: [id: string, fields: (string | null)[], body: string | null, isReplayed: number][],
    ];
    const [summary, ...found] = await this.connection.script<Answer>(
      'claimMail',
      this.account,
      this.transportOwner,
      request,
    );
    const claims = found.map(([id, fields, body, isReplayed]) => ({
      id,
      name: token + id,
      record: readable(fields),
      body,
      mayBeReplaced: isReplayed === 1,
    }));
    return { ...JSON.parse(summary), token, claims };
  }

  /** The ids of some of the conditional mails whose conversations have a turn that has not been reviewed. */
  unreviewed(max: number): Promise<string[]> {
    return this.connection.run((client) =>
      client.srandmember(this.connection.key(`outbox:${this.account}:reviews`), max),
    );
  }

  /** Lets a conditional mail be claimed, unless its conversation has had a turn since `news` was read. */
  async endReview(id: string, news: string): Promise<void> {
    await this.connection.script('endReview', this.account, id, news);
  }

  /** Gives a mail back untried. */
  async release({ id, name }: Claim, delayMs = 0): Promise<void> {
    await this.connection.script('releaseClaim', this.transportOwner, id, name, delayMs);
  }

  /** Reads the outbound backlog, at a cost that does not grow with it. An account that can send gives its `mailboxes`. */
  async backlog(mailboxes?: string[]): Promise<Backlog> {
    const [figures, ids] = await this.connection.script<[string, string[]]>(
      'readOutbox',
      this.account,
      this.transportOwner,
      sampleSize,
      ...(mailboxes ? [JSON.stringify(mailboxes)] : []),
    );
    const next = (await this.mail.getAll(ids)).filter(({ state }) => state === 'queued');
    const retrying = mostRetried(next);
    const waiting = next.find(({ id }) => id === retrying?.id)?.recipients.filter(({ state }) => state === 'queued');
    const serverReply = waiting?.find(({ response = '' }) => /^\d{3}\b/.test(response))?.response;
    return { ...JSON.parse(figures), retrying: retrying && { ...retrying, serverReply } };
  }
}

/** One damaged record must not keep the others of its batch from being sent. */
function readable(fields: (string | null)[]): MailRecord | undefined {
  try {
    return recordOf<MailRecord>('mail', fields);
  } catch {
    return undefined;
  }
}
