import { randomInt } from 'node:crypto';
import { MailyardError } from '../../base/errors.js';
import { pause } from '../../base/time.js';
import { batchCount, batches, pages, storeWhileFetching } from '../batches.js';
import { type Explanation, explain, type Failures, failuresInARow, stalled } from '../failures.js';
import { headerDigestOf } from '../header-digest.js';
import type { Ledger } from '../ledger.js';
import { asOccurrence } from '../repeats.js';
import type { Pop3Settings } from '../settings.js';
import { InterruptedError, type MailboxContext } from '../source.js';
import { type Fault, faultOf } from '../stand-in.js';
import type { Client, Listed } from './client.js';
import { entryOf, storedName } from './position.js';
import type { Answer } from './reader.js';
import type { Review } from './review.js';

/** What came of one RETR: an answer, or the error that ended the session. */
type Retrieved = { message: Listed; answer: Answer } | { message: Listed; error: unknown };

/** Providers limit logins, so a session for a look follows the last one no sooner than this. */
const lookSpacingMs = 5000;

/** Brings a mailbox's mail into the store, one session at a time. */
export class Poller {
  #hasPutOffRisks = false;
  /** UIDLs reported as too large in this run. */
  readonly #oversize = new Set<string>();
  #warning: MailyardError | undefined;

  constructor(
    private readonly settings: Pop3Settings,
    private readonly context: MailboxContext,
    private readonly review: Review,
  ) {}

  /** Whether the last session left work for another, which should follow at once. */
  get needsSession(): boolean {
    return this.#hasPutOffRisks || this.review.known?.failures.isBehind === true;
  }

  /** Resolves when the next session is due. */
  async sleep(): Promise<void> {
    const { errands, signal } = this.context;
    const failures = this.review.known?.failures;
    const pollAt = performance.now() + this.settings.pollInterval;
    const lookAt = Math.min(performance.now() + lookSpacingMs, pollAt);
    for (;;) {
      await failures?.sleep(errands.sleeper, pollAt - performance.now());
      const isNudged = errands.isDue;
      if (isNudged) await pause(Math.max(lookAt - performance.now(), 0), signal);
      if (signal.aborted || (await errands.read()) || !isNudged) return;
    }
  }

  async poll(client: Client): Promise<void> {
    const { context, settings } = this;
    await client.open();
    const listed = await client.list();
    const { ledger, failures } = await this.review.run(client, listed);

    const due = new Set(await failures.due());
    const waiting = listed.filter(
      (message) => !entryOf(ledger, message) && (due.has(message.uidl) || !failures.has(message.uidl)),
    );
    const risky = waiting.filter(({ uidl }) => failures.breaksSession(uidl));
    await this.#take(
      client,
      waiting.filter(({ uidl }) => !failures.breaksSession(uidl)),
      ledger,
      failures,
    );

