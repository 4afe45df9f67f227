import { PermanentError } from '../base/errors.js';
import type { Message } from '../message/message.js';
import { causeOf } from '../outbound/compose/cause.js';
import { compose } from '../outbound/compose/index.js';
import type { MailRequest } from '../outbound/compose/requests.js';
import { whyNotByHand } from '../outbound/conversation/by-hand.js';
import { maxTurns } from '../outbound/conversation/reader.js';
import type { Commit } from '../store/records/commits.js';
import { decodeRecord } from '../store/records/decode.js';
import type { Begun } from '../store/records/messages.js';
import { isEvent, type MessageRecord, type NewMail, withEvent, withState } from '../store/records/record.js';
import type { ThreadEntry } from '../store/records/reply-token.js';
import { scoped } from '../store/scope.js';
import { summarise } from '../store/search/summary.js';
import { entryOfMessage } from '../threads/entries.js';
import { writerOf } from '../threads/people.js';
import { callEventHandler, callHandler } from './context.js';
import { TimeoutError, timeoutsAmong, withDeadline } from './deadline.js';
import { type Call, type Effect, requestsAmong } from './effects.js';
import { type EventRun, eventRunOf } from './events.js';
import { afterErrors, attemptsOn, described, hasWaited, inLine, isPostponement, unmatched } from './outcome.js';
import { compareWithParent } from './parent.js';
import { type PlanServices, planMessage, routeMessage, type Work } from './plan.js';
import { type Step, stepsOf } from './runs.js';
import type { HandlerServices, Screen } from './services.js';
import { Transaction } from './transaction.js';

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
  readonly #transaction: Transaction;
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
    this.#transaction = new Transaction(handling);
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
    for (const screen of this.#record.sentByHand ? [this.#screenSent] : screens) {
      this.#record = await this.#inTime(() => screen(message, this.#record, log));
      if (this.#record.state !== 'queued') return;
    }
    await this.#compareWithParent(message);
    if (this.begun.unverified && !(await this.#mayGoOnUnverified(message))) return;

    const work = await this.#inTime(() => this.#plan(message));
    // A colleague's mail joins its thread whether or not a route takes it.
    const thread = this.#record.sentByHand ? work.thread : work.steps[0]?.match.thread;
    const threadId = this.#record.threadId ?? thread?.id;
    if (work.refusal && work.refusal !== this.#record.threadRefusal) {
      this.#record = withEvent(this.#record, 'not a thread reply', work.refusal);
    }
    this.#record = { ...this.#record, runs: work.runs, threadRefusal: work.refusal, threadId };
    const isFromStranger = this.#record.form === undefined && !this.#record.sentByHand;
    if (
      work.steps.length > 0 &&
      isFromStranger &&
      (await this.#isHeldAsLoop(writerOf(message, account)?.address, message))
    )
      return;
    this.#threadEntry = thread && entryOfMessage(thread.id, causeOf(this.#record, message), account);
    if (work.steps.length === 0) {
      this.#record = unmatched(this.#record, message, work);
      return;
    }
    await this.#runSteps(message, work);
    if (this.#errors.length === 0 && !this.#waitsFor) this.#record = withState(this.#record, 'handled');
  }

  /** The Sent folder also holds our own mail, and the provider's vacation replies. */
  readonly #screenSent: Screen = async (message, record) => {
    const { store, account, settings } = this.handling;
    const { turns } = await store.conversations.turnsOf(record, maxTurns);
    const reason = await whyNotByHand(record, message, turns, { store, account, limits: settings.limits });
    return reason ? withState(record, 'ignored', reason) : record;
  };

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
      const isHeavy = this.#transaction.bytes >= commitGroups.bytes;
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
    const { account, store } = this.handling;
    const effects = await this.#onRoute(match.route, run.id, (call) =>
      callHandler({ ...call, account, apiTokens: store.apiTokens, record: this.#record, message, match, replyToken }),
    );
    if (!effects) return;
    const cause = causeOf(this.#record, message);
    await this.#keep(effects, (request) => compose(request, this.handling, account, cause));
    run.done = true;
  }

  /** Calls the handler of an event. If its route has since been removed, the event is dropped. */
  async #report(): Promise<void> {
    const { id, to, delivery } = this.#record;
    const { account, routes } = this.handling;
    const run = eventRunOf(this.#record, account, routes);
    if (run) {
      this.#record = { ...this.#record, runs: [{ id, route: run.route.name, params: {}, captures: [], done: false }] };
      if (delivery && (await this.#isHeldAsLoop(to[0]))) return;
      const effects = await this.#onRoute(run.route, id, (call) => callEventHandler(run.call, call));
      if (!effects) return;
      await this.#keep(effects, (request) => compose(run.complete(request), this.handling, account));
    }
    this.#record = withState(this.#record, 'handled');
  }

  /** Runs a handler within its route's limits. Resolves to undefined when the route has no place for it. */
  async #onRoute(
    route: AnyRoute,
    id: string,
    handle: (call: Call) => Promise<Effect[]>,
  ): Promise<Effect[] | undefined> {
    const { account, places, settings, stop, log } = this.handling;
    const call = { id, attempt: this.#record.attempts + 1, seed: this.begun.seed, services: this.handling, log };
    const leave = await places?.enter({ route, account: account.id }, this.#record.id, hasWaited(this.begun.record));
    if (places && !leave) {
      this.#waitsFor = route.name;
      return undefined;
    }
    let overrun: Promise<unknown> | undefined;
    try {
      return await withDeadline(route.timeout ?? settings.handlers.timeout, stop, (deadline) =>
        handle({ ...call, deadline }),
      );
    } catch (error) {
      this.#failedRoutes.push(route);
      // A route's `concurrency` may protect a resource, so a timed-out run keeps its place while it still runs.
      if (error instanceof TimeoutError && route.concurrency) overrun = error.ended.then(leave);
      throw error;
    } finally {
      if (!overrun) await leave?.();
    }
  }

  async #keep(effects: Effect[], write: (request: MailRequest) => Promise<NewMail>): Promise<void> {
    const mail = await Promise.all(requestsAmong(effects).requests.map(write));
    this.#record = this.#transaction.add(this.#record, effects, mail);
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
      ended,
      summary: this.#summary,
      admission: this.#admission,
      threadEntry: this.#threadEntry,
      waitsFor: this.#waitsFor && scoped(this.#record.account, this.#waitsFor),
      overrun: Math.max(0, ...timeoutsAmong(this.#errors).map(({ overrun }) => overrun)) || undefined,
    };
    const written = await this.#transaction.commit(commit);
    this.#isOvertaken = !written;
    this.#record = written ?? this.#record;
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
