import { untagged } from '../../base/address.js';
import { type DamagedRecordError, InputError, StoreUnavailableError } from '../../base/errors.js';
import type { Bodies } from '../bodies/index.js';
import type { Loops } from '../loops/index.js';
import { BodyCache } from '../queue/body-cache.js';
import type { Connection } from '../redis/connection.js';
import { defaultAccount } from '../scope.js';
import { type Query, Search } from '../search/index.js';
import type { Retention } from '../settings.js';
import { hasBody, heldLabel, recordFields, recordOf } from './entries.js';
import { idsInOrder } from './indexes.js';
import { type AnyRecord, type HoldCause, type MailRecord, withEvent, withHold } from './record.js';
import { Transitions } from './transitions.js';

export interface Page<Of> {
  /** Newest first. */
  records: Of[];
  next?: number;
}

/** What the stores of both types of record share. */
export interface StoreContext {
  connection: Connection;
  bodies: Bodies;
  loops: Loops;
  /** The configured retention, with a smaller size while Redis is short of memory. */
  retention: Retention;
  /** Whether this process may prune, which only a daemon does. */
  prunes: boolean;
}

/** The note left on a message when a mail that it caused is deleted before delivery. */
export interface Trace {
  cause: string;
  origin: MailRecord['origin'];
}

/** Either store, for code that serves both. */
export type AnyRecordStore = Omit<RecordStore<AnyRecord>, 'counts'>;

function storeFull(): StoreUnavailableError {
  return new StoreUnavailableError(
    'The store is full of mail that is queued or failed, or of threads. See `mailyard status`.',
  );
}

/** Throws the error for a script's answer that refuses something new. */
export function checkAdmitted(answer: string | undefined, account: string): void {
  if (answer === 'full') throw storeFull();
  if (answer === 'removed') throw new InputError('account', `'${account}' has been removed.`);
  if (answer !== 'account') return;
  throw new StoreUnavailableError(
    `The waiting or failed mail of the account ${account} fills its share of the store.`,
    {
      hint: 'It goes on as that mail is dealt with. Retry or delete what has failed, or raise retention.size.',
    },
  );
}

/** A `catch` handler for bulk actions. It ignores an InputError, so records that the action doesn't fit are skipped. */
export const passOver = (error: unknown): undefined | Promise<never> =>
  error instanceof InputError ? undefined : Promise.reject(error);

/** Returns the record in the queued state, with its attempts reset. */
export function queuedAgain<Of extends AnyRecord>(record: Of, why = 'by an operator'): Of {
  // Held mail that is released still waits for its `sendAt`.
  const nextAttemptAt = record.state === 'held' ? record.nextAttemptAt : undefined;
  const fresh = {
    state: 'queued',
    reason: undefined,
    attempts: 0,
    excused: undefined,
    failingSince: undefined,
    nextAttemptAt,
  };
  return withEvent({ ...record, ...fresh }, 'queued again', why);
}

/** What messages and mail have in common: records with raw bytes, indexed by state. */
export abstract class RecordStore<Of extends AnyRecord> {
  readonly search: Search<Of>;
  readonly bodyCache = new BodyCache();
  protected readonly connection: Connection;
  protected readonly transitions: Transitions<Of>;

  constructor(
    protected readonly context: StoreContext,
    private readonly type: Of['type'],
    readonly states: readonly Of['state'][],
  ) {
    this.connection = context.connection;
    this.search = new Search(context.connection, type, this);
    this.transitions = new Transitions(context.connection, (id) => this.get(id));
  }

  /** Ids come from users too, and must not name a key of another kind. */
  protected nameOf(id: string): string {
    return `${this.type}:${/^\w+$/.test(id) ? id : ''}`;
  }

  protected key(id: string): string {
    return this.connection.key(this.nameOf(id));
  }

  /** The budget, as the scripts take it. */
  get limit(): object {
    return { size: this.context.retention.size, prunes: this.context.prunes };
  }

  async get(id: string): Promise<Of | undefined> {
    return recordOf<Of>(this.type, await this.connection.run((client) => client.hmget(this.key(id), ...recordFields)));
  }

  /** Resolves to undefined if the record is gone or never had bytes. Throws a DamagedRecordError if they are lost. */
  async raw(id: string): Promise<Buffer | undefined> {
    const [body, ...fields] = await this.connection.run((client) =>
      client.hmget(this.key(id), 'body', ...recordFields),
    );
    const record = recordOf<Of>(this.type, fields);
    if (!record || !hasBody(record)) return undefined;
    return this.context.bodies.read(this.nameOf(id), body ?? undefined).catch(async (error) => {
      if (await this.get(id)) throw error;
      return undefined;
    });
  }

  /** Reads a record's bytes for a worker, from the cache if this process has just stored them. */
  async rawToWorkOn(id: string, location: string | null): Promise<Buffer> {
    return this.bodyCache.take(id) ?? this.context.bodies.read(this.nameOf(id), location ?? undefined);
  }

  async list(query: Query<Of['state']> = {}): Promise<Page<Of>> {
    const { hits, next } = await this.search.find(query);
    return { records: hits.map(({ record }) => record), next };
  }

  /** Every record that the query finds, newest first, in bounded memory. */
  async *all(query: Omit<Query<Of['state']>, 'limit' | 'cursor'> = {}): AsyncGenerator<Of> {
    let cursor: number | undefined;
    do {
      const page = await this.list({ ...query, limit: 200, cursor });
      yield* page.records;
      cursor = page.next;
    } while (cursor);
  }

