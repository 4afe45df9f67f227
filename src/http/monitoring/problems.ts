import type { Advice, ErrorReport } from '../../base/errors.js';
import { formatDuration, plural } from '../../base/words.js';
import type { Pressure } from '../../store/budget.js';
import type { Retention } from '../../store/settings.js';
import { pinnedProblems, retentionProblems } from './budget.js';
import { about, type Diagnosis, diagnosisOf, error, type Facts, warning, worryingAttempts } from './diagnosis.js';
import type { Problem, QueueName, QueueStatus } from './report.js';
import { nounOf } from './stalls.js';

const maxLagMs = 5 * 60_000;

function daemonProblems({ daemons }: Facts, hasSources: boolean): Diagnosis[] {
  if (daemons.length === 0) return [warning('No daemon is running.', 'Run `mailyard start`, unless cron does.')];
  const needed = [...(hasSources ? ['fetch'] : []), 'handle', 'send'];
  return needed
    .filter((role) => !daemons.some(({ roles }) => roles.includes(role)))
    .map((role) => warning(`No daemon has the ${role} role.`, `Run \`mailyard start --role ${role}\`.`));
}

/** Daemons that share their files usually share the mistake too, so each cause is reported once. */
export function reloadProblems(daemons: Facts['daemons']): Diagnosis[] {
  return [...new Set(daemons.flatMap(({ notReloaded }) => notReloaded ?? []))].map((cause) =>
    warning(
      `A change could not be loaded, so the old code still runs: ${cause}`,
      'Correct the file, and load it again.',
    ),
  );
}

/** A queue that cannot move has a problem of its own, so its lag is not reported. */
export function queueProblems(
  queue: QueueName,
  { due, lag, retrying, stall }: QueueStatus,
  canMove = true,
): Diagnosis[] {
  if (stall) return [error([stall.text, stall.cause].filter(Boolean).join(' '), stall.mend)];
  const noun = nounOf(queue);
  const problems: Diagnosis[] = [];
  if (lag > maxLagMs && canMove) {
    const mend =
      queue === 'inbound'
        ? 'Raise handlers.concurrency, or add a daemon.'
        : 'Raise transport.rateLimit or transport.connections, as far as the relay allows.';
    problems.push(error(`The ${queue} queue is ${formatDuration(lag)} behind, with ${plural(due, noun)} due.`, mend));
  }
  if (retrying && retrying.attempts >= worryingAttempts) {
    const { id, attempts, reason } = retrying;
    const text = `The ${noun} ${id} has failed ${attempts} times, and will be tried again: ${reason.replace(/(?<![.!?])$/, '.')}`;
    problems.push(warning(text, `See \`mailyard messages show ${id}\`.`));
  }
  return problems;
}

function failureProblems(noun: 'message' | 'mail', failed: number): Diagnosis[] {
  if (failed === 0) return [];
  const list = `mailyard messages list${noun === 'mail' ? ' --outbound' : ''} --state failed`;
  return [warning(`${plural(failed, noun)} failed.`, `See \`${list}\`, then retry or delete each one.`)];
}

function partialFailureProblems({ failedForSome }: Facts): Diagnosis[] {
  const mend =
    'See `mailyard messages list --outbound`. `mailyard messages retry --outbound --state failed` tries them again.';
  return failedForSome > 0
    ? [warning(`${plural(failedForSome, 'mail')} reached some recipients, and failed for others.`, mend)]
    : [];
}

/** A queue that is behind counts as an error, but leaves the daemon ready, because mail still moves. */
export function isReady({ queues }: Facts, problems: Problem[]): boolean {
  const stopsMail = ({ about, severity }: Problem): boolean =>
    severity === 'error' && ['provenance', 'source', 'transport', 'bodies', 'store'].includes(about);
  return !queues.inbound.stall && !queues.outbound.stall && !problems.some(stopsMail);
}

/** What is known to be wrong, beside the facts of the report. */
interface Findings {
  storeWarnings: Advice[];
  bodyFaults: ErrorReport[];
  pressure: Pressure;
  retention: Retention;
  waiting: Diagnosis[];
  hasSources: boolean;
  /** The problems of the accounts' sources, transports and outboxes. */
  ofAccounts: Problem[];
}

export function problemsOf(
  facts: Facts,
  { storeWarnings, bodyFaults, pressure, retention, waiting, hasSources, ofAccounts }: Findings,
): Problem[] {
  const redis = storeWarnings.map(({ problem, hint }) => warning(problem, hint));
  const bodies = bodyFaults.map((fault) => diagnosisOf(fault));
  const problems = [
    ...about('daemons', daemonProblems(facts, hasSources)),
    ...about('reload', reloadProblems(facts.daemons)),
    ...about('bodies', bodies),
    ...ofAccounts,
    ...about('store', pinnedProblems(facts.usage, pressure)),
    ...about('retention', retentionProblems(pressure, retention)),
    ...about('waiting', waiting),
    ...about('queue', queueProblems('inbound', facts.queues.inbound)),
    ...about('failures', failureProblems('message', facts.messages.failed)),
    ...about('failures', failureProblems('mail', facts.mail.failed)),
    ...about('failures', partialFailureProblems(facts)),
    ...about('store', redis),
  ];
  return ['error', 'warning'].flatMap((severity) => problems.filter((problem) => problem.severity === severity));
}
