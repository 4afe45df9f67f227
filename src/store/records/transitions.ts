import { InputError } from '../../base/errors.js';
import type { JobQueue } from '../queue/job-queue.js';
import type { Connection } from '../redis/connection.js';
import { answerOf } from '../redis/failures.js';
import { packCalls } from '../redis/scripts.js';
import { entryOf } from './entries.js';
import type { AnyRecord } from './record.js';

/** The scripts that store a change computed from a record. Each checks its own precondition. */
type Transition =
  | 'cancelMail'
  | 'holdRecord'
  | 'recordAttempt'
  | 'recordBounce'
  | 'recordSentCopy'
  | 'recordVerdict'
  | 'resumeMail'
  | 'resumeMessage'
  | 'replayMessage';

/** 'due' means that the record needs no change, and 'finished' means that it can no longer be changed. */
type Outcome = 'saved' | 'stale' | 'running' | 'due' | 'finished';

/** Gives the record as it should be, or undefined when there is nothing to write. */
export type Change<Of> = (record: Of) => Of | undefined;

/** Wraps a change so that it throws an InputError if `from` is given and the record is in another state. */
export function onlyFrom<Of extends AnyRecord>(from: Of['state'] | undefined, change: Change<Of>): Change<Of> {
  return (record) => {
    if (from && record.state !== from) throw new InputError('', `${record.id} is ${record.state} by now.`);
    return change(record);
  };
}

/** Runs transitions for one record store. A record is read anew whenever another writer came first. */
export class Transitions<Of extends AnyRecord> {
  readonly #scripts = new Map<Transition, (args: string[]) => Promise<Outcome>>();

  constructor(
    private readonly connection: Connection,
    private readonly read: (id: string) => Promise<Of | undefined>,
  ) {}

  /** Applies a change. Passing the `known` record skips the first read. `fields` gives extra inputs for the script. */
  apply(
    name: Transition,
    id: string,
    change: Change<Of>,
    { known, fields }: { known?: Of; fields?: (record: Of) => object } = {},
  ): Promise<Of | undefined> {
    const script = this.#scripts.get(name) ?? this.connection.gathering<Outcome>(name, { oneAtATime: true });
    this.#scripts.set(name, script);
    return this.#run(id, change, (record) => script(entryOf(record, fields?.(record) ?? {})), known);
  }

  /** Applies a change, and gives the message a new job in the same transaction. */
  requeue(name: Transition, id: string, change: Change<Of>, queue: JobQueue): Promise<Of | undefined> {
    return this.#run(id, change, async (record) => {
      const answers = await this.connection.transaction((transaction) => {
        const [job] = queue.add(transaction, [record]);
        const entry = entryOf(record, { job, queue: queue.keyPrefix });
        transaction.script(name, packCalls([entry]));
      });
      return answerOf((answers.at(-1) as [Outcome])[0]);
    });
  }

  async #run(
    id: string,
    change: Change<Of>,
    write: (record: Of) => Promise<Outcome>,
    known?: Of,
  ): Promise<Of | undefined> {
    for (let record = known ?? (await this.read(id)); record; record = await this.read(id)) {
      const changed = change(record);
      const outcome = changed ? await write(changed) : 'finished';
      if (outcome === 'running')
        throw new InputError('', `${id} is being worked on right now. Wait for that attempt to end.`);
      if (outcome === 'saved' && changed) return { ...changed, version: changed.version + 1 };
      if (outcome !== 'stale') return outcome === 'due' ? record : undefined;
    }
    return undefined;
  }
}
