import type { Logger } from 'pino';
import { StoreUnavailableError } from '../../base/errors.js';
import { pause } from '../../base/time.js';
import type { Services } from '../services.js';
import { type Problem, readStatus } from './status.js';

const interval = 30_000;
const reminderAfter = 15 * 60_000;

/**
 * A problem is identified by its hint, which stays the same while its figures change. Queue problems use their index,
 * since their hint names whichever record has failed most often.
 */
const keyOf = ({ about, account, severity, mend }: Problem, index: number): string =>
  `${about} ${account} ${severity} ${about === 'queue' ? index : mend}`;

const holdsMailUp = ({ about, severity }: Problem): boolean =>
  severity === 'error' || ['account', 'transport', 'waiting', 'retention', 'filing'].includes(about);

/** Returns a function that logs each problem that delays mail: when it appears, periodically, and when it clears. */
export function problemLogger(log: Logger): (problems: Problem[]) => void {
  const known = new Map<string, { about: Problem['about']; account?: string; loggedAt: number }>();
  return (problems) => {
    const lasting = problems.filter(holdsMailUp);
    const ofQueues = lasting.filter(({ about }) => about === 'queue');
    const current = new Map(lasting.map((problem) => [keyOf(problem, ofQueues.indexOf(problem)), problem]));
    for (const [key, { about, account }] of known) {
      if (current.has(key)) continue;
      known.delete(key);
      // Only some of the accounts in trouble are listed, so one that has left the list may not have recovered.
      if (
        about !== 'account' &&
        ![...current.values()].some((other) => other.about === about && other.account === account)
      )
        log.info({ about, account }, 'the problem has passed');
    }
    for (const [key, { about, account, severity, text, mend }] of current) {
      if (Date.now() - (known.get(key)?.loggedAt ?? 0) < reminderAfter) continue;
      known.set(key, { about, account, loggedAt: Date.now() });
      const line = about === 'filing' ? 'a message was not filed' : 'mail is held up';
      log[severity === 'error' ? 'error' : 'warn']({ about, account, reason: text, mend }, line);
    }
  };
}

/** Polls the status until `signal` aborts. A stall produces no events, so nothing else would log it. */
export async function watchForStalls({ store, settings, accounts, log }: Services, signal: AbortSignal): Promise<void> {
  const logProblems = problemLogger(log);
  for (await pause(interval, signal); !signal.aborted; await pause(interval, signal)) {
    try {
      logProblems((await readStatus(store, settings, accounts)).problems);
    } catch (err) {
      if (!(err instanceof StoreUnavailableError)) log.error({ err }, 'the status cannot be read');
    }
  }
}
