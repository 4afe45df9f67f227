import { isDeepStrictEqual } from 'node:util';
import { errorText, InputError, StoreUnavailableError } from '../base/errors.js';
import type { Settings } from '../daemon/config/schema.js';
import { withDeadline } from '../inbound/deadline.js';
import { planMessage, type Work } from '../inbound/plan.js';
import { type Accounts, requireAccount } from '../outbound/account.js';
import type { Routes } from '../routing/routes.js';
import { previewAsScreened } from '../sources/preview.js';
import { readCopies } from '../store/records/copies.js';
import { type Claim, isEvent, type MessageRecord, type Run, runKey } from '../store/records/record.js';
import type { ThreadStore } from '../store/records/reply-token.js';
import { accountIdOf } from '../store/scope.js';
import type { Store } from '../store/store.js';

interface Services {
  routes: Routes;
  store: Store;
  settings: Settings;
  accounts: Pick<Accounts, 'find'>;
}

/** The routes that a message would take now, or why they cannot be known. `copyOf` would take them in its place. */
export type Outcome = { now: string[]; copyOf?: string } | { error: string };

export const routesOf = (runs: Run[]): string[] => runs.map(({ route }) => route).sort();

/** Whether the message was ignored because another copy had taken its route. */
export const wasCopy = ({ state, misses, spam, sentByHand }: MessageRecord): boolean =>
  state === 'ignored' && !misses && !spam?.held && !sentByHand;

/** Whether its attempts failed before it had a route, as when a condition throws. */
export const failedInRouting = ({ state, attempts, runs, isPastLimits }: MessageRecord): boolean =>
  (state === 'failed' || state === 'queued') && attempts > 0 && runs.length === 0 && !isPastLimits;

/** Spam, forms and mail that still waits have not met the routes, so they have nothing to compare. */
function metRoutes(record: MessageRecord): boolean {
  if (isEvent(record) || record.form !== undefined) return false;
  const wasUnmatched = record.state === 'unrouted' || record.misses !== undefined;
  return record.runs.length > 0 || wasUnmatched || wasCopy(record) || failedInRouting(record);
}

function unspent(threads: ThreadStore): ThreadStore {
  return {
    findToken: (token) => threads.findToken(token),
    findTokenOfMail: (messageId) => threads.findTokenOfMail(messageId),
    findThread: (id) => threads.findThread(id),
    findThreadsOf: (messageIds) => threads.findThreadsOf(messageIds),
    spend: async () => true,
  };
}

/** Plans the message as the daemon would plan it, except that no one-time token is spent. */
async function plan(record: MessageRecord, claims: Map<string, Claim>, services: Services): Promise<Work> {
  const { routes, store, settings, accounts } = services;
  const account = await requireAccount(accounts, accountIdOf(record));
  const raw = await store.messages.raw(record.id);
  if (!raw) throw new InputError('', 'Its text is no longer stored.');
  const message = await previewAsScreened(record, raw, settings, account.forwarders);
  const threads = unspent(store.of(account.id).threads);
  const work = await withDeadline(settings.handlers.timeout, store.closed, () =>
    planMessage(message, { ...record, runs: [] }, claims, { routes, threads, account }),
  );
  if (work.thread || !record.runs.some(({ answers }) => answers)) return work;
  // Routes without `participants` don't look for the thread of a follow-up, so finding none proves nothing.
  if (!work.refusal && (await threads.findThread(record.threadId ?? ''))) return work;
  throw new InputError('', 'The thread or the token that it answers is no longer stored.');
}

/** The copies of a mail that have met the routes, oldest first, and the claims of those that are no longer stored. */
async function copiesOf(record: MessageRecord, store: Store): Promise<[MessageRecord[], Map<string, Claim>]> {
  const { ids } = await readCopies(store.connection, record.fingerprint);
  const copies = ids.includes(record.id) ? [] : [record];
  const gone = new Set<string>();
  for (const id of ids) {
    const copy = id === record.id ? record : await store.messages.get(id);
    if (!copy) gone.add(id);
    else if (metRoutes(copy)) copies.push(copy);
  }
  const claims = gone.size > 0 ? [...(await store.messages.claimsOn(record))] : [];
  // Of two that came together the older may have lost, and it must not win under the same routes.
  copies.sort((one, other) => Number(wasCopy(one)) - Number(wasCopy(other)) || one.createdAt - other.createdAt);
  return [copies, new Map(claims.filter(([, { id }]) => gone.has(id)))];
}

/** Each copy gets what the earlier ones leave to it, so all are planned in turn. Resolves to the outcomes by their ids. */
async function planCopies(record: MessageRecord, services: Services): Promise<[string, Outcome][]> {
  const [copies, claims] = await copiesOf(record, services.store);
  const planned: [string, { now: string[]; copyOf?: string }][] = [];
  for (const [index, copy] of copies.entries()) {
    const { id, deliveredTo } = copy;
    try {
      const { runs, duplicateOf } = await plan(copy, claims, services);
      for (const key of runs.map(runKey)) if (!claims.has(key)) claims.set(key, { id, deliveredTo });
      planned.push([id, { now: routesOf(runs), copyOf: duplicateOf }]);
    } catch (error) {
      if (error instanceof StoreUnavailableError) throw error;
      const later = copies
        .slice(index + 1)
        .map(({ id: other }): [string, Outcome] => [other, { error: `It depends on its copy ${id}.` }]);
      return [...planned, [id, { error: errorText(error) }], ...later];
    }
  }
  // Which copy took which route may have been a race, so it is no change while they take the same ones between them.
  const [was, now] = [routesOf(copies.flatMap(({ runs }) => runs)), planned.flatMap(([, each]) => each.now).sort()];
  if (!isDeepStrictEqual(was, now) || copies.some(failedInRouting)) return planned;
  return copies.map(({ id, runs }, index) => [id, { ...planned[index]?.[1], now: routesOf(runs) }]);
}

/** Yields each record with its outcome, or with none if it never met the routes. It runs conditions, and no handler. */
export async function* replan(
  records: AsyncIterable<MessageRecord>,
  services: Services,
): AsyncGenerator<[MessageRecord, Outcome | undefined]> {
  // An outcome is kept only until its record has had its turn.
  const planned = new Map<string, Outcome>();
  for await (const record of records) {
    if (metRoutes(record) && !planned.has(record.id))
      for (const [id, outcome] of await planCopies(record, services)) planned.set(id, outcome);
    yield [record, planned.get(record.id)];
    planned.delete(record.id);
  }
}
