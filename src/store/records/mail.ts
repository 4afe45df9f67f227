import { hash } from 'node:crypto';
import { InputError } from '../../base/errors.js';
import type { TurnQueue } from '../queue/turn-queue.js';
import type { Argument } from '../redis/scripts.js';
import { accountIdOf, defaultAccount, scoped } from '../scope.js';
import { failedForSomeLabel, mailEntry, recordFields, recordOf } from './entries.js';
import { idsInOrder } from './indexes.js';
import { localPartOf } from './message-ids.js';
import {
  isPersons,
  isScheduled,
  type MailChange,
  type MailRecord,
  type MailState,
  type MessageRecord,
  mailStates,
  type NewMail,
  owedRecipients,
  withdrawn,
} from './record.js';
import { checkAdmitted, passOver, queuedAgain, RecordStore, type StoreContext, type Trace } from './record-store.js';
import { afterReplacement, byRun } from './replaced.js';
import { ThreadTakenError } from './reply-token.js';
import { onlyFrom } from './transitions.js';

/** Makes a repeated request harmless. */
export interface Idempotency {
  key: string;
  /** A digest of the request's content. */
  digest: string;
  /** The digest that format 2 stored for the same request. It depends on the order of the request's keys. */
  formerDigest?: string;
}

/** How a caller finds queued mail again. */
export interface Receipt {
  id: string;
  messageId: string;
  threadId?: string;
  /** Set when the mail is a draft. An approval names it. */
  version?: number;
}

export function receiptOf({ id, messageId, threadId, state, version }: MailRecord): Receipt {
  return { id, messageId, threadId, ...(state === 'draft' && { version }) };
}

/** One try at sending, as the store notes it. */
export interface Try {
  claim: string;
  claimedAt: number;
  /** The account whose transport was used. */
  transportOwner: string;
  /** Whether the relay took the mail, for any recipient. */
  isSent: boolean;
  /** The length of the rate limit's window, if there is one. */
  per?: number;
}

/** The same idempotency key came with other content. */
export class IdempotencyError extends InputError {}

const idempotencyMemory = 7 * 86_400_000;

/** The outbound records. */
export class MailStore extends RecordStore<MailRecord> {
  constructor(
    context: StoreContext,
    readonly turns: TurnQueue,
  ) {
    super(context, 'mail', mailStates);
  }

  /** Stores mail that no handler wrote. A repeated request gets the receipt of the first one. */
  async add(mail: NewMail, idempotency?: Idempotency): Promise<Receipt> {
    const account = accountIdOf(mail.record);
    const receipt = receiptOf(mail.record);
    const prompts = await this.context.loops.notesOf(mail);
    const { body, raw = '' } = (await this.context.bodies.put('mail', [mail.raw]))[0] ?? {};
    const fields = {
      body,
      prompts,
      limit: this.limit,
      idempotency: idempotency && {
        key: scoped(account, hash('sha256', idempotency.key)),
        value: JSON.stringify({ receipt, digest: idempotency.digest }),
        keepFor: idempotencyMemory,
      },
    };
    const [outcome, known] = await this.connection.script<[string, string?]>(
      'queueMail',
      ...mailEntry(mail, fields),
      raw,
    );
    checkAdmitted(outcome, account);
    if (outcome === 'taken') throw new ThreadTakenError();
    await this.askForTurn(mail.record);
    // The mail is already stored, so a failure here is safe: a retry of the replaced mail checks again.
    if (mail.record.cause) await this.withdrawReplaced(mail.record.cause).catch(() => {});
    if (!known) return receipt;
    const first = JSON.parse(known);
    if ([idempotency?.digest, idempotency?.formerDigest].includes(first.digest)) return first.receipt;
    throw new IdempotencyError('Idempotency-Key', 'was used for other mail. Give each mail its own key.');
  }

  /** Makes the bytes of these mails durable, and gives the arguments with which a script stores each. */
  async entriesOf(mail: (MailChange & { isChange?: boolean })[]): Promise<Argument[][]> {
    const { bodies, loops } = this.context;
    const prompts = await Promise.all(mail.map((each) => (each.raw ? loops.notesOf(each) : undefined)));
    const placements = await bodies.put(
      'mail',
      mail.flatMap(({ raw }) => (raw ? [raw] : [])),
    );
    return mail.map((each, index) => {
      const { body, raw = '' } = (each.raw && placements.shift()) ?? {};
      return [...mailEntry(each, { body, prompts: prompts[index], isChange: each.isChange }), raw];
    });
  }

  /** Edits, approves or cancels a mail. Resolves to its new state, or to null when it has changed or is claimed. */
  async change(change: MailChange): Promise<MailState | null> {
    const [entry = []] = await this.entriesOf([change]);
    const state = await this.connection.script<MailState | null>('changeMail', ...entry);
    if (state) await this.askForTurn(change.record);
    return state;
  }

