import { randomUUID } from 'node:crypto';
import type { IRedisTransaction, JobJson, JobsOptions, Queue } from 'bullmq';
import type { Connection, Transaction } from '../redis/connection.js';
import { openQueue } from './bullmq.js';
import type { HandOff, JobData, Task } from './tasks.js';
import { type Processor, type RunningWorker, startWorking, type WorkOptions } from './worker.js';

/**
 * A job costs BullMQ and Redis more than the rest of a record's work, so under load several records share one job. A busy
 * worker takes another account's job only when one of its own ends, so the jobs of a backlog among accounts are small.
 */
const sharing = { fromPerSecond: 50, maxPerJob: 128, maxAmongAccounts: 8 };

/** Up to this many of an account's messages wait in the order of arrival. */
const maxPrompt = 20;

type Queued = Omit<Task, 'job'> & { state: string; nextAttemptAt?: number };

/** The jobs of inbound messages. */
export class JobQueue {
  readonly #queue: Queue;
  /** Roughly how many records were added in the last second. The count decays, so a steady load never reads as zero. */
  #load = { at: 0, count: 0 };
  #working?: RunningWorker;

  constructor(private readonly connection: Connection) {
    this.#queue = openQueue(connection, 'inbound');
  }

  /** The start of every key that BullMQ keeps for this queue. */
  get keyPrefix(): string {
    return this.connection.key('queue:inbound:');
  }

  /** The time by which every record that this process has briefly put back is due again. */
  get putBackUntil(): number {
    return this.#working?.putBackUntil() ?? 0;
  }

  async ready(): Promise<void> {
    await this.#queue.waitUntilReady();
  }

  /**
   * The priority for `count` new messages of an account. The longer its backlog, the further back they go, so that it
   * delays no other account. The numbers are even, which leaves one before each for jobs that are handed back.
   */
  async priorityFor(account: string, count: number): Promise<number | undefined> {
    const waiting = await this.connection.script<number | null>('countArriving', account);
    return waiting !== null && waiting + count > maxPrompt
      ? 2 * Math.ceil(Math.log2((waiting + count) / maxPrompt))
      : undefined;
  }

  /**
   * Adds jobs in the same transaction as their records, so that a crash cannot leave one without the other. Returns
   * each record's job id, which the caller must store with the record, or '' for a record that is not queued.
   */
  add(transaction: Transaction, records: Queued[], priority?: number): string[] {
    const now = Date.now();
    const fading = Math.exp(-Math.abs(now - this.#load.at) / 1000);
    this.#load = { at: now, count: this.#load.count * fading + records.length };
    const maxPerJob = priority ? sharing.maxAmongAccounts : sharing.maxPerJob;
    const perJob = this.#load.count > sharing.fromPerSecond ? maxPerJob : 1;

    const jobs = new Map<Queued, string>();
    const due: Queued[] = [];
    for (const record of records.filter(({ state }) => state === 'queued')) {
      const delay = (record.nextAttemptAt ?? now) - now;
      if (delay > 0) jobs.set(record, this.#addJob(transaction, [record], { delay }));
      else due.push(record);
    }
    while (due.length > 0) {
      const sharers = due.splice(0, perJob);
      const job = this.#addJob(transaction, sharers, { priority });
      for (const record of sharers) jobs.set(record, job);
    }
    return records.map((record) => jobs.get(record) ?? '');
  }

  /** BullMQ's public `add` cannot join a transaction, which is why its version is pinned. */
  #addJob({ multi }: Transaction, records: Omit<Task, 'job'>[], options?: JobsOptions): string {
    // The id is always new, because BullMQ would drop a job that has the id of one that is just finishing.
    const job = randomUUID();
    const { priority } = options ?? {};
    const data: JobData = {
      tickets: records.map(({ id, account, fingerprint, size }) => ({ id, account, fingerprint, size, priority })),
    };
    const opts = { removeOnComplete: true, removeOnFail: true, ...options };
    const json = { name: 'inbound', data: JSON.stringify(data), opts, timestamp: Date.now() } as JobJson;
    const commands = multi as unknown as Record<string, (args: unknown[]) => void>;
    const target = { runCommand: (name: string, args: unknown[]) => commands[name]?.(args) };
    void this.#queue.getBackend().addJobToTransaction(target as unknown as IRedisTransaction, json, job);
    return job;
  }

  readonly handOff: HandOff = async (tasks, at) => {
    await this.connection.transaction((transaction) => {
      // A job with no priority goes to the front of the queue, so adding those in reverse keeps their order.
      for (const task of [
        ...tasks.filter(({ priority }) => !priority).reverse(),
        ...tasks.filter(({ priority }) => priority),
      ]) {
        const place = task.priority ? { priority: 2 * Math.ceil(task.priority / 2) - 1 } : { lifo: true };
        const job = this.#addJob(
          transaction,
          [task],
          at ? { delay: Math.max(at - Date.now(), 0), priority: task.priority } : place,
        );
        transaction.script('moveToJob', [`message:${task.id}`, task.job, job]);
      }
    });
  };

  async has({ job }: Task): Promise<boolean> {
    return (await this.connection.run((client) => client.exists(this.keyPrefix + job))) === 1;
  }

  work(processor: Processor, options: WorkOptions): RunningWorker {
    this.#working = startWorking(this.connection, this.handOff, processor, options);
    return this.#working;
  }

  close(): Promise<void> {
    return this.#queue.close();
  }
}
