import { isDeepStrictEqual } from 'node:util';
import { truncate } from '../base/text.js';
import { plural } from '../base/words.js';
import type { Routes } from '../routing/routes.js';
import type { MessageRecord } from '../store/records/record.js';
import { accountIdOf } from '../store/scope.js';
import { type AccountOption, checkAccount } from './account-option.js';
import { exitCodes } from './exit.js';
import { print, printJson, progressLine, timestamp } from './output.js';
import { failedInRouting, type Outcome, replan, routesOf, wasCopy } from './replan.js';
import { type GlobalOptions, readingStore } from './store.js';
import { boundsOf } from './time-options.js';

export interface ReplayOptions extends GlobalOptions, AccountOption {
  since?: string;
  json?: boolean;
}

/** A stranger's words must not start a row of their own. */
const oneLine = (text: string, max: number): string => truncate(text.replace(/\s+/g, ' '), max);

function describeWas(record: MessageRecord): string {
  if (failedInRouting(record)) return `(failed) ${oneLine(record.reason ?? '', 200)}`;
  return routesOf(record.runs).join('; ') || (wasCopy(record) ? '(ignored as a copy)' : '(no route)');
}

function describeNow(outcome: Outcome): string {
  if ('error' in outcome) return `(not known) ${oneLine(outcome.error, 200)}`;
  return outcome.now.join('; ') || (outcome.copyOf ? '(ignored as a copy)' : '(no route)');
}

function show(record: MessageRecord, outcome: Outcome, json?: boolean): Promise<void> {
  const { id, createdAt, from, subject, state, runs } = record;
  if (json)
    return printJson({ id, account: accountIdOf(record), from, subject, state, was: routesOf(runs), ...outcome });
  const heading = [id, timestamp(createdAt), oneLine(from, 254), oneLine(subject, 60)].join('  ');
  return print(`${heading}\n  was  ${describeWas(record)}\n  now  ${describeNow(outcome)}`);
}

const isUnchanged = (record: MessageRecord, outcome: Outcome): boolean =>
  'now' in outcome && !failedInRouting(record) && isDeepStrictEqual(outcome.now, routesOf(record.runs));

/** The store has only the name of the route that a message took, and routes of one name are numbered by their order. */
function warnOfUnnamed({ table }: Routes): void {
  if (!table.some(({ name }) => name.includes('when …'))) return;
  console.error(
    'Routes with an unnamed when() are told apart only by their order, so this list may be wrong for them. Name each function, as in when(isUrgent).',
  );
}

/** Lists the stored messages that `routes` would send elsewhere, newest first. */
export async function replay(routes: Routes, options: ReplayOptions): Promise<void> {
  const query = { account: options.account, ...boundsOf(options) };
  const count = { tried: 0, changed: 0, unknown: 0, skipped: 0 };
  const progress = progressLine({ inFiles: true });
  await readingStore(options, async (store, settings, accounts) => {
    await checkAccount(store, accounts, options);
    for await (const [record, outcome] of replan(store.messages.all(query), { routes, store, settings, accounts })) {
      count[outcome ? 'tried' : 'skipped']++;
      progress.show(`Tried ${plural(count.tried, 'message')}, back to ${timestamp(record.createdAt)}.`);
      if (!outcome || isUnchanged(record, outcome)) continue;
      count['now' in outcome ? 'changed' : 'unknown']++;
      progress.clear();
      await show(record, outcome, options.json);
    }
  }).finally(progress.clear);
  const unknown = count.unknown > 0 ? ` For ${count.unknown} the route is not known.` : '';
  const skipped = count.skipped > 0 ? ` ${count.skipped} never met the routes, such as spam, forms and new mail.` : '';
  console.error(`${count.changed} of ${plural(count.tried, 'message')} would take another route.${unknown}${skipped}`);
  warnOfUnnamed(routes);
  if (count.unknown > 0) process.exitCode = exitCodes.data;
}