  /** The first `limit` records in a state, oldest first. */
  async oldest(state: Of['state'], limit: number): Promise<Of[]> {
    const index = this.connection.key(`index:${this.type}:${state}`);
    const ids = await this.connection.run((client) => client.zrange(index, '0', `${limit - 1}`));
    return (await Promise.all(ids.map((id) => this.get(id)))).filter((record) => record !== undefined);
  }

  count(state: Of['state']): Promise<number> {
    return this.connection.run((client) => client.zcard(this.connection.key(`index:${this.type}:${state}`)));
  }

  async counts(): Promise<Record<Of['state'], number>> {
    return Object.fromEntries(await Promise.all(this.states.map(async (state) => [state, await this.count(state)])));
  }

  /** Fails a record that proves damaged. `holder` is its job or its claim. Resolves to whether it was failed. */
  async failDamaged(id: string, holder: string, { message }: DamagedRecordError): Promise<boolean> {
    const [failed, released] = await this.connection.script<[number, string?]>(
      'failRecord',
      this.nameOf(id),
      holder,
      message,
    );
    await this.giveJob(released);
    return failed === 1;
  }

  /**
   * Queues the unfinished part of a record at once. Nothing that has succeeded is repeated, so asking twice is
   * harmless. If `from` is given, the record must be in that state. Resolves to undefined when there is no such record,
   * and rejects with an InputError when nothing is left to do.
   */
  abstract resume(id: string, from?: Of['state']): Promise<Of | undefined>;

  /** Holds a record until it is resumed. Resolves to undefined when it is not queued. */
  hold(id: string, cause: HoldCause, reason: string): Promise<Of | undefined> {
    return this.transitions.apply('holdRecord', id, (record) => withHold(record, cause, reason));
  }

  /** The ids of the records that are held for this cause, oldest first. */
  heldFor(cause: HoldCause): AsyncGenerator<string> {
    return idsInOrder(this.connection, this.connection.key(`index:${this.type}:${heldLabel(cause)}`));
  }

  countHeld(cause: HoldCause): Promise<number> {
    return this.connection.run((client) => client.zcard(this.connection.key(`index:${this.type}:${heldLabel(cause)}`)));
  }

  /** What `mailyard messages retry` does. Mail is only ever resumed. */
  retry(id: string): Promise<Of | undefined> {
    return this.resume(id);
  }

  /** Retries one record on behalf of `retryAll`. */
  protected retryFrom(id: string, state: Of['state']): Promise<Of | undefined> {
    return this.resume(id, state);
  }

  /**
   * Retries the records in a state, oldest first, so that a conversation keeps its order. Resolves to how many are
   * queued. Those that have left that state meanwhile, or have nothing to retry, are passed over.
   */
  async retryAll(state: Of['state'], account?: string): Promise<number> {
    let retried = 0;
    for await (const id of this.#idsIn(state, account)) {
      if (await this.retryFrom(id, state).catch(passOver)) retried++;
    }
    return retried;
  }

  /**
   * Removes the record and its bytes. A message's identity stays, so the same message is not accepted again. Rejects
   * with an InputError for a mail that is being sent.
   */
  remove(id: string): Promise<boolean> {
    return this.#remove(id);
  }

  /** Removes the records in a state, or only those of one sender or account. Resolves to how many. */
  async removeAll(state: Of['state'], sender?: string, account?: string): Promise<number> {
    const owner = sender === undefined ? '' : untagged(sender);
    let removed = 0;
    for await (const id of this.#idsIn(state, account)) {
      // Records from before format 3 have no owner, so they are matched by their From address.
      const isNamed = owner && untagged((await this.get(id))?.from ?? '') === owner;
      if (await this.#remove(id, state, isNamed ? '' : owner).catch(passOver)) removed++;
    }
    return removed;
  }

  protected async traceOf(_id: string): Promise<Trace | undefined> {
    return undefined;
  }

  async #remove(id: string, state = '', owner = ''): Promise<boolean> {
    const { cause = '', origin = '' } = (await this.traceOf(id)) ?? {};
    const [removed, released] = await this.connection.script<[number, string?]>(
      'removeRecord',
      this.nameOf(id),
      state,
      owner,
      cause,
      origin,
    );
    if (removed < 0)
      throw new InputError('', `${id} is being sent, or was when its daemon died. Try again in a few seconds.`);
    await this.giveJob(released);
    return removed === 1;
  }

  /** The ids of the records in a state, oldest first. Records stored after this call are left out. */
  async *#idsIn(state: Of['state'], account?: string): AsyncGenerator<string> {
    const last = await this.connection.run((client) => client.hget(this.connection.key('meta'), 'order'));
    yield* this.idsOf(
      account,
      idsInOrder(this.connection, this.connection.key(`index:${this.type}:${state}`), last ?? '0'),
    );
  }

  /** Those of the ids whose records belong to `account`, if one is given. */
  protected async *idsOf(account: string | undefined, ids: AsyncIterable<string>): AsyncGenerator<string> {
    const read = (id: string): Promise<string | null> =>
      this.connection.run((client) => client.hget(this.key(id), 'account'));
    for await (const id of ids) if (!account || ((await read(id)) ?? defaultAccount) === account) yield id;
  }

  /** Called with the message that is unblocked when the one before it leaves the queue. Only messages need a job. */
  protected async giveJob(_id?: string | null): Promise<void> {}
}
