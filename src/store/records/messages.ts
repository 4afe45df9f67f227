import { randomUUID } from 'node:crypto';
import { untagged } from '../../base/address.js';
import { DamagedRecordError, InputError, ShareFullError } from '../../base/errors.js';
import type { Placement } from '../bodies/index.js';
import { requestRefetch } from '../leases/sources.js';
import type { JobQueue } from '../queue/job-queue.js';
import type { Task } from '../queue/tasks.js';
import type { TurnQueue } from '../queue/turn-queue.js';
import type { Processor, RunningWorker, WorkOptions } from '../queue/worker.js';
import { answerOf } from '../redis/failures.js';
import { packCalls } from '../redis/scripts.js';
import { accountIdOf, scoped } from '../scope.js';
import { type Entry, entryOf, hasBody, jsonForLua, ownerOf, recordOf, voiceLabel } from './entries.js';
import { idsInOrder } from './indexes.js';
import { type Links, linksEntry } from './links.js';
import { idDigest } from './message-ids.js';
import type { MailboxAction } from './record.js';
import {
  type Claim,
  type MessageRecord,
  type MessageState,
  messageStates,
  type RecordType,
  withEvent,
  withState,
} from './record.js';
import { checkAdmitted, queuedAgain, RecordStore, type StoreContext } from './record-store.js';
import { type Change, onlyFrom } from './transitions.js';

export interface NewMessage {
  record: MessageRecord;
  raw?: Buffer;
  links?: Links;
  /** Where it lies in its mailbox, in its source's own terms. Absent when that source cannot flag or move it. */
  place?: object;
}

/** A message that this process has marked as running, and must now handle. */
export interface Begun {
  record: MessageRecord;
  raw: Buffer;
  /** The runs that copies of this message have taken, by `runKey`. */
  claims: Map<string, Claim>;
  /** How many times in a row a process has died while handling the message, plus any `correction`. */
  interruptions: number;
  /**
   * Set when only a reply token links the message to its conversation, so routing must admit or dismiss it. 'early'
   * means that earlier messages are still queued. The message is routed even then, so that a stranger neither waits for
   * the conversation nor blocks it.
   */
  unverified?: 'early' | 'due';
  /** The record that the message answers, if that record was in the store when the message was accepted. */
  parent?: { type: RecordType; id: string };
  /** A secret that is the same on every attempt, from which the ids of its mail are made. */
  seed: string;
}

export interface BeginOptions {
  /** Whether a message waits for the earlier messages of its conversation. */
  ordered: boolean;
  /** A message that was interrupted more often than this is reported as a `suspect`. */
  maxInterruptions: number;
  /** An amount to add to the count of interruptions. */
  correction?: number;
}

/** begin-message.lua explains each reason. */
type NotBegun = 'gone' | 'blocked' | 'busy' | 'suspect';

type BeginAnswer = [
  outcome: 'begun' | NotBegun,
  fields: string[],
  interruptions: number,
  identity: string[],
  body: string | null,
  unverified: Begun['unverified'] | null,
  parent: string | null,
  seed: string,
];

function claimsIn(identity: string[]): Map<string, Claim> {
  const claims = new Map<string, Claim>();
  for (let index = 0; index < identity.length; index += 2) {
    const [field = '', value = ''] = identity.slice(index, index + 2);
    if (field.startsWith('run:')) claims.set(field.slice('run:'.length), JSON.parse(value));
  }
  return claims;
}

function recordNamed(name: string | null): Begun['parent'] {
  const [type, id] = name?.split(':') ?? [];
  return id ? { type: type as RecordType, id } : undefined;
}

function mustBeStored({ id, leftInMailbox }: MessageRecord): void {
  if (leftInMailbox)
    throw new InputError('', `${id} is still in its mailbox. Raise limits.size, and it will be fetched.`);
}

function fromTheStart(record: MessageRecord): MessageRecord {
  mustBeStored(record);
  return queuedAgain({ ...record, runs: [], misses: undefined, replay: true, formerMail: record.mail.length });
}

/** Whether the message was ignored only because another copy had already run its route. */
const isCopy = ({ state, misses, spam }: MessageRecord): boolean => state === 'ignored' && !misses && !spam?.held;

/** The inbound records. */
export class MessageStore extends RecordStore<MessageRecord> {
  /**
   * The id with which this process marks running messages. If it finds its own id on one, a reply from Redis was lost,
   * and the message does not count as interrupted.
   */
  readonly #runner = randomUUID();
  readonly #begin = this.connection.gathering<BeginAnswer>('beginMessage');

  constructor(
    context: StoreContext,
    readonly queue: JobQueue,
    private readonly turns: TurnQueue,
  ) {
    super(context, 'message', messageStates);
  }