  /** If the mail is queued or needs a review, asks a daemon to check its account's outbox. Never rejects. */
  async askForTurn({ state, unlessAnswered, account = defaultAccount }: MailRecord): Promise<void> {
    if (state === 'queued' || (state === 'draft' && unlessAnswered)) await this.turns.askNow(account);
  }

  /**
   * Stores the record that `after` computes for a send attempt, and ends the claim. A repeated call writes nothing.
   * Resolves to undefined when the mail is no longer queued.
   */
  recordAttempt(
    claimed: MailRecord,
    attempt: Try,
    after: (latest: MailRecord) => MailRecord,
  ): Promise<MailRecord | undefined> {
    const { account, origin, cause, wasScheduled, unlessAnswered } = claimed;
    const fields = ({ aliases }: MailRecord): object => ({
      attempt,
      answers: origin === 'reply' ? cause : undefined,
      isLateAnswer: Boolean(wasScheduled || unlessAnswered) && isPersons(claimed),
      aliases: aliases?.map((alias) => scoped(account, localPartOf(alias))),
      keepAlias: this.context.retention.age,
    });
    return this.transitions.apply('recordAttempt', claimed.id, after, { known: claimed, fields });
  }

  /** Stores the record that `after` computes from a report. `after` returns undefined if the report changes nothing. */
  recordBounce(
    mail: MailRecord,
    after: (latest: MailRecord) => MailRecord | undefined,
  ): Promise<MailRecord | undefined> {
    return this.transitions.apply('recordBounce', mail.id, after, { known: mail });
  }

  /** Whether more than one recipient, or anyone else, may know the mail's Message-ID and so could forge a report. */
  async isIdShared({ id, recipients }: MailRecord): Promise<boolean> {
    return (
      recipients.length > 1 ||
      (await this.connection.run((client) => client.hexists(this.key(id), 'isIdRepeated'))) === 1
    );
  }

  /** Finds mail by its own Message-ID, which holds its id, or by the one that a relay gave it. */
  async findByMessageId(messageId: string, account = defaultAccount): Promise<MailRecord | undefined> {
    const local = localPartOf(messageId);
    const alias = await this.connection.run((client) =>
      client.get(this.connection.key(`alias:${scoped(account, local)}`)),
    );
    const mail = await this.get(alias ?? local);
    return mail && accountIdOf(mail) === account ? mail : undefined;
  }

  /**
   * Cancels a draft or a queued mail, for those who have not had it. One that may have been delivered takes the state
   * `inDoubt`. Resolves to undefined when the mail is neither, or is being sent.
   */
  withdraw(id: string, reason: string, inDoubt: MailState = 'cancelled'): Promise<MailRecord | undefined> {
    return this.transitions.apply('cancelMail', id, (record) => {
      if (record.state !== 'queued' && record.state !== 'draft') return undefined;
      if (!record.mayHaveLeft && !record.inDoubtSince) return withdrawn(record, reason);
      return withdrawn(record, `${reason} An interrupted attempt may have delivered it.`, inDoubt);
    });
  }

  /**
   * Cancels unsent mail from a message's earlier runs, for each recipient that its latest run wrote to. Safe to repeat.
   */
  async withdrawReplaced(cause: string): Promise<void> {
    const message = await this.#message(cause);
    if (!message?.replay) return;
    const { former, later } = byRun(message, await this.getAll(message.mail));
    for (const known of former)
      await this.transitions.apply('cancelMail', known.id, (latest) => afterReplacement(latest, later), { known });
  }

  /** How many mails have reached some of their recipients, and have failed for others. */
  countFailedForSome(): Promise<number> {
    return this.connection.run((client) => client.zcard(this.connection.key(`index:mail:${failedForSomeLabel}`)));
  }

  /** Mail that has failed for only some of its recipients counts as failed here. */
  override async retryAll(state: MailRecord['state'], account?: string): Promise<number> {
    let retried = 0;
    const index = this.connection.key(`index:mail:${failedForSomeLabel}`);
    const partly = state === 'failed' ? this.idsOf(account, idsInOrder(this.connection, index)) : [];
    for await (const id of partly) if (await this.resume(id).catch(passOver)) retried++;
    return retried + (await super.retryAll(state, account));
  }

  /** The accounts that have mail which is due or being sent, or a paused transport. */
  busyOutboxes(): Promise<string[]> {
    return this.connection.script('findBusyOutboxes');
  }

  /** The accounts that may have queued mail. */
  outboxes(): Promise<string[]> {
    return this.connection.run((client) => client.smembers(this.connection.key('outboxes')));
  }

