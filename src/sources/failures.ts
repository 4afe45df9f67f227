import { randomUUID } from 'node:crypto';
import { MailyardError, reportOf } from '../base/errors.js';
import { Deferrals, type Offer } from './deferrals.js';
import type { Sleeper } from './sleeper.js';
import { type MailboxContext, StalledError } from './source.js';

/** One try at one message that went wrong. */
export interface Failure {
  /** Where the message is in its mailbox, as in 'UID 7 in INBOX'. */
  place: string;
  size: number;
  /** A sentence, with the server's words. */
  reason: string;
  /** The server's words alone. */
  serverReply?: string;
  /** A `broken` try ended the session. A `lasting` fault is surely the message's own. */
  kind: 'refused' | 'broken' | 'lasting';
}

export type Explanation = Pick<Failure, 'reason' | 'serverReply'>;

interface Entry extends Failure {
  key: string;
  tries: number;
  triedAt: number;
  /** Whether other mail was fetched beside this message or since, which shows that the server is not to blame. */
  othersFlow: boolean;
  isSetApart: boolean;
  /** How often operators had asked for a refetch by the last try. */
  requests: number;
}

/** When this many messages fail with none fetched between them, the server is suspected. */
export const failuresInARow = 3;

const triesBeforeSettingApart = { refused: 3, broken: 2, lasting: 1 };
const [firstDelayMs, maxDelayMs] = [1000, 3_600_000];
/** How often a source whose mail is deferred looks whether an operator has asked for a retry. */
const requestInterval = 1000;
const fieldStart = 'failed:';
const serverHint = "Mailyard keeps trying; if this lasts, look at the server's log and the account's limits.";