  /** Which of a message's copies has run which route. */
  async claimsOn({ fingerprint }: MessageRecord): Promise<Map<string, Claim>> {
    const identity = await this.connection.run((client) =>
      client.hgetall(this.connection.key(`identity:${fingerprint}`)),
    );
    return claimsIn(Object.entries(identity).flat());
  }

  /** Processes the queue until it is stopped. A damaged message is marked as failed, so that it blocks no other. */
  work(processor: Processor, options: WorkOptions): RunningWorker {
    const guarded: Processor = (task, jobContext) =>
      processor(task, jobContext).catch(async (error) => {
        if (!(error instanceof DamagedRecordError)) throw error;
        if (await this.failDamaged(task.id, task.job, error))
          options.log.error({ id: task.id, reason: error.message }, 'failed');
        return undefined;
      });
    return this.queue.work(guarded, options);
  }

  /**
   * Gives a job, in the given order, to each queued message that has none. `requeueOrphans` catches any that are
   * missed.
   */
  override async giveJob(...ids: (string | null | undefined)[]): Promise<void> {
    const jobless = async (id?: string | null): Promise<MessageRecord[]> => {
      const record = id ? await this.get(id) : undefined;
      return record?.state === 'queued' && !(await this.queue.has(record)) ? [record] : [];
    };
    const records = (await Promise.all(ids.map(jobless))).flat();
    const due = records.filter(({ nextAttemptAt }) => !nextAttemptAt);
    if (due.length > 0) await this.queue.handOff(due);
    for (const record of records) if (record.nextAttemptAt) await this.queue.handOff([record], record.nextAttemptAt);
  }

  /** Checks one batch of queued messages, and gives a new job to any that lost theirs. Resolves to the next cursor. */
  async requeueOrphans(after: number): Promise<number> {
    const args = [this.queue.keyPrefix, after, 1000];
    const [next, ...ids] = await this.connection.script<[number, ...string[]]>('findOrphans', ...args);
    await this.giveJob(...ids);
    return next;
  }

  /**
   * Stores one account's messages with their jobs in one transaction, and resolves to whether each was new. Throws when there is no
   * room for a message, in which case others in the batch may have been stored.
   */
  async accept(messages: NewMessage[]): Promise<boolean[]> {
    const withBytes = messages.filter((message): message is NewMessage & { raw: Buffer } => message.raw !== undefined);
    const bodies = withBytes.map(({ raw }) => raw);
    const account = accountIdOf(messages[0]?.record ?? {});
    const [placements, priority] = await Promise.all([
      this.context.bodies.put('message', bodies),
      this.queue.priorityFor(account, messages.length),
    ]);
    const placementOf = new Map<NewMessage, Placement | undefined>(
      withBytes.map((message, index) => [message, placements[index]]),
    );

    const answers = await this.connection.transaction((transaction) => {
      const jobs = this.queue.add(
        transaction,
        messages.map(({ record }) => record),
        priority,
      );
      const calls = messages.map((message, index) => {
        const { body, raw = '' } = placementOf.get(message) ?? {};
        return [...this.#newEntry(message, { job: jobs[index], body }), raw];
      });
      transaction.script('acceptMessage', packCalls(calls));
    });
    const answered = (answers.at(-1) as string[]).map(answerOf);
    if (answered.includes('awaited')) void this.turns.askNow(account);
    const outcomes = answered.map((answer) => (answer === 'awaited' ? 'stored' : answer));
    for (const [index, { record, raw }] of messages.entries()) {
      if (raw && outcomes[index] === 'stored') this.bodyCache.keep(record.id, raw);
    }
    for (const outcome of outcomes) checkAdmitted(outcome, account);
    const refused = outcomes.flatMap((outcome, index) => (outcome === 'share' ? index : []));
    if (refused.length > 0) throw new ShareFullError(refused);
    return outcomes.map((outcome) => outcome === 'stored');
  }

  #newEntry({ record, links, place }: NewMessage, { job, body }: { job?: string; body?: string }): Entry {
    return entryOf(record, {
      job,
      body,
      fingerprint: record.fingerprint,
      place: place && JSON.stringify({ ...place, source: record.source }),
      owner: ownerOf(accountIdOf(record), links && untagged(links.sender).slice(0, 200)),
      links: links && linksEntry(links, record.messageId, accountIdOf(record)),
      limit: this.limit,
      keepIdentity: this.context.retention.identity,
    });
  }

