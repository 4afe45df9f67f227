import type { Logger } from 'pino';
import { PermanentError } from '../base/errors.js';
import type { Message } from '../message/message.js';
import type { Account } from '../outbound/account.js';
import { causeOf } from '../outbound/compose/cause.js';
import type { MailRequest } from '../outbound/compose/drafts.js';
import { type ComposeServices, compose } from '../outbound/compose/index.js';
import type { Handler } from '../routing/handler.js';
import type { Routes } from '../routing/routes.js';
import type { Commit } from '../store/records/commits.js';
import { decodeRecord } from '../store/records/decode.js';
import type { Begun } from '../store/records/messages.js';
import {
  isEvent,
  type MessageRecord,
  type NewMail,
  withEvent,
  withState,
  withThread,
} from '../store/records/record.js';
import type { ThreadEntry } from '../store/records/reply-token.js';
import { accountIdOf, scoped } from '../store/scope.js';
import { summarise } from '../store/search/summary.js';
import { checkOpenings } from '../threads/access.js';
import { entryOfMessage } from '../threads/entries.js';
import { writerOf } from '../threads/people.js';
import { callEventHandler, callHandler } from './context.js';
import { TimeoutError, timeoutsAmong, withDeadline } from './deadline.js';
import { type EventRun, eventRunOf } from './events.js';
import type { LoopGuard } from './loops/guard.js';
import { afterErrors, attemptsOn, described, hasWaited, inLine, isPostponement, unmatched } from './outcome.js';
import { compareWithParent, type ReadParent } from './parent.js';
import type { Places } from './places.js';
import { type PlanServices, planMessage, routeMessage, type Work } from './plan.js';
import { type Step, stepsOf } from './runs.js';
import type { InboundSettings } from './settings.js';

/**
 * Inspects each message before it is routed, and may add to it. It returns the record, changed or not. A record in a
 * final state stops the message there. Throwing fails the attempt.
 */
export type Screen = (message: Message, record: MessageRecord, log: Logger) => Promise<MessageRecord>;

/** All that handling needs. The daemon backs it with Redis, and the test yard with memory. */
export interface HandlerServices extends ComposeServices {
  /** The account that the message came to. */
  account: Account;
  blank(text: string): string;
  settings: InboundSettings;
  routes: Routes;
  screens: Screen[];
  /** The handler of each form, by name. Submissions go to it instead of the routes. */
  formHandlers: Map<string, Handler>;
  /** Present when the store has the mail that the message answers. */
  readParent?: ReadParent;
  /**
   * Only the daemon sets these two. Without them, as in the test yard, nothing waits and a handler gets one attempt.
   */
  loops?: LoopGuard;
  places?: Places;
  /** Resolves to false when the record has been written by someone else meanwhile. */
  commit(commit: Commit): Promise<boolean>;
  log: Logger;
  /** Aborts when the daemon can wait no longer. */
  stop: AbortSignal;
}

export interface Handled {
  record: MessageRecord;
  /** What was thrown on the way. */
  errors: unknown[];
}

/**
 * Each commit writes the whole record, so a message with many runs commits them in about `count` groups. A group ends
 * early once its mail reaches `bytes` in size.
 */
const commitGroups = { count: 8, bytes: 4 * 2 ** 20 };

type AnyRoute = EventRun['route'];

/** One try at one message: decode, screen, route, run each handler, commit. */
class Attempt {
  #record: MessageRecord;
  /** The mail of the handlers that have returned, until it is committed. */
  #mail: NewMail[] = [];
  #admission: Commit['admission'];
  /** What the message adds to the thread that has admitted it, until that is committed. */
  #threadEntry: ThreadEntry | undefined;
  #summary: Commit['summary'];
  #isOvertaken = false;
  /** The route that had no free place for the message. */
  #waitsFor: string | undefined;
  readonly #errors: unknown[] = [];
  readonly #failedRoutes: AnyRoute[] = [];

  constructor(
    private readonly begun: Begun,
    private readonly handling: HandlerServices,
  ) {
    this.#record = begun.record;
  }

