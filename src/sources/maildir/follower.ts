import { type FSWatcher, watch } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { errorText } from '../../base/errors.js';
import { batchCount, batches, pages, storeWhileFetching } from '../batches.js';
import type { Failures } from '../failures.js';
import type { Ledger } from '../ledger.js';
import { asOccurrence } from '../repeats.js';
import type { MaildirSettings } from '../settings.js';
import type { MailboxContext } from '../source.js';
import { showsUntouched } from '../untouched.js';
import { type Entry, isMissing, list, markSeen, nameOf, oldestFirst, withStamps } from './files.js';

/** How long a file written straight into new/, as by `cp`, must lie still before it counts as whole. */
const settleTime = 500;
const filesOpenAtOnce = 32;

type Sized = Entry & { size: number; receivedAt?: number };
type Loaded = Sized & { raw: Buffer };

/** Gives the names by which the ledger knows a file. */
function namesOf({ name, stamp }: Entry): string[] {
  return stamp ? [name, stamp] : [name];
}

/** Brings a Maildir's mail into the store, as it is delivered and at each poll. */
export class Follower {
  /** When each file in new/ was last seen being written. */
  readonly #written = new Map<string, number>();
  /** Files already reported as too large or unreadable. */
  readonly #reported = new Set<string>();
  /** The files that have moved or gone since the present scan listed them. */
  #vanished = new Set<string>();
  /** When cur/ is next listed. It may be vast, so a delivery to new/ does not list it. */
  #fullScanAt = 0;

  constructor(
    private readonly path: string,
    private readonly after: MaildirSettings['after'],
    private readonly ledger: Ledger,
    private readonly failures: Failures,
    private readonly context: MailboxContext,
  ) {}

