import { reportOf, StoreUnavailableError } from '../../base/errors.js';
import { ErrandStore, type Settlement } from '../../store/errands.js';
import { groupBy } from '../batches.js';
import type { SourceServices } from '../services.js';
import { Sleeper } from '../sleeper.js';
import type { Errands } from '../source.js';
import { MergedActions, refuse, type Task } from './tasks.js';

/** Every reply brings a nudge and an action, so nudges wake a mailbox, and actions are applied, only this often. */
const spacingMs = 1000;

/** Once a mailbox has refused quiet actions, further ones are dropped untried for this long. */
const quietPauseMs = 600_000;

const inDevelopment = '`mailyard dev` changes nothing in a mailbox.';

/** The errands of one run of a mailbox. `Errands` has the contract. */
export class StoredErrands implements Errands {
  readonly sleeper = new Sleeper();
  isDue = false;
  readonly #store: ErrandStore;
  #timer?: { at: number; timeout: NodeJS.Timeout };
  /** The store's time at the last read. */
  #now = 0;
  #lookBeganAt?: number;
  #batch: MergedActions[] = [];
  // These three are times by `performance.now()`.
  #nextWakeAt = 0;
  #nextBatchAt = 0;
  #quietPausedUntil = 0;

  constructor(
    private readonly services: SourceServices,
    source: string,
    private readonly daemon: string,
    private readonly once: boolean,
  ) {
    this.#store = new ErrandStore(services.store.connection, services.account.id, source);
  }

  get isLooking(): boolean {
    return this.#lookBeganAt !== undefined;
  }

  nudge(): void {
    this.#wakeAt(this.#nextWakeAt);
  }

  close(): void {
    clearTimeout(this.#timer?.timeout);
    this.#timer = undefined;
  }

  async read(maxActions = 0): Promise<boolean> {
    this.isDue = false;
    this.sleeper.reset();
    const max = this.once || performance.now() >= this.#nextBatchAt ? maxActions : 0;
    const { now, needsLook, actions, nextIn } = await this.#store.read(max);
    this.#now = now;
    this.#lookBeganAt = needsLook ? now : undefined;
    // A full batch is followed by the next as soon as new mail has had its turn.
    const isFull = max > 0 && actions.length === max;
    if (isFull) this.isDue = true;
    else if (actions.length > 0) this.#nextBatchAt = performance.now() + spacingMs;
    if (!isFull && maxActions > 0 && nextIn !== undefined) this.#wakeForActionIn(nextIn);

    const { store } = this.services;
    const mayMove = actions.some(({ move }) => move) && (await store.provenance.isSettled());
    const merged = [...groupBy(actions, ({ id }) => id)].map(
      ([id, ofMessage]) => new MergedActions(id, ofMessage, mayMove, () => store.messages.raw(id)),
    );
    const skipped = groupBy(merged, (each) => this.#skips(each));
    this.#batch = skipped.get(false) ?? [];
    await this.#settle(skipped.get(true) ?? []);
    return needsLook || this.#batch.length > 0;
  }

  async endLook(): Promise<void> {
    const beganAt = this.#lookBeganAt;
    if (beganAt === undefined) return;
    this.#lookBeganAt = undefined;
    await this.#store.noteLook(this.daemon, beganAt);
    await this.services.store.mail.turns.askNow(this.services.account.id);
  }

  async act<Place>(apply: (tasks: Task<Place>[]) => Promise<void>): Promise<void> {
    const batch = this.#batch.splice(0);
    if (batch.length === 0) return;
    try {
      await apply(batch.map(({ task }) => task as Task<Place>));
    } catch (error) {
      if (error instanceof StoreUnavailableError) throw error;
      // Actions that break every session must come to wait, as refused ones do.
      for (const { task } of batch) refuse(task, reportOf(error).message);
      await this.#settle(batch, true);
      throw error;
    }
    const quiet = batch.filter(isQuiet);
    if (quiet.length > 0 && quiet.every(({ task }) => task.outcome.refusedFlags.size > 0))
      this.#quietPausedUntil = performance.now() + quietPauseMs;
    await this.#settle(batch);
  }

  /** Whether the mailbox is not asked at all. The outcome then says why, unless all that is left is a move that waits. */
  #skips(merged: MergedActions): boolean {
    const { flag, move, outcome } = merged.task;
    if (this.services.development) outcome.skipped = inDevelopment;
    else if (isQuiet(merged) && performance.now() < this.#quietPausedUntil) outcome.skipped = 'It would be refused.';
    return outcome.skipped !== undefined || (flag.length === 0 && !move);
  }

  async #settle(batch: MergedActions[], hasBroken = false): Promise<void> {
    if (batch.length === 0) return;
    const { log, blank } = this.services;
    const settlements = batch.map((merged): Settlement => {
      const { refusal, notes, ...rest } = merged.settlement(this.#now, hasBroken);
      const blanked = notes.map(({ event, detail }) => ({ event, detail: blank(detail) }));
      return { ...rest, notes: blanked, refusal: refusal && blank(refusal) };
    });
    await this.#store.settle(this.daemon, settlements);
    for (const { id, refusal, retries } of settlements) {
      if (refusal) log.error({ id, reason: refusal }, 'a message was not flagged or moved; that is tried for a day');
      for (const { wait } of retries) this.#wakeForActionIn(wait);
    }
  }

  #wakeForActionIn(milliseconds: number): void {
    this.#wakeAt(Math.max(performance.now() + milliseconds, this.#nextBatchAt));
  }

  /** Only the earliest wish is kept, since the read that follows it renews the others. */
  #wakeAt(at: number): void {
    if (this.once || (this.#timer && this.#timer.at <= at)) return;
    this.close();
    const wake = (): void => {
      this.#timer = undefined;
      this.#nextWakeAt = performance.now() + spacingMs;
      this.isDue = true;
      this.sleeper.wake();
    };
    this.#timer = { at, timeout: setTimeout(wake, Math.max(Math.ceil(at - performance.now()), 0) + 1) };
  }
}

function isQuiet({ actions }: MergedActions): boolean {
  return actions.every((action) => action.isQuiet);
}
