import type { Logger } from 'pino';
import { batchPerTick } from '../../base/batch-per-tick.js';
import { StoreUnavailableError } from '../../base/errors.js';
import { pause } from '../../base/time.js';
import { senderOfVoice } from '../../store/loops/speaker.js';
import { type MessageRecord, withHold } from '../../store/records/record.js';
import type { Store } from '../../store/store.js';
import { Batch, type Candidate, type Judged } from './batch.js';
import type { Voice } from './voice.js';
import { noteReleased, releasable, type Timer } from './waits.js';

const heldReason =
  'It looks like a robot that answers each of our mails, which would never end. It is handled after a wait that grows ' +
  'with each round, or as soon as its sender writes unprompted. Retry it if this is no loop.';

/** The timers of other daemons are found this often. */
const lookInterval = 5000;

/** Stops loops on the way in, which covers every way of sending. It holds messages, and drops none. */
export class LoopGuard {
  readonly #judge = batchPerTick((candidates: Candidate[]) => this.#judgeAll(candidates), { oneAtATime: true });
  #wake = new AbortController();

  constructor(
    private readonly store: Store,
    private readonly log: Logger,
  ) {}

  /** Returns the record with its speaker set, in the state `held` if it must wait. A message is judged only once. */
  async admit(candidate: Candidate): Promise<MessageRecord> {
    const { record } = candidate;
    // A queued message that still has `heldFor` was retried by an operator, so its voice is pardoned.
    if (record.speaker && record.heldFor === 'loop') await this.#pardon(record.speaker.voice);
    const { speaker, action } = await this.#judge(candidate);
    if (action === 'clear') await this.#release(speaker.voice);
    const judged = { ...record, speaker, heldFor: undefined };
    return action === 'hold' ? withHold(judged, 'loop', heldReason) : judged;
  }

  /** Lets held messages through as their time comes, until `signal` aborts. Any number of daemons may do so at once. */
  async run(signal: AbortSignal): Promise<void> {
    signal.addEventListener('abort', () => this.#wake.abort());
    while (!signal.aborted) {
      this.#wake = new AbortController();
      const next = await this.releaseDue().catch((err) => {
        if (!(err instanceof StoreUnavailableError)) this.log.error({ err }, 'held messages cannot be released');
        return Number.POSITIVE_INFINITY;
      });
      if (!signal.aborted) await pause(Math.max(Math.min(next - Date.now(), lookInterval), 0), this.#wake.signal);
    }
  }

  /** Releases the held messages that are due. Resolves to the time of the next timer. */
  async releaseDue(): Promise<number> {
    for (;;) {
      const first = await this.store.loops.firstTimer();
      if (!first || first.at > Date.now()) return first?.at ?? Number.POSITIVE_INFINITY;
      await this.#release(first.voice, first.at);
    }
  }

  /**
   * Releases a voice's messages. A single release moves the timer first, and a full release removes the timer last, so
   * a crash in between only delays messages.
   */
  async #release(id: string, dueAt?: number): Promise<void> {
    let count = 0;
    const isOurs = await this.#change(id, dueAt, (voice) => {
      count = releasable(voice);
      if (voice && count === 1) return noteReleased(voice, Date.now());
      return count === 0 ? {} : undefined;
    });
    if (!isOurs || count === 0) return;
    await this.store.messages.releaseVoice(id, count);
    if (count > 1) await this.#change(id, undefined, (voice) => (releasable(voice) > 1 ? {} : undefined));
  }

  async #pardon(id: string): Promise<void> {
    await this.#change(id, undefined, (voice) => {
      if (voice) voice.score = 0;
      return undefined;
    });
  }

  /** Changes one voice and its timer. If `dueAt` is given and the timer has another time, it resolves to false. */
  async #change(id: string, dueAt: number | undefined, change: (voice?: Voice) => Timer | undefined): Promise<boolean> {
    const { loops } = this.store;
    const sender = senderOfVoice(id);
    for (;;) {
      const read = (await loops.senders([sender])).get(sender)?.state ?? '';
      if (dueAt !== undefined && (await loops.timerOf(id)) !== dueAt) return false;
      const voices: Voice[] = JSON.parse(read || '[]');
      const timer = change(voices.find((voice) => voice.id === id));
      const senders = [{ sender, read, state: JSON.stringify(voices) }];
      const timers = timer ? [{ voice: id, ...timer }] : [];
      if (await loops.update({ senders, timers, handed: [], handedTo: [] })) return true;
    }
  }

  async #judgeAll(candidates: Candidate[]): Promise<Judged[]> {
    for (;;) {
      const batch = await Batch.read(this.store, candidates);
      const results = candidates.map((candidate) => batch.judge(candidate));
      const update = batch.update();
      const written = this.store.loops.update(update);
      // Only possible rounds of a loop need an exact count, so other messages don't wait for this write.
      if (results.every(({ action, speaker }) => action === 'pass' && !speaker.isEcho)) {
        written.catch(() => {});
        return results;
      }
      if (!(await written)) continue;
      if (update.timers.length > 0) this.#wake.abort();
      return results;
    }
  }
}
