import type { Directory } from '../../accounts/directory.js';
import { countByState, handful, readStandings, type Standing } from '../../accounts/overview.js';
import { plural } from '../../base/words.js';
import type { FetchAccount } from '../../sources/services.js';
import { type OutboxFigures, surveyAccounts } from '../../store/accounts/survey.js';
import type { DaemonInfo } from '../../store/leases/heartbeat.js';
import { defaultAccount } from '../../store/scope.js';
import type { Store } from '../../store/store.js';
import { awaitedMailboxes, chargedTo, readAccountStatus, shareProblems } from './account.js';
import { about, type Diagnosis, error, warning } from './diagnosis.js';
import type { AccountStatus, Problem, QueueStatus, Status } from './report.js';
import { stallOf } from './stalls.js';
import { isLongUncleared } from './waiting.js';

/** Of many accounts, so many with each kind of trouble are looked at closely. The others are counted. */
const maxOfKind = 3;

const canSend = (account?: FetchAccount): boolean => Boolean(account?.transport && !account.paused);
const sum = (outboxes: OutboxFigures[], phase: 'due' | 'active' | 'later'): number =>
  outboxes.reduce((total, each) => total + each[phase], 0);

/** Mail that waits for its own account's sake counts as `later`, and a paused transport adds nothing to the lag. */
function totalOf(outboxes: OutboxFigures[], accounts: Directory, own: AccountStatus): QueueStatus {
  const open = outboxes.filter(({ account }) => canSend(accounts.known(account)));
  const isMoving = ({ account, hasPause }: OutboxFigures): boolean =>
    accounts.known(account)?.transportOwner.id === defaultAccount ? !own.transport.pause : !hasPause;
  const due = sum(open, 'due');
  const later = sum(outboxes, 'later') + sum(outboxes, 'due') - due;
  const waits = outboxes.flatMap(({ uncleared }) => uncleared ?? []);
  const uncleared = waits[0] && {
    count: waits.reduce((total, { count }) => total + count, 0),
    waitedFor: waits.reduce((longest, { waitedFor }) => Math.max(longest, waitedFor), 0),
  };
  return { due, active: sum(outboxes, 'active'), later, lag: open.find(isMoving)?.lag ?? 0, idleFor: 0, uncleared };
}

/** Nothing will send the mail of an account that has left the configuration. */
function orphanProblems(outboxes: OutboxFigures[], accounts: Directory): Problem[] {
  const orphans = outboxes.filter(({ account }) => !accounts.known(account));
  return orphans.slice(0, handful).map(({ account, due, active, later }) => {
    const text = `It is no longer in the configuration, with ${plural(due + active + later, 'mail')} waiting.`;
    const mend = `Put it back, or delete what \`mailyard messages list --outbound --account ${account} --state queued\` shows.`;
    return chargedTo(account, warning(text, mend));
  });
}

/** The accounts with each kind of trouble that their state does not show. */
type Troubles = Record<'stuck' | 'uncleared' | 'refusing', string[]>;

function moreProblems(
  standings: Standing[],
  { stuck, uncleared, refusing }: Troubles,
  examined: Set<string>,
): Problem[] {
  const rest = countByState(standings.filter(({ account }) => !examined.has(account.id)));
  const troubled = (['refused', 'unreachable'] as const)
    .filter((state) => rest[state] > 0)
    .map((state) =>
      error(
        `${plural(rest[state], 'more account')} ${rest[state] === 1 ? 'is' : 'are'} ${state}.`,
        `See \`mailyard accounts list --state ${state}\`.`,
      ),
    );
  function counted(ids: string[], describe: (accounts: string, first: string) => Diagnosis): Diagnosis[] {
    const others = ids.filter((id) => !examined.has(id));
    return others[0] ? [describe(plural(others.length, 'more account'), others[0])] : [];
  }
  const seeQueued = 'See `mailyard messages list --outbound --state queued`.';
  const seeOne = (id: string): string => `See \`mailyard status --account ${id}\` for one of them.`;
  return about('account', [
    ...troubled,
    ...counted(stuck, (more) => warning(`Mail waits in ${more}, for a pause to end or for a transport.`, seeQueued)),
    ...counted(uncleared, (more, id) => warning(`Mail waits in ${more}, to be checked for an answer.`, seeOne(id))),
    ...counted(refusing, (more, id) => warning(`A message was not flagged or moved in ${more}.`, seeOne(id))),
  ]);
}