    const deletes = settings.after === 'delete' && (await context.mayRemove());
    const unwanted = (): Listed[] =>
      deletes ? listed.filter((message) => ledger.has(storedName(message), 'stored-to-delete')) : [];
    // A session that breaks undoes its deletions, so they are done first, in a session of their own.
    this.#hasPutOffRisks = !this.#hasPutOffRisks && risky.length > 0 && unwanted().length > 0;
    const inTurn = [...due].flatMap((uidl) => risky.find((message) => message.uidl === uidl) ?? []);
    if (!this.#hasPutOffRisks) for (const message of inTurn) await this.#take(client, [message], ledger, failures);

    await ledger.forget((await this.#deleteAndQuit(client, unwanted())).map(storedName));
    if (context.signal.aborted) return;
    context.synced((await failures.report()) ?? this.#warning);
    if (!failures.hasOpen) await context.errands.endLook();
  }

  async #take(client: Client, messages: Listed[], ledger: Ledger, failures: Failures): Promise<void> {
    const { context } = this;
    await storeWhileFetching(this.#fetch(client, messages), async (batch) => {
      const whole = batch.flatMap((each) =>
        'answer' in each && each.answer.size <= context.maxSize && !faultIn(client, each.answer)
          ? [{ message: each.message, raw: each.answer.body }]
          : [],
      );
      if (whole.length > 0) await this.#store(whole, ledger, failures);
      for (const each of whole.length < batch.length ? batch : []) await this.#noteFault(client, each, failures);
    });
  }

  async #store(batch: { message: Listed; raw: Buffer }[], ledger: Ledger, failures: Failures): Promise<void> {
    const deletes = this.settings.after === 'delete';
    const offers = batch.map(({ message, raw }) => {
      const { uidl } = message;
      const arrival = asOccurrence({ raw, inMailbox: { isUntouched: deletes } }, `UIDL ${uidl}`);
      return { message, name: uidl, place: `UIDL ${uidl}`, arrival };
    });
    const kind = deletes ? 'stored-to-delete' : 'stored';
    const stored = await failures.accept(offers);
    await ledger.set(
      stored.map(({ message, arrival }) => ({
        name: storedName(message),
        kind,
        headerDigest: headerDigestOf(arrival.raw),
      })),
    );
    this.context.synced(this.#warning);
  }

  async *#fetch(client: Client, waiting: Listed[]): AsyncGenerator<Retrieved[]> {
    const { maxSize, signal } = this.context;
    for (const message of waiting) if (message.size > maxSize) await this.#reportOversize(message, message.size);

    const wanted = waiting.filter(({ uidl }) => !this.#oversize.has(uidl));
    for (const batch of batches(wanted)) {
      if (signal.aborted) return;
      const retrieve = (message: Listed): Promise<Retrieved> =>
        client.retrieve(message, maxSize).then(
          (answer) => ({ message, answer }),
          (error) => ({ message, error }),
        );
      const retrieved = await Promise.all(batch.map(retrieve));
      // Answers come in order, so the first that is missing is the one on which the session broke.
      const broken = retrieved.findIndex((each) => 'error' in each);
      yield broken < 0 ? retrieved : retrieved.slice(0, broken + 1);
      if (broken >= 0) return;
      await this.#stopIfAllRefused(client, retrieved, wanted.slice(wanted.indexOf(batch.at(-1) as Listed) + 1));
    }
  }

  /** When a whole batch is refused, either its messages are bad or the server is. Any other message tells which. */
  async #stopIfAllRefused(client: Client, batch: Retrieved[], rest: Listed[]): Promise<void> {
    const isRefused = batch.length >= failuresInARow && batch.every((each) => 'answer' in each && !each.answer.ok);
    const probe = isRefused && rest.length > 0 && rest[randomInt(rest.length)];
    const answer = probe && (await client.retrieve(probe, 0));
    if (answer && !answer.ok) throw stalled(describeRefusal(client, answer.text));
  }

  async #noteFault(client: Client, retrieved: Retrieved, failures: Failures): Promise<void> {
    const { uidl, size } = retrieved.message;
    const place = `UIDL ${uidl}`;
    if ('answer' in retrieved) {
      // The listed size may be an estimate.
      if (retrieved.answer.size > this.context.maxSize)
        return this.#reportOversize(retrieved.message, retrieved.answer.size);
      const fault = faultIn(client, retrieved.answer);
      return fault && failures.note(uidl, { place, size, ...fault });
    }
    if (this.context.signal.aborted) throw retrieved.error;
    const { reason, serverReply } = explain(retrieved.error);
    await failures.note(uidl, { place, size, reason, serverReply, kind: 'broken' });
    await failures.report();
    throw new InterruptedError(reason, {
      serverReply,
      hint: `If this repeats, repair or remove the message with ${place}.`,
    });
  }

  async #reportOversize({ uidl }: Listed, size: number): Promise<void> {
    if (!this.#oversize.has(uidl)) await this.context.tooLarge(`UIDL ${uidl}`, size);
    this.#oversize.add(uidl);
    await this.review.known?.failures.keepOnly((name) => name !== uidl);
  }

  /** Resolves to the messages that are surely deleted. The others stay in the ledger, for the next poll to delete. */
  async #deleteAndQuit(client: Client, messages: Listed[]): Promise<Listed[]> {
    const marked: Listed[] = [];
    let refusal: string | undefined;
    for (const page of pages(messages, batchCount)) {
      const answers = await Promise.all(page.map((message) => client.delete(message)));
      marked.push(...page.filter((_, index) => answers[index]?.ok));
      refusal ??= answers.find(({ ok }) => !ok)?.text;
    }
    // With nothing to delete, it does not matter how the server answers QUIT.
    const farewell = await (messages.length > 0 ? client.quit() : client.quit().catch(() => undefined));
    if (messages.length > 0 && !farewell?.ok) refusal = farewell?.text;
    const problem = refusal !== undefined && `The server refused to delete stored mail: "${client.replyOf(refusal)}".`;
    const warning = problem ? new MailyardError(problem, { hint: "If this lasts, set after: 'keep'." }) : undefined;
    if (warning && !this.#warning) this.context.log.error(warning.message);
    this.#warning = warning;
    return farewell?.ok ? marked : [];
  }
}

function describeRefusal(client: Client, words: string): Explanation {
  const serverReply = client.replyOf(words);
  return { reason: `The server refused to give a message: "${serverReply}".`, serverReply };
}

/** Why an answer to RETR is not the message, if it is not. */
function faultIn(client: Client, { ok, text, body }: Answer): Fault | undefined {
  return ok ? faultOf(body) : { kind: 'refused', ...describeRefusal(client, text) };
}