  async follow(pollInterval: number): Promise<void> {
    const { signal, once, errands } = this.context;
    const watchers = once ? [] : [this.#watch('new'), this.#watch('cur')];
    /** The files that were being written when the look began. */
    let unsettled: string[] = [];
    try {
      while (!signal.aborted) {
        const due = new Set((await this.failures.due()).filter((name) => this.failures.isDeferred(name)));
        const isPollDue = performance.now() >= this.#fullScanAt;
        if ((isPollDue || errands.isDue) && (await errands.read())) unsettled = [...this.#written.keys()];
        const full = due.size > 0 || isPollDue || errands.isLooking;
        if (full) this.#fullScanAt = performance.now() + pollInterval;
        for (const [file, at] of this.#written) if (performance.now() - at >= settleTime) this.#written.delete(file);
        const vanishedBefore = this.#vanished;
        this.#vanished = new Set();
        await this.#scan(full, due);
        if (signal.aborted) return;
        this.context.synced(await this.failures.report());
        // A file that is missed twice under one name is a dead link, and holds no mail.
        const isWhole =
          [...this.#vanished].every((file) => vanishedBefore.has(file)) &&
          !unsettled.some((file) => this.#written.has(file));
        if (isWhole && !this.failures.hasOpen) await errands.endLook();
        if (this.failures.isBehind) continue;
        if (once) return;
        const untilPoll = this.#fullScanAt - performance.now();
        await this.failures.sleep(
          errands.sleeper,
          this.#written.size > 0 ? Math.min(settleTime, untilPoll) : untilPoll,
        );
      }
    } finally {
      for (const watcher of watchers) watcher?.close();
    }
  }

  #watch(folder: Entry['folder']): FSWatcher | undefined {
    const warn = (error: unknown): void =>
      this.context.log.warn(`Cannot watch ${folder}/ (${errorText(error)}). Mail is found at each poll instead.`);
    try {
      return watch(join(this.path, folder), (event, file) => {
        if (folder === 'cur' && file && this.ledger.has(nameOf(file))) return;
        if (folder === 'cur') this.#fullScanAt = 0;
        else if (event === 'change' && file) this.#written.set(file, performance.now());
        this.context.errands.sleeper.wake();
      }).on('error', warn);
    } catch (error) {
      if (!isMissing(error)) warn(error);
      return undefined;
    }
  }

  async #scan(full: boolean, due: Set<string>): Promise<void> {
    const { failures } = this;
    const entries = await this.#list(full);
    if (full) {
      const present = new Set(entries.map(({ name }) => name));
      await this.#prune(entries);
      await failures.keepOnly((name) => present.has(name));
    }
    const isDue = ({ name }: Entry): boolean => due.has(name) || !failures.isDeferred(name);
    const waiting = entries.filter((entry) => this.#isWaiting(entry) && isDue(entry));
    await storeWhileFetching(this.#read(oldestFirst(waiting)), (batch) => this.#store(batch));
  }

  async #store(batch: Loaded[]): Promise<void> {
    const { after, path } = this;
    const stored = await this.failures.accept(
      batch.map(({ raw, receivedAt, ...entry }) => {
        const inMailbox = { isUntouched: showsUntouched(after, entry.folder === 'new'), receivedAt };
        return {
          ...entry,
          place: `file ${entry.name}`,
          arrival: asOccurrence({ raw, inMailbox }, `file ${entry.name}`),
        };
      }),
    );
    await this.ledger.set(stored.flatMap(namesOf).map((name) => ({ name, kind: 'stored' })));
    const toMove = stored.filter(({ folder }) => folder === 'new' && after === 'seen');
    await Promise.all(toMove.map((entry) => markSeen(path, entry)));
    this.context.synced();
  }

  /** In new/ a known name proves nothing, since it may have been used again. Only a known stamp does. */
  #isWaiting({ folder, name, stamp }: Entry): boolean {
    if (folder === 'cur') return !this.ledger.has(name);
    return !this.ledger.has(name, 'left-out') && !(stamp && this.ledger.has(stamp));
  }

  /** Lists new/ first, so that a file on its way to cur/ is in one list at least. */
  async #list(full: boolean): Promise<Entry[]> {
    const listed = await list(this.path, 'new');
    const entries = this.after === 'keep' ? await withStamps(this.path, listed) : listed;
    return full ? entries.concat(await list(this.path, 'cur', this.after === 'keep')) : entries;
  }

  /** A listing can miss a file that is being renamed, so a name is forgotten only when two have missed it. */
  async #prune(entries: Entry[]): Promise<void> {
    const names = (listed: Entry[]): Set<string> => new Set(listed.flatMap(namesOf));
    if (this.ledger.gone(names(entries)).length === 0) return;
    await this.ledger.forget(this.ledger.gone(names(entries.concat(await this.#list(true)))));
  }

  async *#read(entries: Entry[]): AsyncGenerator<Loaded[]> {
    for (const page of pages(entries, batchCount)) {
      const sized = await Promise.all(page.map((entry) => this.#measure(entry)));
      const readable = sized.filter(({ size }) => size > 0);
      for (const batch of batches(readable, batchCount)) {
        if (this.context.signal.aborted) return;
        const whole: Loaded[] = [];
        for (const group of pages(batch, filesOpenAtOnce)) {
          const contents = await Promise.all(group.map((entry) => this.#use(entry, (file) => readFile(file))));
          for (const [index, entry] of group.entries()) {
            const raw = contents[index];
            if (raw?.length === entry.size && !this.#written.has(entry.file)) whole.push({ ...entry, raw });
          }
        }
        if (whole.length > 0) yield whole;
      }
    }
  }

  /** Measures a file. The size is 0 for a file that must be passed over for now. */
  async #measure(entry: Entry): Promise<Sized> {
    const { size = 0, mtime } = (await this.#use(entry, (file) => stat(file))) ?? {};
    if (size <= this.context.maxSize) return { ...entry, size, receivedAt: mtime?.getTime() };
    if (!this.#reported.has(entry.name) && !this.#written.has(entry.file)) {
      await this.context.tooLarge(`file ${entry.name}`, size);
      await this.failures.keepOnly((name) => name !== entry.name);
      this.#reported.add(entry.name);
    }
    return { ...entry, size: 0 };
  }

  /** A file that has moved is found again by the next scan; one that cannot be read holds up no other. */
  async #use<Result>(entry: Entry, read: (file: string) => Promise<Result>): Promise<Result | undefined> {
    try {
      return await read(join(this.path, entry.folder, entry.file));
    } catch (error) {
      if (isMissing(error)) this.#vanished.add(entry.file);
      if (isMissing(error) || this.#reported.has(entry.name)) return undefined;
      this.#reported.add(entry.name);
      const reason = `The file cannot be read (${errorText(error)}).`;
      await this.failures.note(entry.name, { place: `file ${entry.name}`, size: 0, reason, kind: 'lasting' });
      return undefined;
    }
  }
}
