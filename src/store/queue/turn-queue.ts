import type { Job, Queue } from 'bullmq';
import type { Logger } from 'pino';
import { batchPerTick } from '../../base/batch-per-tick.js';
import type { Connection } from '../redis/connection.js';
import { defaultAccount } from '../scope.js';
import { openQueue, type RunningWorker, startWorker } from './bullmq.js';

const removal = { removeOnComplete: true, removeOnFail: true };

/**
 * The outbound jobs. A job only asks a daemon to claim an account's due mail. The outbox is authoritative, so a
 * duplicate job does no harm, and a lost job only delays mail.
 */
export class TurnQueue {
  readonly #queue: Queue;
  readonly #add = batchPerTick(
    (accounts: string[]) =>
      Promise.all([...new Set(accounts)].map((account) => this.#queue.add('turn', { account }, removal))),
    { oneAtATime: true },
  );

  constructor(private readonly connection: Connection) {
    this.#queue = openQueue(connection, 'outbound');
  }

  async ready(): Promise<void> {
    await this.#queue.waitUntilReady();
  }

  /** Never rejects: each daemon that sends also looks at the outbox now and then. */
  async askNow(account: string): Promise<void> {
    await this.#add(account).catch(() => {});
  }

  /** Asks for a turn at `time` on the store's clock, which is `delay` ms away. Requests for one time share a job. */
  async askAt(account: string, time: number, delay: number): Promise<void> {
    await this.#queue.add('turn', { account }, { ...removal, delay, jobId: `${account}-at-${time}` }).catch(() => {});
  }

  /** A job from before format 3 names no account. */
  work(takeTurn: (account: string) => Promise<void>, log: Logger): RunningWorker {
    const process = ({ data }: Job<{ account?: string }>): Promise<void> => takeTurn(data.account ?? defaultAccount);
    return startWorker(this.connection, 'outbound', process, { concurrency: 4, log });
  }

  close(): Promise<void> {
    return this.#queue.close();
  }
}
