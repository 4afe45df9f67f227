import { pages, storeWhileFetching } from '../batches.js';
import type { Offer } from '../deferrals.js';
import type { Failures } from '../failures.js';
import { headerDigestOf, isWeak } from '../header-digest.js';
import { asOccurrence } from '../repeats.js';
import { InterruptedError, type MailboxContext } from '../source.js';
import { faultOf } from '../stand-in.js';
import type { Acknowledger } from './after.js';
import type { Connection } from './connection.js';
import type { Cursor } from './cursor.js';
import { BrokenError, Download, type Fetched } from './download.js';
import type { Place } from './finder.js';
import { fetchEach, listUids, presentOf } from './reading.js';

/** A server may scan the whole folder after each change, so a backlog is acknowledged only this often. */
const ackIntervalMs = 1000;

/** Brings a folder's mail into the store: accept, then save the cursor, then acknowledge. */
export class Sync {
  /** Pending UIDs that are not worth asking for again until the limit changes, which takes a new run. */
  readonly #oversize = new Set<number>();

  constructor(
    private readonly connection: Connection,
    private readonly folder: string,
    private readonly cursor: Cursor,
    private readonly failures: Failures,
    private readonly acknowledger: Acknowledger,
    private readonly context: MailboxContext,
  ) {}

  /** Takes everything past the cursor, and the pending mail that is due. Ends by reporting how the source is. */
  async takeWaiting(): Promise<void> {
    const { cursor, failures, context } = this;
    const due = await this.#due();
    const listed = await listUids(this.connection, cursor.last + 1);
    const breaks = (uid: number): boolean => failures.breaksSession(`${uid}`);
    await this.#take(
      due.filter((uid) => !breaks(uid)),
      listed.filter((uid) => !this.#isPassed(uid)),
    );
    if (context.signal.aborted) return;
    cursor.last = Math.max(cursor.last, listed.at(-1) ?? 0);
    await this.#take(due.filter(breaks), []);
    if (!context.signal.aborted) context.synced((await failures.report()) ?? this.acknowledger.warning);
  }

  /** Mail that is no longer flagged \Deleted becomes pending. */
  async findUndeleted(): Promise<void> {
    const { connection, cursor } = this;
    for (const page of pages([...cursor.deleted], connection.uidsPerCommand)) {
      for (const [uid, { flags }] of await fetchEach(connection, page, { flags: true })) {
        if (flags && !flags.has('\\Deleted') && cursor.deleted.delete(uid)) cursor.pending.add(uid);
      }
    }
  }

  /** Forgets all that is known by UID. Call it when the UIDs have lost their meaning. */
  async reset(): Promise<void> {
    this.#oversize.clear();
    await this.failures.keepOnly(() => false);
  }

