import { hash } from 'node:crypto';
import { batchPerTick } from '../../base/batch-per-tick.js';
import type { JobQueue } from '../queue/job-queue.js';
import type { Connection } from '../redis/connection.js';
import { answerOf } from '../redis/failures.js';
import { packCalls } from '../redis/scripts.js';
import { entryOf, recordOf } from './entries.js';
import { type Delivery, type MailRecord, type MessageRecord, newRecord } from './record.js';

const batchSize = 200;

/** Builds the record that tells an `on.delivery` handler what became of this mail. */
export function deliveryRecord(mail: MailRecord): MessageRecord {
  const { id: mailId, account, version, state, reason, recipients, threadId, subject, from, to } = mail;
  const id = hash('sha256', `${mailId} ${version}`).slice(0, 24);
  const delivery: Delivery = { mailId, state: state as Delivery['state'], reason, recipients, threadId };
  const record = newRecord(
    { id, account, size: 0, subject, from, to, messageId: '' },
    'noted',
    `mail ${mailId} is ${state}`,
  );
  return {
    ...record,
    type: 'message',
    source: 'delivery',
    fingerprint: id,
    deliveredTo: [],
    runs: [],
    mail: [],
    delivery,
  };
}

/**
 * Brings the final states of mail to `on.delivery` handlers. The script that changes a mail leaves a note in the same
 * write, whichever process runs it, and a daemon then makes each note a record in the inbound queue.
 */
export class Deliveries {
  #states?: readonly string[];
  readonly #queueSoon = batchPerTick(async () => {
    await this.queueNoted();
    return [];
  });

  constructor(
    private readonly connection: Connection,
    private readonly inbound: JobQueue,
  ) {}

  /** Sets, for all processes, which final states leave a note. An empty list turns the notes off. */
  async subscribe(states: readonly string[]): Promise<void> {
    if (states.join(' ') === this.#states?.join(' ')) return;
    const meta = this.connection.key('meta');
    await this.connection.run((client) =>
      states.length > 0 ? client.hset(meta, 'deliveryStates', states.join(' ')) : client.hdel(meta, 'deliveryStates'),
    );
    this.#states = states;
  }

  /** Queues the notes after a mail has reached `state`. Never rejects, since maintenance queues any that are left. */
  async follow(state: string): Promise<void> {
    if (this.#states?.includes(state)) await this.#queueSoon(undefined).catch(() => {});
  }

  async queueNoted(): Promise<void> {
    for (let count = batchSize; count === batchSize; ) {
      const notes = await this.connection.run((client) =>
        client.lrange(this.connection.key('deliveries'), 0, batchSize - 1),
      );
      count = notes.length;
      if (count > 0) await this.#queue(notes);
    }
  }

  async #queue(notes: string[]): Promise<void> {
    const noted = notes.map((note) => {
      const mail = recordOf<MailRecord>('mail', JSON.parse(note));
      // Mail that an `on.delivery` handler sent is not reported, or the handler could answer its own mail forever.
      return { note, record: mail && !mail.afterDelivery ? deliveryRecord(mail) : undefined };
    });
    const answers = await this.connection.transaction((transaction) => {
      const jobs = this.inbound.add(
        transaction,
        noted.flatMap(({ record }) => record ?? []),
      );
      const calls = noted.map(({ note, record }) =>
        // One mail's reports run in order, as a conversation's messages do.
        record
          ? [note, ...entryOf(record, { job: jobs.shift(), conversation: `of:${record.delivery?.mailId}` })]
          : [note],
      );
      transaction.script('acceptDelivery', packCalls(calls));
    });
    for (const answer of answers.at(-1) as unknown[]) answerOf(answer);
  }
}
