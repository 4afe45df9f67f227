import { formatDuration, plural } from '../../base/words.js';
import { keyOf, mailboxesOf } from '../../outbound/account.js';
import { readSources } from '../../sources/health.js';
import type { FetchAccount } from '../../sources/services.js';
import { readRefusedAction } from '../../store/accounts/survey.js';
import type { DaemonInfo } from '../../store/leases/heartbeat.js';
import type { Store } from '../../store/store.js';
import { about, type Diagnosis, diagnosisOf, error, warning } from './diagnosis.js';
import { queueProblems } from './problems.js';
import type { AccountStatus, Problem, SourceStatus } from './report.js';
import { sentCopyProblems } from './sent-copies.js';
import { isHealthy, stallOf, transportProblems } from './stalls.js';
import { clearanceProblems, refusalProblems } from './waiting.js';

/** The keys that a report needs. The top-level keys have them even when they are no account. */
export type Watched = Pick<
  FetchAccount,
  | 'id'
  | 'sources'
  | 'transport'
  | 'transportOwner'
  | 'saveSent'
  | 'paused'
  | 'awaitsSettling'
  | 'isConfigured'
  | 'fault'
>;

/** The mailboxes that an account's conditional mail waits for. Undefined when it cannot send, and so waits for none. */
export function awaitedMailboxes(account: Watched): string[] | undefined {
  return account.transport && !account.paused && !account.fault ? mailboxesOf(account) : undefined;
}

function sourceProblems(source: SourceStatus, at: number, daemons: DaemonInfo[]): Diagnosis[] {
  const { name, syncedAt, healthy } = source;
  const age = syncedAt ? `last synced ${formatDuration(at - syncedAt)} ago` : 'has never synced';
  if (source.error)
    return [{ ...diagnosisOf(source.error, `The source ${name} ${age}: `), severity: healthy ? 'warning' : 'error' }];
  if (healthy && source.warning)
    return [{ ...diagnosisOf(source.warning, `The source ${name}: `), severity: 'warning' }];
  if (healthy) return [];
  const isFetched = daemons.some(({ roles }) => roles.includes('fetch'));
  const mend = isFetched ? 'Run `mailyard check`, and read the log.' : 'Start a daemon that has the fetch role.';
  return [error(`The source ${name} ${age}.`, mend)];
}

function pausedProblems(account: Watched, mails: number, copies: number): Diagnosis[] {
  if (mails + copies === 0 || account.awaitsSettling) return [];
  const waiting = [mails > 0 && plural(mails, 'mail'), copies > 0 && `the sent copies of ${plural(copies, 'mail')}`];
  const mend = account.isConfigured
    ? `Take '${keyOf(account, 'paused')}' out of the configuration.`
    : `Run \`mailyard accounts resume ${account.id}\`.`;
  return [warning(`Fetching and sending are paused, with ${waiting.filter(Boolean).join(' and ')} waiting.`, mend)];
}

/** Reads how one account's sources, transport and outbox are doing at this moment. */
export async function readAccountStatus(store: Store, account: Watched, daemons: DaemonInfo[]): Promise<AccountStatus> {
  const { id, transportOwner: owner, paused, fault } = account;
  const [sources, backlog, state, refusedAction] = await Promise.all([
    paused ? [] : readSources(store, account, daemons),
    store.outboxOf(id, owner.id).backlog(awaitedMailboxes(account)),
    store.transportOf(owner.id).read(account.transport?.rateLimit),
    readRefusedAction(store.connection, id),
  ]);
  const refusals = about('filing', refusalProblems(refusedAction));
  const at = Date.now();
  const transport = account.transport
    ? { type: account.transport.type, healthy: isHealthy(state), ...state }
    : { healthy: true };
  if (paused || fault) {
    const { due, active, later } = backlog;
    const found = fault
      ? [error(fault.message, `See \`mailyard accounts show ${id}\`.`)]
      : pausedProblems(account, due, await store.of(id).sentCopies.count());
    const outbox = { due: 0, active, later: due + later, lag: 0, idleFor: 0 };
    return { sources, transport, outbox, refusedAction, problems: [...about('account', found), ...refusals] };
  }
  const outbox = { ...backlog, stall: stallOf('outbound', backlog, { at, daemons, transport }) };
  const problems = [
    ...about(
      'source',
      sources.flatMap((source) => sourceProblems(source, at, daemons)),
    ),
    ...about('transport', transportProblems(account, { at, transport, outbox })),
    ...about('queue', queueProblems('outbound', outbox, Boolean(account.transport && !state.pause))),
    ...about('waiting', clearanceProblems(outbox, daemons)),
    ...refusals,
    ...(await sentCopyProblems(store, account)),
  ];
  return { sources, transport, outbox, refusedAction, problems };
}

const mendFor = (account: string, { mend }: Diagnosis): string =>
  mend.replace('`mailyard check`', `\`mailyard check --account ${account}\``);

/** Among several accounts, a problem says whose it is, and no longer counts against the whole. */
export function chargedTo(account: string, problem: Diagnosis): Problem {
  return {
    ...problem,
    about: 'account',
    account,
    text: `Account ${account}: ${problem.text}`,
    mend: mendFor(account, problem),
  };
}

/** An account may pin no more of the store than it leaves free for the others. */
export async function shareProblems(store: Store, account: string): Promise<Diagnosis[]> {
  if (await store.budget.hasRoom(account)) return [];
  const text = 'Its queued and failed mail and its threads fill its share of the store, so its new mail is refused.';
  const mend = `See \`mailyard messages list --account ${account} --state failed\`, and retry or delete that mail, or raise retention.size.`;
  return [error(text, mend)];
}

/** The report on an account that an operator has asked for by name. It also covers its share of the store. */
export async function readWholeAccount(store: Store, account: Watched, daemons: DaemonInfo[]): Promise<AccountStatus> {
  const [status, share] = await Promise.all([
    readAccountStatus(store, account, daemons),
    shareProblems(store, account.id),
  ]);
  const problems = [...about('store', share), ...status.problems];
  return { ...status, problems: problems.map((each) => ({ ...each, mend: mendFor(account.id, each) })) };
}