  #isPassed(uid: number): boolean {
    return this.cursor.knows(uid) || this.cursor.leftOut.has(uid);
  }

  async #due(): Promise<number[]> {
    const { cursor, failures } = this;
    const untried = [...cursor.pending].filter((uid) => !failures.has(`${uid}`) && !this.#oversize.has(uid));
    const due = [...untried, ...(await failures.due()).map(Number).filter((uid) => cursor.pending.has(uid))];
    const present = await presentOf(this.connection, due);
    for (const uid of due) if (!present.has(uid)) cursor.pending.delete(uid);
    await failures.keepOnly((name) => cursor.pending.has(Number(name)));
    return due.filter((uid) => present.has(uid));
  }

  async #take(again: number[], fresh: number[]): Promise<void> {
    const { connection, cursor, acknowledger, context } = this;
    async function* acknowledging(): AsyncGenerator<Fetched[]> {
      let flushedAt = performance.now();
      for await (const batch of new Download(connection, context, fresh).batches(again, cursor.suspect)) {
        yield batch;
        if (performance.now() - flushedAt < ackIntervalMs) continue;
        await acknowledger.flush();
        flushedAt = performance.now();
      }
    }
    try {
      await storeWhileFetching(acknowledging(), (batch) => this.#store(batch));
    } catch (error) {
      throw error instanceof BrokenError ? await this.#noteBreak(error) : error;
    }
    await acknowledger.flush();
    await cursor.save();
  }

  /**
   * Notes that the session broke during a fetch. Dovecot hangs up on a message that it cannot read, and other servers
   * fall silent. The next run fetches the batch one message at a time, to find that message.
   */
  async #noteBreak({ message, serverReply, uids }: BrokenError): Promise<Error> {
    const [uid = 0] = uids;
    // Earlier messages of the same batch may not have been noted yet as too large or deleted.
    if (uids.length > 1 || (uid > this.cursor.suspect && !this.cursor.pending.has(uid))) {
      this.cursor.suspect = Math.max(this.cursor.suspect, ...uids);
      await this.cursor.save();
      return new InterruptedError(message, { serverReply });
    }
    await this.#store([{ uid, size: 0, failure: { kind: 'broken', reason: message, serverReply } }]);
    await this.failures.report();
    return new InterruptedError(message, {
      serverReply,
      hint: `If this repeats, repair or remove ${this.#place(uid)}.`,
    });
  }

  async #store(batch: Fetched[]): Promise<void> {
    const { cursor, context, failures } = this;
    const whole: ({ uid: number; headerDigest: string } & Offer)[] = [];
    const others: (Fetched & { headerDigest?: string })[] = [];
    for (const message of batch) {
      const { uid, raw, size, listedSize = size, isUnseen = false, receivedAt } = message;
      const failure = message.failure ?? faultOf(raw);
      if (!raw || failure || size > context.maxSize) others.push({ ...message, failure });
      else {
        const headerDigest = headerDigestOf(raw);
        const place: Place = {
          validity: `${cursor.validity}`,
          uid,
          digest: headerDigest,
          size: listedSize,
          at: receivedAt,
        };
        const inMailbox = { isUntouched: this.acknowledger.isUntouched(isUnseen), receivedAt, place };
        const arrival = asOccurrence({ raw, inMailbox }, `UID ${uid} ${receivedAt}`);
        if (cursor.missing.has(headerDigest) && !isWeak(headerDigest)) others.push({ ...message, headerDigest });
        else whole.push({ uid, headerDigest, name: `${uid}`, place: this.#place(uid), arrival });
      }
    }
    const stored = await failures.accept(whole);
    for (const message of others) await this.#passOver(message);

    for (const { uid } of whole) if (failures.has(`${uid}`)) cursor.pending.add(uid);
    for (const { uid, headerDigest, arrival } of stored) {
      cursor.receivedUpTo = Math.max(cursor.receivedUpTo ?? 0, arrival.inMailbox?.receivedAt ?? 0) || undefined;
      cursor.pending.delete(uid);
      cursor.setDigest(uid, headerDigest);
      this.acknowledger.queueAck(uid);
    }
    cursor.last = Math.max(cursor.last, ...batch.map(({ uid }) => uid));
    await cursor.save();
    if (whole.length > 0) context.synced(this.acknowledger.warning);
  }

  async #passOver({ uid, size, isDeleted, failure, headerDigest }: Fetched & { headerDigest?: string }): Promise<void> {
    const { cursor, context } = this;
    const place = this.#place(uid);
    if (headerDigest || isDeleted) {
      context.log.info(
        `Passing over ${place}, which is ${headerDigest ? 'old mail that has come back' : 'flagged \\Deleted'}.`,
      );
      cursor.pending.delete(uid);
      if (headerDigest) cursor.leaveOut(uid, headerDigest);
      else cursor.deleted.add(uid);
      return;
    }
    if (size > context.maxSize) {
      await context.tooLarge(place, size);
      this.#oversize.add(uid);
      await this.failures.keepOnly((name) => name !== `${uid}`);
    } else if (failure) {
      await this.failures.note(`${uid}`, { place, size, ...failure });
    }
    cursor.pending.add(uid);
  }

  #place(uid: number): string {
    return `UID ${uid} in ${this.folder}`;
  }
}
