import { StoreUnavailableError } from '../base/errors.js';
import { jsonForLua } from './records/entries.js';
import type { MailboxAction } from './records/record.js';
import type { Connection } from './redis/connection.js';

/** An action as it waits in the store. */
export interface QueuedAction extends MailboxAction {
  /** It rises in the order in which actions were asked for. */
  number: number;
  /** The message's id. */
  id: string;
  /** Where the message lies, in its source's own terms. */
  place: object;
  /** Nobody asked for it, so its outcome is not reported. */
  isQuiet?: boolean;
  /** How many tries have failed. */
  tries?: number;
  /** When its refusal was reported. */
  refusedAt?: number;
}

export interface DueAction extends QueuedAction {
  /** Its text in the store, by which it is settled. */
  entry: string;
}

export interface DueErrands {
  /** The store's time. */
  now: number;
  /** Whether conditional mail waits for a look at this source. */
  needsLook: boolean;
  /** In the order in which they were asked for. A move that a later one has overtaken is left out of its action. */
  actions: DueAction[];
  /** In how many milliseconds a further action is due, if there is one. */
  nextIn?: number;
}

/** What has come of the actions on one message. */
export interface Settlement {
  id: string;
  /** The entries that leave the queue. */
  entries: string[];
  /** What is left of them, to be tried after `wait` milliseconds. */
  retries: { action: QueuedAction; wait: number }[];
  /** For the message's timeline. */
  notes: { event: string; detail: string }[];
  /** The message's new place, and the number of the action that put it there. */
  moved?: { place: object; by: number };
  /** A refusal that has not been reported yet. */
  refusal?: string;
  /** Whether all that was asked for is done, which takes an earlier refusal out of the account's health. */
  hasSucceeded?: boolean;
}

type StoredAction = [entry: string, place: string | null, movedBy: string | null];

function decode([entry, present, movedBy]: StoredAction): DueAction {
  const { action, place, ...queued } = JSON.parse(entry);
  const { flag, move }: MailboxAction = JSON.parse(action);
  const isOvertaken = Number(movedBy) > queued.number;
  return { ...queued, entry, place: JSON.parse(present ?? place), flag, move: isOvertaken ? undefined : move };
}

function encode({ number, id, place, flag, move, isQuiet, tries, refusedAt }: QueuedAction): string {
  const action = jsonForLua({ flag, move });
  return jsonForLua({ number, id, place: jsonForLua(place), action, isQuiet, tries, refusedAt });
}

/** The accounts whose fetching daemon has been given an errand since `since`, and the time to ask from next. */
export async function readNudges(connection: Connection, since: number): Promise<{ accounts: string[]; now: number }> {
  const [now, accounts] = await connection.script<[number, string[]]>('readNudges', since);
  return { accounts, now };
}

/** What one source must do for the other parts: look for new mail, and flag or move messages. Writes need its lease. */
export class ErrandStore {
  constructor(
    private readonly connection: Connection,
    private readonly account: string,
    private readonly source: string,
  ) {}

  async read(maxActions: number): Promise<DueErrands> {
    type Answer = [now: number, needsLook: number, nextAt: number, actions: StoredAction[]];
    const [now, needsLook, nextAt, stored] = await this.#script<Answer>('readErrands', maxActions);
    const actions = stored.map(decode).sort((one, other) => one.number - other.number);
    return { now, needsLook: needsLook === 1, actions, nextIn: nextAt < 0 ? undefined : Math.max(nextAt - now, 0) };
  }

  /** `time` is the store's, from before the look began. */
  async noteLook(daemon: string, time: number): Promise<void> {
    await this.#script('noteLook', daemon, time);
  }

  async settle(daemon: string, settlements: Settlement[]): Promise<void> {
    const encoded = settlements.map(({ retries, moved, ...rest }) => ({
      ...rest,
      retries: retries.map(({ action, wait }) => ({ entry: encode(action), wait })),
      moved: moved && { place: jsonForLua({ ...moved.place, source: this.source }), by: moved.by },
    }));
    if (await this.#script('settleActions', daemon, jsonForLua(encoded))) return;
    throw new StoreUnavailableError(`Another daemon has taken over the source ${this.source}.`);
  }

  #script<Result>(name: string, ...args: (string | number)[]): Promise<Result> {
    return this.connection.script(name, this.account, this.source, ...args);
  }
}