  /** Reads the mails with these ids, and skips any that are no longer stored. */
  async getAll(ids: string[]): Promise<MailRecord[]> {
    return (await Promise.all(ids.map((id) => this.get(id)))).flatMap((mail) => mail ?? []);
  }

  /**
   * Maps the id to the origin of each mail that this message caused and that was deleted before it reached everyone.
   */
  async deletedOf(cause: string): Promise<Map<string, MailRecord['origin']>> {
    const key = this.connection.key(`message:${cause}`);
    const deleted = await this.connection.run((client) => client.hget(key, 'deletedMail'));
    return new Map(
      deleted
        ?.trim()
        .split(' ')
        .map((entry) => entry.split(':') as [string, MailRecord['origin']]),
    );
  }

  /** Whether the mail must not be sent, because its message is being routed again or a newer run has replaced it. */
  async isBeingReplaced(mail: MailRecord): Promise<boolean> {
    const message = mail.cause ? await this.#message(mail.cause) : undefined;
    if (!message || byRun(message, [mail]).former.length === 0) return false;
    const { later } = byRun(message, await this.getAll(message.mail));
    return message.state === 'queued' || afterReplacement(mail, later) !== undefined;
  }

  /** Rejects with an InputError that says why, when a mail cannot be resumed. */
  async checkResumable(id: string): Promise<void> {
    const { cause } = (await this.get(id)) ?? {};
    if (cause) await this.withdrawReplaced(cause);
    const mail = await this.get(id);
    if (mail) this.#remainderOf(mail);
    if (mail && (await this.connection.script('isRemoved', accountIdOf(mail))))
      throw new InputError('', `The account of ${id} has been removed. Add it again, and then retry.`);
    if (mail && (await this.isBeingReplaced(mail)))
      throw new InputError('', `The message that ${id} answers is being routed again. Wait for its new answer.`);
  }

  async #message(id: string): Promise<MessageRecord | undefined> {
    const key = this.connection.key(`message:${id}`);
    return recordOf<MessageRecord>(
      'message',
      await this.connection.run((client) => client.hmget(key, ...recordFields)),
    );
  }

  resume(id: string, from?: MailRecord['state']): Promise<MailRecord | undefined> {
    return this.#queueAgain(id, from, (latest) =>
      queuedAgain({ ...this.#remainderOf(latest), suspectedAt: undefined }),
    );
  }

  /** Queues a failed mail again, whose refusal has proved to be the relay's fault. */
  revive(id: string): Promise<MailRecord | undefined> {
    const why = "since the refusal proved to be the relay's fault";
    return this.#queueAgain(id, 'failed', (latest) => queuedAgain(this.#remainderOf(latest), why));
  }

  async #queueAgain(
    id: string,
    from: MailRecord['state'] | undefined,
    after: (latest: MailRecord) => MailRecord,
  ): Promise<MailRecord | undefined> {
    await this.checkResumable(id);
    const resumed = await this.transitions.apply('resumeMail', id, onlyFrom(from, after));
    if (resumed) await this.askForTurn(resumed);
    return resumed;
  }

  /** A bulk retry skips scheduled mail. Only a retry of that one mail overrides its `sendAt`. */
  protected override async retryFrom(id: string, state: MailRecord['state']): Promise<MailRecord | undefined> {
    const mail = await this.get(id);
    return mail?.state === 'queued' && isScheduled(mail) ? undefined : this.resume(id, state);
  }

  protected override async traceOf(id: string): Promise<Trace | undefined> {
    const record = await this.get(id);
    if (!record?.cause || record.state === 'cancelled' || record.state === 'draft') return undefined;
    const isOwed = record.recipients.length === 0 || owedRecipients(record).length > 0;
    // Deleting a scheduled reminder leaves nobody without an answer, unless it was the message's only mail.
    const isReminder = isScheduled(record) && (await this.#message(record.cause))?.mail.length !== 1;
    return isOwed && !isReminder ? { cause: record.cause, origin: record.origin } : undefined;
  }

  #remainderOf(record: MailRecord): MailRecord {
    const { id, state } = record;
    const owed = owedRecipients(record);
    if (state === 'cancelled') throw new InputError('', `${id} is cancelled. ${record.reason}`);
    if (record.release) throw new InputError('', `${id} has not been approved, so a retry does not send it.`);
    if (record.recipients.length === 0)
      throw new InputError('', `${id} has no recipient, so it cannot be retried. Send a new mail.`);
    if (owed.length === 0) throw new InputError('', `${id}, or a later mail, has been sent to all of its recipients.`);
    const recipients = record.recipients.map((recipient) =>
      owed.includes(recipient) ? { address: recipient.address, state: 'queued' as const } : recipient,
    );
    return { ...record, recipients, deferredSince: undefined, unanswered: undefined, inDoubtSince: undefined };
  }
}
