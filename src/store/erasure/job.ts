import { pause } from '../../base/time.js';
import { plural } from '../../base/words.js';
import { unscoped } from '../scope.js';
import type { Store } from '../store.js';
import { adoptOlderKeys } from '../upgrade/lifetimes.js';
import { type Doomed, Finder } from './finder.js';
import { Person } from './person.js';
import { mendRecord, removeRecord } from './removal.js';
import type { ErasedThread, Erasure } from './report.js';
import type { ErasureRequest } from './requests.js';
import { planThread } from './threads.js';
import { findTraces } from './traces.js';

/** After this many milliseconds a running message is removed anyway, and its handler can then commit nothing. */
const maxRunTime = 600_000;
const removalsAtOnce = 100;

/** Takes one person out of Redis's keys. Her own messages go last, so that a later job can still tell what quotes them. */
export class Job {
  readonly person: Person;
  readonly #finder: Finder;
  readonly #threads = new Map<string, ErasedThread>();
  /** The kind of each trace. */
  readonly #traces = new Map<string, string>();
  /** The names of the records that have been removed or mended. */
  readonly #done = new Set<string>();
  #deferred = 0;

  constructor(
    private readonly store: Store,
    private readonly request: ErasureRequest,
    private readonly dryRun: boolean,
    private readonly signal: AbortSignal,
  ) {
    this.person = new Person(request.address);
    this.#finder = new Finder(store, this.person, request);
  }

  async run(): Promise<Erasure> {
    if (!this.dryRun) await adoptOlderKeys(this.store.connection, this.signal);
    await this.#readOn();
    await this.#clearKeys();
    if (this.dryRun) return this.#report();
    const waitsUntil = Date.now() + maxRunTime;
    // Until her records are gone, their handlers and senders may write new records and keys.
    do {
      while (!(await this.#clearRecords(Date.now() < waitsUntil))) {
        await pause(100, this.signal);
        const known = new Set(this.#finder.threads);
        await this.#readOn();
        await this.#clearThreads([...this.#finder.threads].filter((id) => !known.has(id)));
      }
      await this.#readOn();
      await this.#clearKeys();
    } while (this.#doomed().length + this.#mentions().length > 0);
    return this.#report();
  }

  async #readOn(): Promise<void> {
    this.signal.throwIfAborted();
    if (!this.dryRun) await this.store.deliveries.queueNoted();
    await this.#finder.readOn(this.signal);
  }

  #doomed(): Doomed[] {
    return [...this.#finder.doomed.values()].filter(({ name }) => !this.#done.has(name));
  }

  #mentions(): string[] {
    return [...this.#finder.mentions].filter((name) => !this.#done.has(name));
  }

  async #clearKeys(): Promise<void> {
    const { store, person, request, signal } = this;
    const { found, threads, deferred } = await findTraces(store, person, this.#finder, request.account, signal);
    this.#deferred = deferred;
    await this.#clearThreads(new Set([...this.#finder.threads, ...threads]));
    for (const [place, { kind, erase }] of found) {
      this.#traces.set(place, kind);
      if (!this.dryRun) await erase();
    }
  }

  async #clearThreads(ids: Iterable<string>): Promise<void> {
    for (const id of ids) {
      for (let isDone = false; !isDone; ) {
        this.signal.throwIfAborted();
        const plan = await planThread(this.store, this.person, this.#finder, id);
        const { account, name } = unscoped(id);
        if (plan) this.#threads.set(id, { id: name, account, isKept: plan.isKept });
        isDone = !plan || this.dryRun || (await plan.carryOut());
      }
    }
  }

  /** Resolves to whether all are done. */
  async #clearRecords(mayWait: boolean): Promise<boolean> {
    const { store, person } = this;
    const waits = mayWait && (await store.daemons()).some(({ roles }) => roles.includes('handle'));
    for (const name of this.#mentions()) if (await mendRecord(store, person, name, waits)) this.#done.add(name);
    const isHers = ({ listed }: Doomed): boolean => listed.why === 'from';
    await this.#remove(
      this.#doomed().filter((each) => !isHers(each)),
      waits,
    );
    if (this.#doomed().some(({ listed }) => listed.why === 'quotes')) return false;
    await this.#remove(this.#doomed().filter(isHers), waits);
    return this.#doomed().length + this.#mentions().length === 0;
  }

  /** Newer records go first, since they are found through the older ones. */
  async #remove(records: Doomed[], waits: boolean): Promise<void> {
    const remove = async (doomed: Doomed): Promise<void> => {
      if (await removeRecord(this.store, doomed, waits)) this.#done.add(doomed.name);
    };
    while (records.length > 0) {
      this.signal.throwIfAborted();
      await Promise.all(records.splice(-removalsAtOnce).reverse().map(remove));
    }
  }

  #report(): Erasure {
    const { doomed, mentions, unread, laterCount } = this.#finder;
    const counts = new Map(mentions.size > 0 ? [['notes', mentions.size]] : []);
    for (const kind of this.#traces.values()) counts.set(kind, (counts.get(kind) ?? 0) + 1);
    const unreached = [
      unread.length > 0 && `These records stay unread, since their bodies are damaged: ${unread.join(', ')}.`,
      laterCount > 0 &&
        `Mail that has come since the request stays, with the address in ${plural(laterCount, 'record')}.`,
      this.#deferred > 0 &&
        `The store had no room for ${plural(this.#deferred, 'message')} from the address. Erase it again once that mail is fetched.`,
    ];
    return {
      dryRun: this.dryRun,
      records: [...doomed.values()].map(({ listed }) => listed),
      threads: [...this.#threads.values()],
      traces: [...counts].map(([kind, count]) => ({ kind, count })),
      unreached: unreached.filter((sentence) => sentence !== false),
    };
  }
}