interface AccountsReport {
  counts?: Status['accounts'];
  outbound: QueueStatus;
  refusedActions: number;
  problems: Problem[];
}

/** With only `default`, its problems are those of the whole. Accounts that have gone may still have left mail. */
export async function readSoleAccount(store: Store, accounts: Directory, own: AccountStatus): Promise<AccountsReport> {
  const { outboxes } = await surveyAccounts(store.connection, []);
  const left = outboxes.filter(({ account }) => account !== defaultAccount);
  return {
    outbound: { ...own.outbox, later: own.outbox.later + sum(left, 'due') + sum(left, 'later') },
    refusedActions: own.refusedAction ? 1 : 0,
    problems: [...own.problems, ...orphanProblems(left, accounts)],
  };
}

interface Known {
  daemons: DaemonInfo[];
  /** The report on the top-level keys, which has been read already. */
  own: AccountStatus;
  /** A full store is a problem of its own, and leaves no account any room. */
  isFull: boolean;
}

/** Reports on several accounts. The number of commands does not grow with theirs. */
export async function readAccounts(
  store: Store,
  accounts: Directory,
  { daemons, own, isFull }: Known,
): Promise<AccountsReport> {
  const all = accounts.list();
  const surveyed = all.map((each) => ({
    id: each.id,
    mayFile: Boolean(each.saveSent),
    mailboxes: awaitedMailboxes(each),
  }));
  const [standings, { outboxes, filing, refusing, largest }] = await Promise.all([
    readStandings(store, all),
    surveyAccounts(store.connection, surveyed),
  ]);
  const idsOf = (figures: OutboxFigures[]): string[] =>
    figures.map(({ account }) => account).filter((id) => accounts.known(id));
  const troubled = standings.filter(({ problem }) => problem).map(({ account }) => account.id);
  const stuck = idsOf(outboxes.filter(({ account, due }) => due > 0 && !canSend(accounts.known(account))));
  const busy = idsOf(outboxes.filter(({ account, hasPause }) => !hasPause && canSend(accounts.known(account))));
  const uncleared = idsOf(outboxes.filter(isLongUncleared));
  const suspects = [troubled, stuck, filing, uncleared, refusing].flatMap((ids) => ids.slice(0, maxOfKind));
  const examined = new Set(
    all.length > handful ? [defaultAccount, ...suspects, ...busy.slice(0, handful)] : all.map(({ id }) => id),
  );

  const total = totalOf(outboxes, accounts, own);
  // Only a missing daemon stalls all the outboxes together. Any other stall is one account's.
  const hasSender = daemons.some(({ roles }) => roles.includes('send'));
  const observed = { at: Date.now(), daemons, transport: { type: 'any', healthy: true } };
  const stall = hasSender ? undefined : stallOf('outbound', total, observed);

  async function problemsOf(id: string): Promise<Problem[]> {
    const account = accounts.known(id);
    if (!account) return [];
    const { problems } = id === defaultAccount ? own : await readAccountStatus(store, account, daemons);
    return problems.filter((each) => !(stall && each.about === 'queue')).map((each) => chargedTo(id, each));
  }
  const overShare = async (id: string): Promise<Problem[]> =>
    (await shareProblems(store, id)).map((each) => chargedTo(id, each));
  const found = await Promise.all([...[...examined].map(problemsOf), ...(isFull ? [] : largest).map(overShare)]);
  return {
    counts: countByState(standings),
    outbound: { ...total, stall },
    refusedActions: refusing.length,
    problems: [
      ...about('queue', stall ? [error(stall.text, stall.mend)] : []),
      ...found.flat(),
      ...orphanProblems(outboxes, accounts),
      ...moreProblems(standings, { stuck, uncleared, refusing }, examined),
    ],
  };
}