/** The codes are from RFC 5530 and 3206, and the phrases Exchange's and Yahoo's. */
const temporary = /UNAVAILABLE|IN-?USE|\[LIMIT|SYS\/TEMP|throttl|not connected|try again|temporar|bandwidth/i;

/** Whether the server may be to blame for a failure. */
const isDoubtful = ({ othersFlow, kind }: Entry): boolean => !othersFlow && kind !== 'lasting';

/**
 * Tracks the messages that a mailbox lists but will not give, and keeps them in its position. A bad message is set
 * apart and tried ever more rarely. A bad server stalls the source, and fails no message. Messages that the store
 * refuses are left to `Deferrals`.
 */
export class Failures {
  #requests = 0;
  /** Whether the present look has fetched anything. */
  #flows = false;

  private constructor(
    private readonly context: MailboxContext,
    private readonly pollInterval: number,
    private readonly tried: Set<string>,
    private readonly entries: Map<string, Entry>,
    private readonly deferrals: Deferrals,
  ) {}

  /**
   * `fields` is the stored position. `tried` is empty when the daemon starts, and is shared by the runs of one mailbox:
   * it gathers the keys of what they have tried, and any other message is due at once.
   */
  static open(
    context: MailboxContext,
    fields: Map<string, string>,
    pollInterval: number,
    tried: Set<string>,
  ): Failures {
    const entries = [...fields]
      .filter(([field]) => field.startsWith(fieldStart))
      .map(([field, text]): [string, Entry] => [field.slice(fieldStart.length), JSON.parse(text)]);
    return new Failures(context, pollInterval, tried, new Map(entries), new Deferrals(context, fields, pollInterval));
  }

  /** Milliseconds until the next try is due. */
  get wait(): number {
    const soonest = [...this.entries.values()].reduce((time, entry) => Math.min(time, this.#dueAt(entry)), Infinity);
    return Math.min(soonest, this.deferrals.dueAt) - Date.now();
  }

  /** Whether deferred mail can go on, so that another look should follow at once. */
  get isBehind(): boolean {
    return this.deferrals.dueAt === 0;
  }

  /** Whether a message has failed to download, and is not set apart yet. */
  get hasOpen(): boolean {
    return [...this.entries.values()].some(({ isSetApart }) => !isSetApart);
  }

  /** As `sleeper.sleep`, but it also ends when deferred mail is due, or an operator retries it. */
  async sleep(sleeper: Sleeper, milliseconds: number): Promise<void> {
    const { deferrals, context } = this;
    const until = performance.now() + Math.min(milliseconds, deferrals.dueAt - Date.now());
    while (deferrals.size > 0 && until - performance.now() > requestInterval) {
      if (await sleeper.sleep(requestInterval, context.signal)) return;
      await deferrals.heedRequests();
      if (this.isBehind) return;
    }
    await sleeper.sleep(until - performance.now(), context.signal);
  }

  has(name: string): boolean {
    return this.entries.has(name) || this.deferrals.has(name);
  }

  isDeferred(name: string): boolean {
    return this.deferrals.has(name);
  }

  /** Whether a message is known to fail by its own fault, so that its failing says nothing about the server. */
  isOwnFault(name: string): boolean {
    const entry = this.entries.get(name);
    return entry !== undefined && !isDoubtful(entry);
  }

  /** Whether fetching this message has ended a session. Such a message is best tried when all other work is done. */
  breaksSession(name: string): boolean {
    return this.entries.get(name)?.kind === 'broken';
  }

  /** Gives the names of the messages to try again now, starting with those that have waited longest. */
  async due(): Promise<string[]> {
    if (this.entries.size > 0) this.#requests = await this.context.refetchRequests();
    const entries = [...this.entries].filter(([, entry]) => this.#dueAt(entry) <= Date.now());
    const names = entries.sort(([, one], [, other]) => one.triedAt - other.triedAt).map(([name]) => name);
    return [...(await this.deferrals.takeDue()), ...names];
  }

  async note(name: string, failure: Failure): Promise<void> {
    await this.deferrals.forget([name]);
    const earlier = this.entries.get(name);
    if (!earlier) this.context.log.warn(`${failure.place} was not fetched, and will be tried again. ${failure.reason}`);
    const entry = earlier ?? { key: randomUUID(), othersFlow: this.#flows, isSetApart: false };
    this.tried.add(entry.key);
    this.entries.set(name, {
      ...entry,
      ...failure,
      tries: (earlier?.tries ?? 0) + 1,
      triedAt: Date.now(),
      requests: await this.context.refetchRequests(),
    });
    await this.#save([name]);
  }

  /** Stores a batch. Resolves to the messages that are durable. The others must stay untouched, until they are due. */
  async accept<Each extends Offer>(offers: Each[]): Promise<Each[]> {
    const stored = await this.deferrals.accept(offers);
    await this.#noteFetched(offers.map(({ name }) => name));
    return stored;
  }

  async #noteFetched(names: string[]): Promise<void> {
    this.#flows ||= names.length > 0;
    if (this.entries.size === 0 || names.length === 0) return;
    const recovered = names.filter((name) => this.entries.has(name));
    for (const name of recovered) {
      await this.context.recovered(this.entries.get(name)?.key ?? '');
      this.#forget(name);
    }
    const unproven = [...this.entries].filter(([, { othersFlow }]) => !othersFlow);
    for (const [, entry] of unproven) entry.othersFlow = true;
    await this.#save([...recovered, ...unproven.map(([name]) => name)]);
  }

  /** Forgets the messages that have left the mailbox. The record of one that was set apart stays. */
  async keepOnly(isPresent: (name: string) => boolean): Promise<void> {
    const gone = [...this.entries.keys()].filter((name) => !isPresent(name));
    for (const name of gone) this.#forget(name);
    await this.#save(gone);
    await this.deferrals.keepOnly(isPresent);
  }

  /**
   * Call it at the end of each look. Sets apart the messages that have had their tries, and resolves to a warning about
   * the others, if there are any. Rejects with a StalledError when the server seems to be at fault.
   */
  async report(): Promise<MailyardError | undefined> {
    this.#flows = false;
    const deferred = await this.deferrals.report();
    const open = [...this.entries].filter(([, { isSetApart }]) => !isSetApart);
    const doubtful = [...this.entries.values()].filter(isDoubtful);
    const isStalled =
      doubtful.length >= failuresInARow || doubtful.some(({ serverReply = '' }) => temporary.test(serverReply));
    // Until other mail comes through, nothing shows that the server works at all.
    let warning =
      doubtful[0] &&
      new MailyardError(`${doubtful[0].place} cannot be fetched. ${doubtful[0].reason}`, { hint: serverHint });
    for (const [name, entry] of open) {
      if (isStalled && doubtful.includes(entry)) continue;
      if (entry.tries < triesBeforeSettingApart[entry.kind]) {
        warning = new MailyardError(`${entry.place} has not been fetched yet. ${entry.reason}`, {
          hint: 'It is tried again shortly.',
        });
        continue;
      }
      await this.context.setApart(entry);
      entry.isSetApart = true;
      await this.#save([name]);
    }
    if (isStalled) throw stalled(doubtful.reduce((one, other) => (other.triedAt > one.triedAt ? other : one)));
    return warning ?? deferred;
  }

  #forget(name: string): void {
    this.tried.delete(this.entries.get(name)?.key ?? '');
    this.entries.delete(name);
  }

  #dueAt({ key, kind, tries, triedAt, isSetApart, requests }: Entry): number {
    if (!this.tried.has(key) || requests < this.#requests) return 0;
    if (!isSetApart && (kind === 'broken' || this.context.once)) return 0;
    if (!isSetApart) return triedAt + Math.min(firstDelayMs * tries, this.pollInterval);
    return triedAt + Math.min(this.pollInterval * 2 ** (tries - triesBeforeSettingApart[kind]), maxDelayMs);
  }

  async #save(names: string[]): Promise<void> {
    const text = (name: string): string | null =>
      this.entries.has(name) ? JSON.stringify(this.entries.get(name)) : null;
    if (names.length > 0)
      await this.context.position.write(Object.fromEntries(names.map((name) => [fieldStart + name, text(name)])));
  }
}

export function explain(error: unknown): Explanation {
  const { message, serverReply } = reportOf(error);
  return { reason: message, serverReply };
}

export function stalled({ reason, serverReply }: Explanation): StalledError {
  return new StalledError(`Mail waits in the mailbox, and none of it can be fetched. ${reason}`, {
    hint: serverHint,
    serverReply,
  });
}
