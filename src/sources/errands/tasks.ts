import { backoff } from '../../base/time.js';
import type { DueAction, Settlement } from '../../store/errands.js';

/** What came of a task. Whatever it does not name was done. Each reason is a sentence. */
export interface Outcome<Place> {
  /** The reason for each flag that was refused. */
  refusedFlags: Map<string, string>;
  refusedMove?: string;
  /** Where the message lies after its move. */
  movedTo?: Place;
  /** Why there is nothing to do, now or later. */
  skipped?: string;
}

/** All that is due for one message. It may have been done already, wholly or in part, by a daemon that was killed. */
export interface Task<Place = object> {
  place: Place;
  flag: string[];
  move?: string;
  /** Every folder that its actions name, the last of which is `move`. An interrupted try may have put it in any. */
  named: string[];
  /** The stored bytes, unless they have been pruned. */
  raw(): Promise<Buffer | undefined>;
  /** The mailbox fills this in. */
  outcome: Outcome<Place>;
}

/** The reasons for skipping a task that all mailboxes share. */
export const skips = {
  gone: 'It is no longer in its folder. Someone has deleted or moved it.',
  deleted: "It has been deleted from the mailbox, as after: 'delete' asks.",
};

export function refuse({ flag, move, outcome }: Task<unknown>, reason: string): void {
  for (const name of flag) outcome.refusedFlags.set(name, reason);
  if (move && !outcome.movedTo) outcome.refusedMove = reason;
}

const retry = { first: 2000, longest: 3_600_000, giveUpAfter: 86_400_000 };
/** A session may break for any cause, so that counts as a refusal only when it has happened this often. */
const maxBreaks = 3;
/** How often a move asks again whether the store has stopped being a trial copy. */
const heldMoveIntervalMs = 5000;

/** The due actions on one message, in order. They are merged into one task, whose outcome settles each of them. */
export class MergedActions {
  readonly task: Task;
  /** The last action that moves the message. It makes the earlier moves needless. */
  readonly #mover: DueAction | undefined;

  constructor(
    private readonly id: string,
    readonly actions: DueAction[],
    mayMove: boolean,
    raw: Task['raw'],
  ) {
    this.#mover = actions.findLast(({ move }) => move);
    this.task = {
      place: actions.at(-1)?.place ?? {},
      flag: [...new Set(actions.flatMap(({ flag }) => flag))],
      move: mayMove ? this.#mover?.move : undefined,
      named: [...new Set(actions.flatMap(({ move }) => move ?? []))],
      raw,
      outcome: { refusedFlags: new Map() },
    };
  }

  /** `now` is the store's time. `hasBroken` means that the outcome's reasons tell of a broken session. */
  settlement(now: number, hasBroken = false): Settlement {
    const { id, actions, task } = this;
    const { skipped, movedTo, refusedFlags, refusedMove } = task.outcome;
    const settlement: Settlement = { id, entries: actions.map(({ entry }) => entry), retries: [], notes: [] };
    const asked = actions.filter(({ isQuiet }) => !isQuiet);
    if (skipped) {
      const notes = asked.length > 0 ? [{ event: 'not filed', detail: skipped }] : [];
      return { ...settlement, notes, hasSucceeded: asked.length > 0 };
    }
    const flagged = [...new Set(asked.flatMap(({ flag }) => flag))].filter((name) => !refusedFlags.has(name));
    if (flagged.length > 0) settlement.notes.push({ event: 'flagged', detail: flagged.join(', ') });
    if (movedTo && this.#mover) {
      settlement.notes.push({ event: 'moved', detail: `to ${task.move}` });
      settlement.moved = { place: movedTo, by: this.#mover.number };
    }
    for (const action of actions) this.#requeueRest(action, settlement, now, hasBroken);
    return { ...settlement, hasSucceeded: asked.length > 0 && refusedFlags.size === 0 && !refusedMove };
  }

  #requeueRest(action: DueAction, settlement: Settlement, now: number, hasBroken: boolean): void {
    const { movedTo, refusedFlags, refusedMove } = this.task.outcome;
    const flag = action.flag.filter((name) => refusedFlags.has(name));
    const move = action === this.#mover && !movedTo ? action.move : undefined;
    const rest = { ...action, flag, move, place: { ...action.place, ...movedTo } };
    const reason = (move && refusedMove) || refusedFlags.get(flag[0] ?? '');
    const tries = (action.tries ?? 0) + 1;
    if (!reason) {
      if (move) settlement.retries.push({ action: rest, wait: heldMoveIntervalMs });
    } else if (hasBroken && tries < maxBreaks) {
      settlement.retries.push({ action: { ...rest, tries }, wait: 0 });
    } else if (!action.isQuiet) {
      const { refusedAt = now } = action;
      const wait = backoff(tries, retry.first, retry.longest);
      if (action.refusedAt === undefined) settlement.refusal = reason;
      if (now - refusedAt < retry.giveUpAfter) settlement.retries.push({ action: { ...rest, tries, refusedAt }, wait });
      else settlement.notes.push({ event: 'not filed', detail: `It has been tried for a day. ${reason}` });
    }
  }
}
