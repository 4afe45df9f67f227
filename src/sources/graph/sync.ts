import { MailyardError, reportOf } from '../../base/errors.js';
import type { GraphClient } from '../../oauth/graph/client.js';
import { ThrottledError } from '../../oauth/graph/errors.js';
import { requestsAtOnce } from '../../oauth/graph/limiter.js';
import { batches, pages } from '../batches.js';
import { type Failures, failuresInARow } from '../failures.js';
import type { GraphSourceSettings } from '../settings.js';
import type { Arrival, MailboxContext } from '../source.js';
import { showsUntouched } from '../untouched.js';
import type { Acknowledge } from './after.js';
import { type Cursor, type Entry, isPending, nameOf, type Pending } from './cursor.js';
import { type Download, download } from './download.js';

interface SyncContext {
  graph: GraphClient;
  settings: GraphSourceSettings;
  context: MailboxContext;
  cursor: Cursor;
  failures: Failures;
  acknowledge: Acknowledge | undefined;
}

/** Graph can list a message before it can find it. After this long, it is taken to have been deleted. */
const maxMissingMs = 3_600_000;

/** Lets every request end before a failure is thrown, so that none outlives the run. */
async function all<Result>(requests: Promise<Result>[]): Promise<Result[]> {
  await Promise.allSettled(requests);
  return Promise.all(requests);
}

/** Fetches, stores and acknowledges what the cursor has pending. */
export class Sync {
  /** The reason why the latest failed acknowledgement failed. It is kept while any acknowledgement is left to do. */
  #refusal: MailyardError | undefined;

  constructor(private readonly deps: SyncContext) {}

  /** Works through the pending messages. Resolves to a warning if something is left undone. */
  async takePending(): Promise<MailyardError | undefined> {
    const { cursor, failures, context } = this.deps;
    await failures.keepOnly((name) => isPending(cursor.entries.get(name)));
    await this.#acknowledgeRest();
    const waiting = cursor.pending('waiting').filter(({ oversize = 0 }) => oversize <= context.maxSize);
    const due = (await failures.due()).map((name) => cursor.entries.get(name)).filter(isPending);
    await this.#fetchAll(waiting.filter(({ id }) => !failures.has(nameOf(id))));
    await this.#fetchAll(due);
    return (await failures.report()) ?? this.#refusal;
  }

  /** Whether a message that was listed has yet to be fetched. Deferred, oversize and set-apart mail does not count. */
  get hasUnfetched(): boolean {
    const { cursor, failures } = this.deps;
    const isUnfetched = ({ id, oversize }: Pending): boolean => oversize === undefined && !failures.has(nameOf(id));
    return failures.hasOpen || cursor.pending('waiting').some(isUnfetched);
  }

  async #fetchAll(messages: Pending[]): Promise<void> {
    const { graph, context, failures } = this.deps;
    let failed = 0;
    for (const page of pages(messages, requestsAtOnce)) {
      if (context.signal.aborted) return;
      if (failed >= failuresInARow && !(await this.#givesLast(messages))) return;
      const results = await all(
        page.map(async (message) => ({ message, ...(await download(graph, message.id, context.maxSize)) })),
      );
      const fetched = results
        .filter((result) => result.outcome === 'fetched')
        .map((result) => ({ ...result, size: result.arrival.raw.length }));
      for (const batch of batches(fetched)) await this.#store(batch);
      for (const result of results) await this.#noteUnfetched(result.message, result);
      const refused = results.filter(
        (result) => result.outcome === 'failed' && !failures.isOwnFault(nameOf(result.message.id)),
      );
      failed = fetched.length > 0 ? 0 : failed + refused.length;
    }
  }

  /** When several messages in a row fail, either they are bad or Graph is. The last of the untried ones tells which. */
  async #givesLast(messages: Pending[]): Promise<boolean> {
    const { graph, context } = this.deps;
    const last = messages.at(-1);
    return last !== undefined && (await download(graph, last.id, context.maxSize)).outcome !== 'failed';
  }

  async #store(batch: { message: Pending; arrival: Arrival }[]): Promise<void> {
    const { context, cursor, failures, acknowledge, settings } = this.deps;
    const offers = batch.map(({ message, arrival }) => {
      const { id, isUnread = false, order } = message;
      const inMailbox = { isUntouched: showsUntouched(settings.after, isUnread), receivedAt: order[0], place: { id } };
      return { id, order, name: nameOf(id), place: this.#place(message), arrival: { ...arrival, inMailbox } };
    });
    const stored = (await failures.accept(offers)).map(({ id, order }): Pending => ({ id, order, state: 'stored' }));
    await cursor.set(stored.map((message) => [nameOf(message.id), acknowledge ? message : 'done']));
    if (acknowledge) await this.#acknowledge(stored);
    context.synced(this.#refusal);
  }

  async #noteUnfetched(message: Pending, result: Download): Promise<void> {
    const { context, cursor, failures } = this.deps;
    if (result.outcome === 'fetched') return;
    const name = nameOf(message.id);
    const place = this.#place(message);
    if (result.outcome === 'failed')
      return failures.note(name, {
        place,
        size: 0,
        reason: result.reason,
        serverReply: result.serverReply,
        kind: result.kind,
      });
    await failures.keepOnly((other) => other !== name);
    if (result.outcome === 'too large') {
      await context.tooLarge(place, result.size);
      return cursor.set([[name, { ...message, oversize: result.size }]]);
    }
    const { missingSince = Date.now() } = message;
    await cursor.set([[name, Date.now() - missingSince > maxMissingMs ? null : { ...message, missingSince }]]);
  }

  #place({ id, order: [received] }: Pending): string {
    return `the message received at ${new Date(received).toISOString()} in ${this.deps.settings.folder} (id ${id})`;
  }

  /** Retries the failed acknowledgements from a random start, so that a few that always fail hold up no others. */
  async #acknowledgeRest(): Promise<void> {
    const { cursor, context } = this.deps;
    const stored = cursor.pending('stored');
    const start = Math.floor(Math.random() * stored.length);
    this.#refusal = undefined;
    for (const page of pages([...stored.slice(start), ...stored.slice(0, start)], requestsAtOnce)) {
      if (context.signal.aborted || (await this.#acknowledge(page)) === 0) return;
    }
  }

  /** Acknowledges messages, and resolves to how many it finished. A refusal holds up no fetching. */
  async #acknowledge(messages: Pending[]): Promise<number> {
    const { context, cursor, acknowledge, settings } = this.deps;
    if (settings.after !== 'seen' && settings.after !== 'keep' && !(await context.mayRemove())) return 0;
    const done: Entry = settings.after === 'seen' || settings.after === 'keep' ? 'done' : Date.now();
    const results = await Promise.allSettled(messages.map(({ id }) => acknowledge?.(id)));
    const finished = messages.filter((_, index) => results[index]?.status === 'fulfilled');
    await cursor.set(finished.map(({ id }) => [nameOf(id), done]));
    for (const { reason } of results.filter((result) => result.status === 'rejected')) {
      if (reason instanceof ThrottledError) throw reason;
      const { message, problem = message, hint } = reportOf(reason);
      this.#refusal = new MailyardError(
        `Stored mail stays as it was in ${settings.folder}, and is tried again. ${problem}`,
        { hint },
      );
    }
    return finished.length;
  }
}
