import { formatDuration, plural } from '../../base/words.js';
import type { RefusedAction } from '../../store/accounts/survey.js';
import type { DaemonInfo } from '../../store/leases/heartbeat.js';
import type { Backlog } from '../../store/queue/backlog.js';
import type { Line } from '../../store/queue/route-lines.js';
import { type Diagnosis, warning } from './diagnosis.js';

/** A wait this short is normal in any backlog, and is not reported. */
const maxUnremarkedMs = 5000;

/** A look at a mailbox and a review both take a moment. */
const maxClearanceMs = 10_000;

export const isLongUncleared = ({ uncleared }: Pick<Backlog, 'uncleared'>): boolean =>
  (uncleared?.waitedFor ?? 0) > maxClearanceMs;

/** Conditional mail waits on purpose while an answer may be unread, so this is no stall. */
export function clearanceProblems(outbox: Backlog, daemons: DaemonInfo[]): Diagnosis[] {
  if (!outbox.uncleared || !isLongUncleared(outbox)) return [];
  const { count, waitedFor, source } = outbox.uncleared;
  const lead = `${plural(count, 'mail')} that an answer would withdraw ${count === 1 ? 'has' : 'have'} waited ${formatDuration(waitedFor)}`;
  const has = (role: 'fetch' | 'send'): boolean => daemons.some(({ roles }) => roles.includes(role));
  // It is a daemon that sends which makes the reviews and asks for the looks.
  if (!has('send'))
    return [warning(`${lead}, and no daemon checks for that answer.`, 'Run `mailyard start --role send`.')];
  if (!source)
    return [
      warning(`${lead} to be checked for that answer.`, 'Read the log of the daemon that sends, which says why.'),
    ];
  const mend = has('fetch') ? 'Run `mailyard check`, and read the log.' : 'Run `mailyard start --role fetch`.';
  return [warning(`${lead} for a look at the source ${source}, where that answer may lie.`, mend)];
}

export function refusalProblems(refusal?: RefusedAction): Diagnosis[] {
  if (!refusal) return [];
  const { id, reason, at } = refusal;
  const text = `The message ${id} was not flagged or moved, ${formatDuration(Date.now() - at)} ago: ${reason}`;
  return [warning(text, `See \`mailyard messages show ${id}\`. This warning ends after a day.`)];
}

export function loopProblems(held: number): Diagnosis[] {
  if (held === 0) return [];
  const text = `The guard against loops holds ${plural(held, 'message')}, since each of our mails seems to get an answer.`;
  const fix =
    'See `mailyard messages list --state held`. Retry what is no loop, and give a robot a route that sends nothing.';
  return [warning(text, fix)];
}

export function handlerProblems(lines: Line[], overruns: string[]): Diagnosis[] {
  const problems = lines
    .filter(({ count, since }) => count > 0 && Date.now() - since > maxUnremarkedMs)
    .map(({ route, count, since }) =>
      warning(
        `The route '${route}' has ${plural(count, 'message')} waiting for a place, the first for ${formatDuration(Date.now() - since)}.`,
        'Look for a handler or a webhook that hangs, or raise its concurrency.',
      ),
    );
  const [first] = overruns;
  if (!first) return problems;
  const text = `The handlers of ${plural(overruns.length, 'message')} have timed out and are still running, so their conversations wait.`;
  return [...problems, warning(text, `See \`mailyard messages show ${first}\`.`)];
}
