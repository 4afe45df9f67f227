import type { MessageStore } from '../records/messages.js';
import type { BaseRecord } from '../records/record.js';
import type { Connection } from '../redis/connection.js';
import type { JobData } from './tasks.js';

/** The work in one queue. */
export interface Backlog {
  /** How many records are ready, but have not been started. */
  due: number;
  active: number;
  /** How many records wait for a retry, for `sendAt`, or for an earlier message of their conversation. */
  later: number;
  /** For how many milliseconds the work at the front has been due. */
  lag: number;
  /** The milliseconds since any of the active work was started. */
  idleFor: number;
  /**
   * The conditional mail whose time has come, and which waits for a look at `source`, or else for the review of its
   * conversation. It is part of `later`.
   */
  uncleared?: { count: number; waitedFor: number; source?: string };
  /** Among the next records in the queue, the one that has failed most often. `others` counts the rest that failed. */
  retrying?: { id: string; attempts: number; reason: string; serverReply?: string; failingFor: number; others: number };
}

/** BullMQ scores a delayed job with its time, shifted by twelve bits. */
const scorePerMillisecond = 4096;

/** How many delayed records are read in search of one that keeps failing. */
export const sampleSize = 5;

/** Of these queued records, the one that has failed most often. */
export function mostRetried(records: BaseRecord[]): Backlog['retrying'] {
  const [worst, ...others] = records.filter(({ reason }) => reason).sort((one, other) => other.attempts - one.attempts);
  if (!worst) return undefined;
  const { id, attempts, reason = '', failingSince, updatedAt } = worst;
  return { id, attempts, reason, failingFor: Date.now() - (failingSince ?? updatedAt), others: others.length };
}

/** Reads the inbound backlog. The cost does not depend on the length of the queue. */
export async function readBacklog(connection: Connection, records: MessageStore): Promise<Backlog> {
  const key = (name: string): string => records.queue.keyPrefix + name;
  const now = Date.now();
  const [queued, blocked, active, delayed, overdue, front, behind, soonest, inHand] = await connection.run((client) =>
    Promise.all([
      records.count('queued'),
      client.scard(connection.key('held')),
      client.llen(key('active')),
      client.zcard(key('delayed')),
      client.zcount(key('delayed'), 0, now * scorePerMillisecond),
      client.lrange(key('wait'), -1, -1),
      client.zrange(key('prioritized'), '0', '0'),
      client.zrange(key('delayed'), '0', `${sampleSize - 1}`),
      client.lrange(key('active'), 0, sampleSize - 1),
    ]),
  );

  async function recordOf(job: string): Promise<BaseRecord[]> {
    const data = await connection.run((client) => client.hget(key(job), 'data'));
    const record = data ? await records.get((JSON.parse(data) as JobData).tickets[0]?.id ?? '') : undefined;
    return record?.state === 'queued' ? [record] : [];
  }
  const [next, begun, startedAt] = await Promise.all([
    Promise.all([...front, ...behind, ...soonest].map(recordOf)).then((found) => found.flat()),
    Promise.all(inHand.map(recordOf)).then((found) => found.flat()),
    inHand[0] && connection.run((client) => client.hget(key(inHand[0] ?? ''), 'processedOn')),
  ]);
  const dueSince = Math.min(now, ...next.map((record) => record.nextAttemptAt ?? record.updatedAt));
  const retrying = mostRetried([...next, ...begun]);
  const later = Math.max(delayed - overdue, 0) + blocked;
  const idleFor = startedAt ? Math.max(now - Number(startedAt), 0) : 0;
  return { due: Math.max(queued - later - active, 0), active, later, lag: now - dueSince, idleFor, retrying };
}