  /** Marks a message as running, or says why it may not run now. */
  async begin({ id, job, fingerprint = '' }: Task, options: BeginOptions): Promise<Begun | NotBegun> {
    const { ordered, maxInterruptions, correction = 0 } = options;
    const args = [id, job, fingerprint, this.#runner, Number(ordered), maxInterruptions, correction];
    const [outcome, fields, interruptions, identity, body, unverified, parent, seed] = await this.#begin([
      ...args,
      randomUUID(),
    ]);
    if (outcome !== 'begun') return outcome;
    const record = recordOf<MessageRecord>('message', fields);
    if (!record) return 'gone';
    try {
      const raw = hasBody(record) ? await this.rawToWorkOn(id, body) : Buffer.alloc(0);
      return {
        record,
        raw,
        interruptions,
        claims: claimsIn(identity),
        unverified: unverified ?? undefined,
        parent: recordNamed(parent),
        seed,
      };
    } catch (error) {
      await this.connection.script('abandonMessage', id, this.#runner);
      throw error;
    }
  }

  /** The first stored message with this Message-ID. Those that format 1 stored are not found. */
  async findByMessageId(messageId: string, account?: string): Promise<MessageRecord | undefined> {
    const id = await this.connection.run((client) =>
      client.hget(this.connection.key(scoped(account, 'message-ids')), idDigest(messageId)),
    );
    return id ? this.get(id) : undefined;
  }

  /** If the only run never succeeded, the message is routed again under the same id, since the routes may be fixed. */
  #remainderOf(record: MessageRecord): MessageRecord {
    mustBeStored(record);
    if (record.state === 'handled') throw new InputError('', `${record.id} has been handled already.`);
    const isUnplanned = record.runs.length === 1 && !record.runs[0]?.done;
    return { ...record, runs: isUnplanned ? [] : record.runs, misses: undefined };
  }

  /** A message that could not be fetched stays failed, and its source is asked to fetch it again. */
  async resume(id: string, from?: MessageState): Promise<MessageRecord | undefined> {
    const record = await this.get(id);
    if (!record?.unfetched)
      return this.#requeue(
        'resumeMessage',
        id,
        onlyFrom(from, (latest) => queuedAgain(this.#remainderOf(latest))),
      );
    await requestRefetch(this.connection, accountIdOf(record));
    return record;
  }

  #requeue(
    script: 'resumeMessage' | 'replayMessage',
    id: string,
    change: Change<MessageRecord>,
  ): Promise<MessageRecord | undefined> {
    return this.transitions.requeue(script, id, change, this.queue);
  }

  /** Queues up to `max` of the messages that the loop guard has held for one voice, oldest first. */
  async releaseVoice(voice: string, max: number): Promise<void> {
    const released = (record: MessageRecord): MessageRecord | undefined =>
      record.state === 'held'
        ? { ...withState(record, 'queued', undefined, 'released'), heldFor: undefined }
        : undefined;
    let left = max;
    for await (const id of idsInOrder(this.connection, this.connection.key(`index:message:${voiceLabel(voice)}`))) {
      if (left-- === 0) return;
      await this.#requeue('resumeMessage', id, released);
    }
  }

  /** Routes and handles a message from the start, so that it may be answered again. `from` is as for `resume`. */
  replay(id: string, from?: MessageState): Promise<MessageRecord | undefined> {
    return this.#requeue('replayMessage', id, onlyFrom(from, fromTheStart));
  }

  /** Replays a message that was handled or ignored as a copy, unless another retry did so first. Resumes any other. */
  override async retry(id: string): Promise<MessageRecord | undefined> {
    const seen = await this.get(id);
    if (!seen || !(seen.state === 'handled' || isCopy(seen))) return this.resume(id);
    const replayed = await this.#requeue('replayMessage', id, (latest) =>
      latest.state === seen.state ? fromTheStart(latest) : undefined,
    );
    return replayed ?? this.get(id);
  }

  protected override retryFrom(id: string, state: MessageState): Promise<MessageRecord | undefined> {
    return state === 'handled' ? this.replay(id, state) : this.resume(id, state);
  }

  /** Asks for a message to be flagged or moved. Resolves to false when its source cannot do that. */
  async file(record: MessageRecord, action: MailboxAction): Promise<boolean> {
    return (await this.connection.script('queueAction', accountIdOf(record), record.id, jsonForLua(action))) === 1;
  }

  /** Records a person's verdict on spam. 'ham' releases a quarantined message. `detail` goes into the timeline. */
  async recordVerdict(id: string, verdict: 'spam' | 'ham', detail?: string): Promise<MessageRecord | undefined> {
    const judged = await this.transitions.apply('recordVerdict', id, (before) => {
      const wasHeld = before.spam?.held ?? false;
      const spam = { ...before.spam, verdict, held: wasHeld && verdict === 'spam' };
      const record = withEvent(
        { ...before, spam },
        verdict === 'spam' ? 'marked as spam' : 'marked as not spam',
        detail,
      );
      const isReleased = wasHeld && verdict === 'ham' && before.state !== 'queued';
      return isReleased ? { ...withState(record, 'queued', undefined, 'released'), attempts: 0, job: '' } : record;
    });
    if (judged?.job === '') await this.giveJob(id);
    return judged;
  }
}
