import type { Logger } from 'pino';
import { StoreUnavailableError } from '../base/errors.js';
import { pause, settlesWithin } from '../base/time.js';
import { allRoutes, type Routes } from '../routing/routes.js';
import type { RouteLines } from '../store/queue/route-lines.js';
import { scoped } from '../store/scope.js';

/** The parts of a route that decide how many places it gets. */
interface Taker {
  name: string;
  concurrency?: number;
}

/** One account's messages on one route. Each such pair has a line of its own. */
interface Queuer {
  route: Taker;
  account: string;
}

const lineOf = ({ route, account }: Queuer): string => scoped(account, route.name);

/** Who else wants places, at the moment. */
interface Rivals {
  /** The routes and forms that can run a handler. */
  takers(): Taker[];
  /** Whether there is more than one account. */
  isShared(): boolean;
}

/** Gives a place up. */
export type Leave = () => Promise<void>;

/** A message waits this long for a place, in milliseconds, before it joins its line in the store. */
const shortWait = 250;

/** How often the lines are looked at: while this daemon knows of one, and otherwise. */
const lookInterval = { busy: 1000, idle: 5000 };

function add(counts: Map<string, number>, name: string, change: number): void {
  const count = (counts.get(name) ?? 0) + change;
  if (count > 0) counts.set(name, count);
  else counts.delete(name);
}

/**
 * Shares the daemon's `handlers.concurrency` among the routes and the accounts, so that one which hangs leaves room for
 * the others.
 */
export class Places {
  readonly #running = { byRoute: new Map<string, number>(), byLine: new Map<string, number>() };
  #taken = 0;
  /** The messages that wait in this process for a place, oldest first. */
  readonly #waiting: { queuer: Queuer; enter(): void }[] = [];
  /** The lines that are known to have messages, in the order of their turns. */
  #lined = new Map<string, Queuer>();

  constructor(
    private readonly total: number,
    private readonly lines: RouteLines,
    private readonly rivals: Rivals,
  ) {}

  /** Takes a place, or resolves to undefined if the message must join the line. `hasWaited` lets it skip the line. */
  async enter(queuer: Queuer, id: string, hasWaited: boolean): Promise<Leave | undefined> {
    if (this.#lined.has(lineOf(queuer)) && !hasWaited) return undefined;
    const entered = this.#take(queuer);
    if (hasWaited) await this.#call(queuer, id).catch(() => {});
    return (await entered) ? () => this.#leave(queuer) : undefined;
  }

  /** Takes a free place at once, or one that comes free within a moment. */
  async #take(queuer: Queuer): Promise<boolean> {
    if (this.#hasPlace(queuer)) {
      this.#count(queuer, 1);
      return true;
    }
    const waiter = { queuer, enter(): void {} };
    this.#waiting.push(waiter);
    await settlesWithin(shortWait, new Promise<void>((resolve) => Object.assign(waiter, { enter: resolve })));
    const place = this.#waiting.indexOf(waiter);
    if (place < 0) return true;
    this.#waiting.splice(place, 1);
    this.#lined.set(lineOf(queuer), queuer);
    return false;
  }

  /** Fills the free places from the lines. This recovers from a crash, a reload, or another daemon stopping. */
  async fill(): Promise<void> {
    const lines = (await this.lines.list()).sort((one, other) => one.since - other.since);
    const takers = this.rivals.takers();
    const queuers = lines.map(({ route: name, account }) => ({
      route: takers.find((each) => each.name === name) ?? { name },
      account,
    }));
    this.#lined = new Map(queuers.map((queuer) => [lineOf(queuer), queuer]));
    for (const queuer of queuers.filter((each) => this.#hasPlace(each)).slice(0, this.total)) await this.#call(queuer);
  }

  async run(log: Logger, signal: AbortSignal): Promise<void> {
    for (let waited = 0; !signal.aborted; waited += lookInterval.busy) {
      await pause(lookInterval.busy, signal);
      if (signal.aborted || (this.#lined.size === 0 && waited % lookInterval.idle !== 0)) continue;
      await this.fill().catch((err) => {
        if (!(err instanceof StoreUnavailableError))
          log.error({ err }, 'messages that wait for their route cannot be called');
      });
    }
  }

  /**
   * A route may always run one message. Beyond that it must leave the last place free and, unless it has its own
   * `concurrency`, take at most twice as many places as it leaves. The same holds for an account on a route, whose first
   * message may pass the route's share. `more` is added to the numbers running.
   */
  #hasPlace(queuer: Queuer, more = 0): boolean {
    const { name, concurrency } = queuer.route;
    const onRoute = (this.#running.byRoute.get(name) ?? 0) + more;
    const own = (this.#running.byLine.get(lineOf(queuer)) ?? 0) + more;
    const free = this.total - this.#taken - more;
    const leavesRoom = (running: number): boolean => free > 1 && running < 2 * free;
    if (onRoute >= Math.min(concurrency ?? this.total, this.total)) return false;
    if (own > 0 && !leavesRoom(own) && this.rivals.isShared()) return false;
    if (onRoute === 0 || this.rivals.takers().length === 1) return true;
    return concurrency !== undefined || own === 0 ? free > 1 : leavesRoom(onRoute);
  }

  #count(queuer: Queuer, change: number): void {
    add(this.#running.byRoute, queuer.route.name, change);
    add(this.#running.byLine, lineOf(queuer), change);
    this.#taken += change;
  }

  /** Never rejects: `fill` makes up for a call that fails. */
  async #leave(left: Queuer): Promise<void> {
    this.#count(left, -1);
    const next = this.#waiting.find(({ queuer }) => this.#hasPlace(queuer));
    if (next) {
      this.#waiting.splice(this.#waiting.indexOf(next), 1);
      this.#count(next.queuer, 1);
      next.enter();
    }
    const inTurn = [...this.#lined.values()].find(
      (queuer) => queuer.route.name === left.route.name && this.#hasPlace(queuer),
    );
    if (!inTurn) return;
    this.#lined.delete(lineOf(inTurn));
    this.#lined.set(lineOf(inTurn), inTurn);
    await this.#call(inTurn).catch(() => {});
  }

  /** Calls a message from a line for each of its free places. `arrived` is one that was called earlier. */
  async #call(queuer: Queuer, arrived?: string): Promise<void> {
    let free = 0;
    while (this.#hasPlace(queuer, free)) free++;
    if (free === 0 && !arrived) return;
    if (!(await this.lines.call(lineOf(queuer), free, arrived))) this.#lined.delete(lineOf(queuer));
  }
}

export function takersOf(routes: Routes, forms: Iterable<string>): Taker[] {
  return [...allRoutes(routes), ...Array.from(forms, (form) => ({ name: `form ${form}` }))];
}
