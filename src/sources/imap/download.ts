import { randomInt } from 'node:crypto';
import type { FetchQueryObject } from 'imapflow';
import { errorText } from '../../base/errors.js';
import { batchCount, batches, firstBatchCount, pages } from '../batches.js';
import { explain, failuresInARow, stalled } from '../failures.js';
import { InterruptedError, type MailboxContext } from '../source.js';
import type { Fault } from '../stand-in.js';
import { type Connection, RefusedError } from './connection.js';
import { type Answer, fetchAll, givesAny, orRefusal } from './reading.js';

/** What came of asking for one UID. */
export interface Fetched {
  uid: number;
  size: number;
  /** The server's own figure, once `size` is that of `raw`. */
  listedSize?: number;
  raw?: Buffer;
  isDeleted?: boolean;
  isUnseen?: boolean;
  receivedAt?: number;
  failure?: Fault;
}

/** The session broke while these messages were being fetched. */
export class BrokenError extends InterruptedError {
  constructor(
    cause: unknown,
    readonly uids: number[],
  ) {
    super(errorText(cause), { serverReply: explain(cause).serverReply });
  }
}

/** What is asked about each message, besides its body. */
const facts = { flags: true, size: true, internalDate: true };

function describe(uid: number, { size = 0, flags, internalDate }: Answer = { uid }): Fetched {
  const receivedAt = new Date(internalDate ?? Number.NaN).getTime() || undefined;
  return { uid, size, isDeleted: flags?.has('\\Deleted'), isUnseen: flags && !flags.has('\\Seen'), receivedAt };
}

/** Fetches messages in order and in batches. A batch that is refused is asked for again, one message at a time. */
export class Download {
  #refusedInARow = 0;

  /** `fresh` has the UIDs that have never been tried. */
  constructor(
    private readonly connection: Connection,
    private readonly context: MailboxContext,
    private readonly fresh: number[],
  ) {}

  /** Yields the messages of `first`, then the fresh ones. `first`, and UIDs up to `suspect`, are fetched singly. */
  async *batches(first: number[], suspect: number): AsyncGenerator<Fetched[]> {
    const { fresh, connection } = this;
    for (const uid of [...first, ...fresh.filter((each) => each <= suspect)]) yield* this.#page([uid]);
    const rest = fresh.filter((uid) => uid > suspect);
    const pageSize = Math.min(3 * batchCount, connection.uidsPerCommand);
    for (const page of [rest.slice(0, firstBatchCount), ...pages(rest.slice(firstBatchCount), pageSize)]) {
      yield* this.#page(page);
    }
  }

  async *#page(uids: number[]): AsyncGenerator<Fetched[]> {
    const { signal, maxSize } = this.context;
    if (signal.aborted) return;
    const sizes = await this.#ask(uids, facts);
    if (sizes instanceof RefusedError)
      return yield* this.#afterRefusal(
        uids.map((uid) => ({ uid, size: 0 })),
        sizes,
      );
    const listed = uids.map((uid) => describe(uid, sizes.get(uid)));
    for (const batch of batches(listed, batchCount)) {
      if (signal.aborted) return;
      const wanted = batch.filter(({ uid, size, isDeleted }) => sizes.has(uid) && size <= maxSize && !isDeleted);
      const bodies = await this.#ask(
        wanted.map(({ uid }) => uid),
        { source: true },
      );
      if (bodies instanceof RefusedError) {
        yield* this.#afterRefusal(batch, bodies);
        continue;
      }
      this.#refusedInARow = 0;
      yield batch.map((message) => {
        const raw = bodies.get(message.uid)?.source;
        // The listed size may be an estimate, as Exchange's is.
        return raw?.length ? { ...message, size: raw.length, listedSize: message.size, raw } : message;
      });
    }
  }

  async *#afterRefusal(batch: Fetched[], refusal: RefusedError): AsyncGenerator<Fetched[]> {
    const [only] = batch;
    if (!only || batch.length > 1) {
      for (const { uid } of batch) yield* this.#page([uid]);
      return;
    }
    yield [{ ...only, failure: { kind: 'refused', ...explain(refusal) } }];
    if (++this.#refusedInARow < failuresInARow) return;
    // Either these messages are bad or the server is. Any other message tells which.
    const untried = this.fresh.filter((uid) => uid > only.uid);
    const probe = untried.length > 0 ? untried.slice(randomInt(untried.length)).slice(0, 1) : [];
    if (probe.length > 0 && !(await givesAny(this.connection, probe, { source: { maxLength: 1024 } })))
      throw stalled(explain(refusal));
    this.#refusedInARow = 0;
  }

  #ask(uids: number[], query: FetchQueryObject): Promise<Map<number, Answer> | RefusedError> {
    return orRefusal(fetchAll(this.connection, uids, query)).catch((error) => {
      throw this.context.signal.aborted ? error : new BrokenError(error, uids);
    });
  }
}