  async run(): Promise<Handled | undefined> {
    await (isEvent(this.#record) ? this.#report() : this.#handle()).catch((error) => {
      // A failed commit is not the handler's fault, and no later commit could record the error.
      if (this.#isOvertaken) throw error;
      this.#errors.push(error);
    });
    if (this.#errors.length > 0) this.#noteErrors();
    if (this.#waitsFor) this.#record = inLine(this.#record, this.#waitsFor);
    // An unverified sender's message that cannot be routed must not block the conversation through its retries.
    if (this.begun.unverified && !this.#errors.some(isPostponement)) this.#admission ??= 'dismissed';
    await this.#commit(true);
    const isWaiting = this.#record.state === 'queued' && (this.#errors.length === 0 || this.#waitsFor);
    return this.#isOvertaken || isWaiting ? undefined : { record: this.#record, errors: this.#errors };
  }

  #noteErrors(): void {
    const { settings, places } = this.handling;
    const attempts = places ? attemptsOn(this.#failedRoutes, settings) : 0;
    const record = afterErrors(this.#record, this.#errors, this.handling, attempts);
    // A message does not fail before each of its runs has had a place.
    if (record.state === 'failed' && this.#waitsFor) return;
    this.#record = record;
    this.#waitsFor = undefined;
  }

  async #handle(): Promise<void> {
    const { account, settings, screens, log } = this.handling;
    const message = await decodeRecord(this.#record, this.begun.raw, {
      limits: settings.limits,
      forwarders: account.forwarders,
    });
    this.#record = described(this.#record, message);
    this.#summary = summarise(this.#record, message);
    for (const screen of screens) {
      this.#record = await this.#inTime(() => screen(message, this.#record, log));
      if (this.#record.state !== 'queued') return;
    }
    await this.#compareWithParent(message);
    if (this.begun.unverified && !(await this.#mayGoOnUnverified(message))) return;

    const work = await this.#inTime(() => this.#plan(message));
    const threadId = this.#record.threadId ?? work.steps[0]?.match.thread?.id;
    if (work.refusal && work.refusal !== this.#record.threadRefusal) {
      this.#record = withEvent(this.#record, 'not a thread reply', work.refusal);
    }
    this.#record = { ...this.#record, runs: work.runs, threadRefusal: work.refusal, threadId };
    if (work.steps.length === 0) {
      this.#record = unmatched(this.#record, message, work);
      return;
    }
    if (this.#record.form === undefined && (await this.#isHeldAsLoop(writerOf(message, account)?.address, message)))
      return;
    const thread = work.steps[0]?.match.thread;
    this.#threadEntry = thread && entryOfMessage(thread.id, causeOf(this.#record, message), account);
    await this.#runSteps(message, work);
    if (this.#errors.length === 0 && !this.#waitsFor) this.#record = withState(this.#record, 'handled');
  }

  async #isHeldAsLoop(address = '', message?: Message): Promise<boolean> {
    const { parent } = this.begun;
    const answers = parent?.type === 'mail' ? parent.id : undefined;
    this.#record =
      (await this.handling.loops?.admit({ record: this.#record, message, address, answers })) ?? this.#record;
    return this.#record.state === 'held';
  }

  async #compareWithParent(message: Message): Promise<void> {
    const { readParent, settings } = this.handling;
    if (!readParent || this.#record.excerpt !== undefined || message.bounce) return;
    const excerpt = await this.#inTime(() => compareWithParent(message, readParent, settings.limits));
    this.#record = { ...this.#record, excerpt };
  }

  /**
   * The sender has a reply token, but the thread doesn't know them yet. Resolves to false if they are admitted and
   * earlier messages in the conversation must run first, or if another writer has changed the record.
   */
  async #mayGoOnUnverified(message: Message): Promise<boolean> {
    const { thread, matches } = await this.#inTime(() => routeMessage(message, this.#record, this.#planning));
    const belongs = thread?.senderMatches || matches.some((match) => match.thread);
    this.#admission = belongs ? 'admitted' : 'dismissed';
    if (belongs) return this.begun.unverified === 'due';
    await this.#commit(false);
    return !this.#isOvertaken;
  }

  get #planning(): PlanServices {
    const { routes, threadsOf, account } = this.handling;
    return { routes, threads: threadsOf(account.id), account };
  }

  async #plan(message: Message): Promise<Work> {
    const { id, form } = this.#record;
    if (form === undefined) return planMessage(message, this.#record, this.begun.claims, this.#planning);
    const handler = this.handling.formHandlers.get(form);
    if (!handler) throw new PermanentError(`There is no form '${form}' any more. Put it back in 'forms', then retry.`);
    const route = { name: `form ${form}`, conditions: [], handler, middleware: [] };
    const steps = stepsOf(id, [{ route, params: {}, captures: [] }]);
    return { runs: steps.map(({ run }) => run), steps, misses: () => [] };
  }

  async #runSteps(message: Message, work: Work): Promise<void> {
    const groupSize = Math.ceil(work.runs.length / commitGroups.count);
    for (const [index, step] of work.steps.entries()) {
      const isHeavy = this.#mail.reduce((bytes, { raw }) => bytes + raw.length, 0) >= commitGroups.bytes;
      const mustCommit = index === 0 ? this.#mustStoreFirst(work) : index % groupSize === 0 || isHeavy;
      if (mustCommit) await this.#commit(false);
      if (this.#isOvertaken) return;
      await this.#runHandler(message, step, work).catch((error) => this.#errors.push(error));
      if (this.#waitsFor) return;
    }
  }

  /**
   * Whether a commit must come before the first handler. The ids of several runs and a new excerpt must survive a
   * crash. The message's thread entry must be stored because the handler's mail and the API read it.
   */
  #mustStoreFirst({ steps }: Work): boolean {
    const hasNewExcerpt = Boolean(this.#record.excerpt) && !this.begun.record.excerpt;
    return steps.length > 1 || hasNewExcerpt || this.#threadEntry !== undefined;
  }

  async #runHandler(message: Message, { run, match }: Step, { replyToken }: Work): Promise<void> {
    const { attempts, source } = this.#record;
    const { account, log } = this.handling;
    const call = { id: run.id, attempt: attempts + 1, account, source, message, match, replyToken, log };
    const drafts = await this.#onRoute(match.route, (deadline) => callHandler({ deadline, ...call }));
    if (!drafts) return;
    const cause = causeOf(this.#record, message);
    this.#keep(await Promise.all(drafts.map((draft) => compose(draft, this.handling, account, cause))));
    run.done = true;
  }

  /** Calls the handler of an event. If its route has since been removed, the event is dropped. */
  async #report(): Promise<void> {
    const { id, attempts, to, delivery } = this.#record;
    const { account, routes, log } = this.handling;
    const run = eventRunOf(this.#record, account, routes);
    if (run) {
      this.#record = { ...this.#record, runs: [{ id, route: run.route.name, params: {}, captures: [], done: false }] };
      if (delivery && (await this.#isHeldAsLoop(to[0]))) return;
      const drafts = await this.#onRoute(run.route, (deadline) =>
        callEventHandler(run.call, { id, attempt: attempts + 1, log, deadline }),
      );
      if (!drafts) return;
      this.#keep(await Promise.all(drafts.map((draft) => compose(run.complete(draft), this.handling, account))));
    }
    this.#record = withState(this.#record, 'handled');
  }

  /** Runs a handler within its route's limits. Resolves to undefined when the route has no place for it. */
  async #onRoute(
    route: AnyRoute,
    call: (deadline: AbortSignal) => Promise<MailRequest[]>,
  ): Promise<MailRequest[] | undefined> {
    const { account, places, settings, stop } = this.handling;
    const leave = await places?.enter({ route, account: account.id }, this.#record.id, hasWaited(this.begun.record));
    if (places && !leave) {
      this.#waitsFor = route.name;
      return undefined;
    }
    let overrun: Promise<unknown> | undefined;
    try {
      return await withDeadline(route.timeout ?? settings.handlers.timeout, stop, call);
    } catch (error) {
      this.#failedRoutes.push(route);
      // A route's `concurrency` may protect a resource, so a timed-out run keeps its place while it still runs.
      if (error instanceof TimeoutError && route.concurrency) overrun = error.ended.then(leave);
      throw error;
    } finally {
      if (!overrun) await leave?.();
    }
  }

  #keep(mail: NewMail[]): void {
    checkOpenings([...this.#mail, ...mail]);
    for (const { record, replyToken, joinsCause = false } of mail) {
      const isOwn = accountIdOf(record) === accountIdOf(this.#record);
      if (replyToken && isOwn) this.#record = withThread(this.#record, replyToken.threadId, joinsCause);
    }
    this.#record = { ...this.#record, mail: this.#record.mail.concat(mail.map(({ record }) => record.id)) };
    this.#mail = this.#mail.concat(mail);
  }

  #inTime<Result>(work: (deadline: AbortSignal) => Promise<Result>): Promise<Result> {
    return withDeadline(this.handling.settings.handlers.timeout, this.handling.stop, work);
  }

  async #commit(ended: boolean): Promise<void> {
    if (this.#isOvertaken) return;
    // Until the write is known to have landed, nothing more may be written from this version.
    this.#isOvertaken = true;
    const commit = {
      record: this.#record,
      mail: this.#mail,
      ended,
      summary: this.#summary,
      admission: this.#admission,
      threadEntry: this.#threadEntry,
      waitsFor: this.#waitsFor && scoped(this.#record.account, this.#waitsFor),
      overrun: Math.max(0, ...timeoutsAmong(this.#errors).map(({ overrun }) => overrun)) || undefined,
    };
    this.#isOvertaken = !(await this.handling.commit(commit));
    this.#record = { ...this.#record, version: this.#record.version + 1 };
    this.#mail = [];
    this.#summary = undefined;
    this.#threadEntry = undefined;
  }
}

/**
 * Makes one attempt at a message. Resolves to undefined when the record must be read again, either because another
 * writer changed it first or because the message must wait behind others.
 */
export function attemptMessage(begun: Begun, handling: HandlerServices): Promise<Handled | undefined> {
  return new Attempt(begun, handling).run();
}
