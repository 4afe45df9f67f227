import type { Directory } from '../accounts/directory.js';
import { handful, readStandings, type Standing } from '../accounts/overview.js';
import { readCondition } from '../accounts/state.js';
import { formatDuration, formatSize } from '../base/words.js';
import { readWholeAccount } from '../http/monitoring/account.js';
import { type Problem, readStatus, type SourceStatus, type Status } from '../http/monitoring/status.js';
import { UnknownAccountError } from '../outbound/account.js';
import type { Usage } from '../store/budget.js';
import { defaultAccount } from '../store/scope.js';
import type { Store } from '../store/store.js';
import type { AccountOption } from './account-option.js';
import { print, printJson, table } from './output.js';
import { type GlobalOptions, readingStore } from './store.js';

const timeKeys = new Set(['at', 'syncedAt', 'startedAt', 'since', 'nextProbeAt', 'sentAt', 'freeAt']);

/** Times in ISO 8601, as in every command's JSON. */
function withReadableTimes(status: object): unknown {
  return JSON.parse(JSON.stringify(status), (key, value) =>
    timeKeys.has(key) ? new Date(value).toISOString() : value,
  );
}

function sourceRow({ name, type, listens, healthy, error, syncedAt }: SourceStatus, now: number): string[] {
  if (listens) return [name, type, 'listens'];
  const health = healthy ? (error ? 'retrying' : 'ok') : 'UNHEALTHY';
  return [name, type, health, syncedAt ? `${formatDuration(now - syncedAt)} ago` : 'never'];
}

function transportRow({ type, healthy, pause, sentAt, rateLimit }: Status['transport'], now: number): string[][] {
  if (!type) return [];
  const state = pause
    ? `${healthy ? 'paused' : 'PAUSED'}, next try in ${formatDuration(pause.nextProbeAt - now)}`
    : 'ok';
  const limit = rateLimit ? `${rateLimit.used} of ${rateLimit.max} in ${formatDuration(rateLimit.per)}` : 'none';
  return [[type, state, sentAt ? `${formatDuration(now - sentAt)} ago` : 'never', limit]];
}

/** Many stores never have a draft or a held record, so those states are named only when there are some. */
function counted(counts: Record<string, number>): string {
  return Object.entries(counts)
    .filter(([state, count]) => count > 0 || (state !== 'held' && state !== 'draft'))
    .map(([state, count]) => `${count} ${state}`)
    .join(', ');
}

function section(heading: string[], rows: (string | number)[][]): string[] {
  return rows.length > 0 ? [table([heading, ...rows])] : [];
}

function describeProblems(problems: Problem[]): string {
  const findings = problems.map(
    ({ severity, text, mend }) => `${severity}: ${text.replaceAll('\n', '\n  ')}\n  ${mend}`,
  );
  return findings.join('\n') || 'No problems.';
}

/** With an `owner`, each row says whose it is. */
function serverSections(
  { at, sources, transport }: Pick<Status, 'at' | 'sources' | 'transport'>,
  owner?: string,
): string[] {
  const owned = (heading: string[], rows: string[][]): string[] =>
    owner
      ? section(
          [...heading, 'ACCOUNT'],
          rows.map((row) => [...heading.map((_, column) => row[column] ?? ''), owner]),
        )
      : section(heading, rows);
  return [
    ...owned(
      ['SOURCE', 'TYPE', 'HEALTH', 'LAST SYNC'],
      sources.map((source) => sourceRow(source, at)),
    ),
    ...owned(['TRANSPORT', 'STATE', 'LAST SENT', 'RATE LIMIT'], transportRow(transport, at)),
  ];
}

function queueSection(queues: Partial<Status['queues']>): string[] {
  const rows = Object.entries(queues).map(([name, { due, active, later, lag }]) => [
    name,
    due,
    active,
    later,
    formatDuration(lag),
  ]);
  return section(['QUEUE', 'DUE', 'ACTIVE', 'LATER', 'LAG'], rows);
}

function describe(status: Status, standings: Standing[]): string {
  const { at, accounts, messages, mail, queues, usage, daemons, problems } = status;
  const rows = standings.map(({ account: { id, address }, state }) => [id, address, state]);
  return [
    ...section(['ACCOUNT', 'ADDRESS', 'STATE'], rows),
    ...serverSections(status, accounts && defaultAccount),
    ...queueSection(queues),
    ...section(
      ['DAEMON', 'PID', 'ROLES', 'UP'],
      daemons.map(({ host, pid, roles, startedAt }) => [host, pid, roles.join(','), formatDuration(at - startedAt)]),
    ),
    table([
      ...(accounts ? [['Accounts', counted(accounts)]] : []),
      ['Messages', counted(messages)],
      ['Mail', counted(mail)],
      ['Store', describeUsage(usage)],
    ]),
    describeProblems(problems),
  ].join('\n\n');
}

function describeUsage({ bytes, budget, pinned, threadData = 0 }: Usage): string {
  const data = threadData > 0 ? `, and ${formatSize(threadData)} is threads` : '';
  return `${formatSize(bytes)} of ${formatSize(budget)}; ${formatSize(pinned - threadData)} is queued or failed${data}`;
}

type Options = GlobalOptions & AccountOption & { json?: boolean };

async function showAccount(store: Store, accounts: Directory, id: string, { json }: Options): Promise<void> {
  const [account, daemons] = await Promise.all([accounts.find(id), store.daemons()]);
  if (!account) throw new UnknownAccountError(id);
  const [{ state }, found] = await Promise.all([
    readCondition(store, account, daemons),
    readWholeAccount(store, account, daemons),
  ]);
  const report = { at: Date.now(), account: id, address: account.address, state, ...found };
  if (json) return printJson(withReadableTimes(report));
  const sections = [
    ...section(['ACCOUNT', 'ADDRESS', 'STATE'], [[id, account.address, state]]),
    ...serverSections(report),
    ...queueSection({ outbound: found.outbox }),
    describeProblems(found.problems),
  ];
  await print(sections.join('\n\n'));
}

export async function status(options: Options): Promise<void> {
  await readingStore(options, async (store, settings, accounts) => {
    if (options.account !== undefined) return showAccount(store, accounts, options.account, options);
    const report = await readStatus(store, settings, accounts);
    if (options.json) return printJson(withReadableTimes(report));
    const isListed = report.accounts && accounts.list().length <= handful;
    await print(describe(report, isListed ? await readStandings(store, accounts.list()) : []));
  });
}
