import { isDeepStrictEqual } from 'node:util';
import { errorText, InputError, StoreUnavailableError } from '../base/errors.js';
import { truncate } from '../base/text.js';
import { plural } from '../base/words.js';
import type { Settings } from '../daemon/config/schema.js';
import { withDeadline } from '../inbound/deadline.js';
import { planMessage } from '../inbound/plan.js';
import { type Accounts, requireAccount } from '../outbound/account.js';
import type { Routes } from '../routing/routes.js';
import { previewMessage } from '../sources/preview.js';
import { isEvent, type MessageRecord, type Run } from '../store/records/record.js';
import type { ThreadStore } from '../store/records/reply-token.js';
import { accountIdOf } from '../store/scope.js';
import type { Store } from '../store/store.js';
import { type AccountOption, checkAccount } from './account-option.js';
import { exitCodes } from './exit.js';
import { print, printJson, timestamp } from './output.js';
import { type GlobalOptions, readingStore } from './store.js';
import { boundsOf } from './time-options.js';

export interface ReplayOptions extends GlobalOptions, AccountOption {
  since?: string;
  json?: boolean;
}

interface Services {
  routes: Routes;
  store: Store;
  settings: Settings;
  accounts: Pick<Accounts, 'find'>;
}

/** How often the progress is shown on a terminal, and in a file. */
const progressEveryMs = process.stderr.isTTY ? 250 : 10_000;

/** Spam, copies and mail that still waits have not met the routes, so they have no route to compare. */
function wasRouted(record: MessageRecord): boolean {
  if (isEvent(record) || record.form !== undefined) return false;
  return record.runs.length > 0 || record.state === 'unrouted' || record.misses !== undefined;
}

const routesOf = (runs: Run[]): string[] => runs.map(({ route }) => route).sort();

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
async function routesNow(record: MessageRecord, { routes, store, settings, accounts }: Services): Promise<string[]> {
  const account = await requireAccount(accounts, accountIdOf(record));
  const [raw, claims] = await Promise.all([store.messages.raw(record.id), store.messages.claimsOn(record)]);
  if (!raw) throw new InputError('', 'Its text is no longer stored.');
  const message = await previewMessage(record, raw, settings, account.forwarders);
  // A sender's DKIM key may have been withdrawn since, so the verdict of the time counts.
  if (message.auth) message.auth.authenticated = record.authenticated ?? message.auth.authenticated;
  const threads = unspent(store.of(account.id).threads);
  const work = await withDeadline(settings.handlers.timeout, store.closed, () =>
    planMessage(message, { ...record, runs: [] }, claims, { routes, threads, account }),
  );
  if (record.runs.some(({ answers }) => answers) && !work.thread)
    throw new InputError('', 'The thread that it answers is no longer stored.');
  return routesOf(work.runs);
}

function show(record: MessageRecord, outcome: { now: string[] } | { error: string }, json?: boolean): Promise<void> {
  const { id, createdAt, from, subject } = record;
  const was = routesOf(record.runs);
  if (json) return printJson({ id, account: accountIdOf(record), from, subject, was, ...outcome });
  const names = (routes: string[]): string => routes.join('; ') || '(no route)';
  const now = 'now' in outcome ? names(outcome.now) : `(not known) ${outcome.error}`;
  const heading = [id, timestamp(createdAt), from, truncate(subject, 60)].join('  ').replace(/[\r\n]+/g, ' ');
  return print(`${heading}\n  was  ${names(was)}\n  now  ${now}`);
}

/** Lists the stored messages that `routes` would send elsewhere, newest first. It runs conditions, and no handler. */
export async function replay(routes: Routes, options: ReplayOptions): Promise<void> {
  const query = { account: options.account, ...boundsOf(options) };
  const count = { tried: 0, changed: 0, unknown: 0, unrouted: 0 };
  const progress = (text: string): void => {
    if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${text}`);
    else if (text) console.error(text);
  };
  await readingStore(options, async (store, settings, accounts) => {
    await checkAccount(store, accounts, options);
    let shownAt = Date.now();
    for await (const record of store.messages.all(query)) {
      if (Date.now() - shownAt > progressEveryMs) {
        progress(`Tried ${plural(count.tried, 'message')}, back to ${timestamp(record.createdAt)}.`);
        shownAt = Date.now();
      }
      if (!wasRouted(record)) {
        count.unrouted++;
        continue;
      }
      count.tried++;
      const outcome = await routesNow(record, { routes, store, settings, accounts }).then(
        (now) => ({ now }),
        (error) => (error instanceof StoreUnavailableError ? Promise.reject(error) : { error: errorText(error) }),
      );
      if ('now' in outcome && isDeepStrictEqual(outcome.now, routesOf(record.runs))) continue;
      count['now' in outcome ? 'changed' : 'unknown']++;
      progress('');
      await show(record, outcome, options.json);
    }
  }).finally(() => progress(''));
  const unknown = count.unknown > 0 ? ` For ${count.unknown} the route is not known.` : '';
  const left = count.unrouted > 0 ? ` ${count.unrouted} never met the routes, such as spam, copies and forms.` : '';
  console.error(`${count.changed} of ${plural(count.tried, 'message')} would take another route.${unknown}${left}`);
  if (count.unknown > 0) process.exitCode = exitCodes.data;
}
