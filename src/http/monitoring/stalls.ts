import { formatDuration, plural } from '../../base/words.js';
import { loginHint } from '../../oauth/tokens.js';
import { type Account, keyOf } from '../../outbound/account.js';
import type { Backlog } from '../../store/queue/backlog.js';
import { scoped } from '../../store/scope.js';
import { type Diagnosis, error, type Facts, lostGrant, warning, worryingAttempts } from './diagnosis.js';
import type { QueueName, Stall, TransportStatus } from './report.js';

type Observed = Pick<Facts, 'at' | 'daemons' | 'transport'>;

/** How long each of these conditions may last before it counts as a stall. */
const grace = {
  /** No daemon has the role. One may be restarting. */
  noDaemon: 10_000,
  /** A daemon has the role, and takes nothing. */
  untouched: 60_000,
  /** All active work has been running this long, or no daemon runs at all, as between two runs from cron. */
  busy: 5 * 60_000,
  postponed: 30_000,
};

/**
 * One deferred address says nothing about the relay. This many deferred mails, with none sent meanwhile, point to it.
 */
const manyRetrying = 3;

export const nounOf = (queue: QueueName): string => (queue === 'inbound' ? 'message' : 'mail');

export const transportNeedsLogin = ({ pause }: TransportStatus): boolean => pause?.code === 'login-needed';

/** A brief outage of the relay is not an error yet. */
export function isHealthy({ pause }: Pick<TransportStatus, 'pause'>): boolean {
  return !pause || ((pause.kind === 'outage' || pause.kind === 'unclear') && pause.failures < worryingAttempts);
}

export function transportProblems(
  account: Pick<Account, 'id' | 'isConfigured' | 'transportOwner'>,
  { at, transport, outbox }: Pick<Facts, 'at' | 'transport'> & { outbox: Backlog },
): Diagnosis[] {
  const { type, pause, rateLimit, sentAt = 0, healthy } = transport;
  const waiting = outbox.due + outbox.active;
  const mails = `${plural(waiting, 'mail')} waiting`;
  if (!type) {
    const mend = account.isConfigured
      ? `Add a '${keyOf(account, 'transport')}' to the configuration.`
      : `Give it a 'transport' with \`mailyard accounts update ${account.id}\`.`;
    return waiting > 0 ? [error(`There is no transport, with ${mails}.`, mend)] : [];
  }
  if (transportNeedsLogin(transport))
    return [error(lostGrant('transport'), loginHint(scoped(account.transportOwner.id, 'transport')))];
  if (pause) {
    const { message, problem: cause = message, hint: mend = 'Run `mailyard check`.' } = pause;
    return [
      (healthy ? warning : error)(
        `Sending has been paused for ${formatDuration(at - pause.since)}, with ${mails}: ${cause}`,
        mend,
      ),
    ];
  }
  if (!rateLimit?.freeAt || waiting === 0) return [];
  const { max, per, freeAt } = rateLimit;
  // A per-second limit is reached all the time, and delays nothing for long.
  if (freeAt - at < grace.noDaemon && at - sentAt < grace.noDaemon) return [];
  const text = `The rate limit of ${plural(max, 'mail')} in ${formatDuration(per)} is reached, with ${mails}. The next can go in ${formatDuration(freeAt - at)}.`;
  return [(at - sentAt > grace.busy ? error : warning)(text, 'Wait, or raise transport.rateLimit.')];
}

function whyUntouched(
  queue: QueueName,
  { due, active, lag, idleFor }: Backlog,
  { daemons }: Observed,
): Stall | undefined {
  const role = queue === 'inbound' ? 'handle' : 'send';
  const behind = `The ${queue} queue is ${formatDuration(lag)} behind, with ${plural(due, nounOf(queue))} due`;
  const isServed = daemons.some(({ roles }) => roles.includes(role));
  if (!isServed && active > 0 && idleFor > grace.noDaemon) {
    const text = `A daemon has hung or died with ${plural(active, nounOf(queue))} in hand, and none has taken its place.`;
    return { text, mend: 'Read its log, and restart it.' };
  }
  if (due === 0) return undefined;
  if (!isServed) {
    if (lag <= (daemons.length > 0 ? grace.noDaemon : grace.busy)) return undefined;
    return { text: `${behind}, and no daemon has the ${role} role.`, mend: `Run \`mailyard start --role ${role}\`.` };
  }
  if (lag <= grace.untouched) return undefined;
  if (active === 0)
    return { text: `${behind}, and no daemon takes any.`, mend: "Read the daemon's log, and restart it." };
  if (idleFor <= grace.busy) return undefined;
  const mend =
    queue === 'inbound' ? 'Look for a handler that hangs, or raise handlers.concurrency.' : 'Run `mailyard check`.';
  return { text: `${behind}, and none has been started for ${formatDuration(idleFor)}.`, mend };
}

function whyPutOff(queue: QueueName, { retrying }: Backlog, { at, transport }: Observed): Stall | undefined {
  if (!retrying) return undefined;
  const { id, attempts, reason, failingFor, others } = retrying;
  const mend = `See \`mailyard messages show ${id}\`.`;
  if (queue === 'inbound') {
    // Only a message that is waiting for an unavailable service has a reason but no attempts.
    if (attempts > 0 || failingFor <= grace.postponed) return undefined;
    return { text: `Messages have been postponed for ${formatDuration(failingFor)}.`, cause: reason, mend };
  }
  if (attempts < worryingAttempts || others + 1 < manyRetrying || (transport.sentAt ?? 0) > at - failingFor)
    return undefined;
  return { text: `The relay has put off every mail for ${formatDuration(failingFor)}.`, cause: reason, mend };
}

/**
 * Explains why a queue with waiting work makes no progress. A blocked transport is reported as a problem of its own.
 */
export function stallOf(queue: QueueName, backlog: Backlog, observed: Observed): Stall | undefined {
  const { type, pause, rateLimit } = observed.transport;
  const isHeld = queue === 'outbound' && (!type || pause || rateLimit?.freeAt);
  const hasSender = observed.daemons.some(({ roles }) => roles.includes('send'));
  if (isHeld && (hasSender || !type)) return undefined;
  return whyUntouched(queue, backlog, observed) ?? (isHeld ? undefined : whyPutOff(queue, backlog, observed));
}
