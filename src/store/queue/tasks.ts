import { Semaphore } from '../../base/semaphore.js';
import { settlesWithin } from '../../base/time.js';

/**
 * A job only prompts a worker to look at a record. The record is authoritative, and its `job` says which job may run.
 */
export interface Task {
  id: string;
  job: string;
  account?: string;
  fingerprint?: string;
  /** The size of the record's raw bytes. */
  size?: number;
  /** Set when the record is part of an account's backlog. Lower numbers go first, and a task with none before all. */
  priority?: number;
}

/** What a job holds. Stored jobs have the key `tickets`. */
export interface JobData {
  tickets: Omit<Task, 'job'>[];
}

/** Moves records to jobs of their own: due at the given time, or else at the front of the queue. */
export type HandOff = (tasks: Task[], at?: number) => Promise<void>;

/** Tasks that have not started after this long go back to the queue, so that other daemons can take them. */
const timeoutMs = 5000;

/** A shared job that this worker is running, with the tasks that have not started. */
interface Turn {
  waiting: Task[];
  /** The outcomes of the tasks that were started or given back. */
  started: Promise<void>[];
}

/** Runs the tasks of all this worker's jobs in order, at most `concurrency` at a time. */
export class Dispatcher {
  readonly #slots: Semaphore;
  /**
   * Whole jobs wait here, because a promise for each waiting task would burden the garbage collector. Each account has
   * a line of its own, and the lines take turns.
   */
  readonly #lines = new Map<Task['account'], Semaphore>();
  /** The shared jobs in hand, oldest first. */
  readonly #shared = new Set<Turn>();

  constructor(
    concurrency: number,
    /** Gives the time of the next attempt, if there is to be one. Never rejects. */
    private readonly attempt: (task: Task, release: () => void) => Promise<number | undefined>,
    private readonly handOff: HandOff,
  ) {
    this.#slots = new Semaphore(concurrency);
  }

  /** Gives the time at which the job must run again, if it must. Rejects when a hand-off cannot be written. */
  async work(tasks: Task[]): Promise<number | undefined> {
    const [only] = tasks;
    if (only && tasks.length === 1) return this.#run(only, await this.#lineOf(only).run(() => this.#slots.acquire()));
    await this.#share(tasks);
    return undefined;
  }

  /** The tasks of a shared job never wait for one another: each that needs another attempt gets a job of its own. */
  async #share(tasks: Task[]): Promise<void> {
    const turn: Turn = { waiting: [...tasks], started: [] };
    this.#shared.add(turn);
    const starting = this.#lineOf(tasks[0]).run(async () => {
      while (turn.waiting.length > 0) {
        const release = await this.#slots.acquire();
        const task = turn.waiting.shift();
        if (!task) return release();
        const ended = this.#run(task, release).then((again) =>
          again === undefined ? undefined : this.handOff([task], again),
        );
        // A failure must not count as unhandled before it is awaited.
        ended.catch(() => {});
        turn.started.push(ended);
      }
    });
    await settlesWithin(timeoutMs, starting);
    if (turn.waiting.length > 0) this.#giveBack();
    this.#shared.delete(turn);
    const failure = (await Promise.allSettled(turn.started)).find((result) => result.status === 'rejected');
    if (failure) throw failure.reason;
  }

  /**
   * Returned tasks go to the front of the queue. All are returned at once, or later jobs would overtake earlier ones.
   */
  #giveBack(): void {
    const turns = [...this.#shared];
    const givenBack = this.handOff(turns.flatMap(({ waiting }) => waiting.splice(0)));
    for (const { started } of turns) started.push(givenBack);
  }

  #lineOf(task?: Task): Semaphore {
    const line = this.#lines.get(task?.account) ?? new Semaphore(1);
    this.#lines.set(task?.account, line);
    return line;
  }

  async #run(task: Task, release: () => void): Promise<number | undefined> {
    const again = await this.attempt(task, release);
    release();
    return again;
  }
}
