import type { MailboxContext } from '../source.js';
import type { Connection } from './connection.js';

/** A tick is a sixth of `timeout`. A quiet server is probed after one tick, and has three more to answer. */
const ticks = { inTimeout: 6, beforeProbe: 1, forAnswer: 3 };

/**
 * Ends a session that has gone silent within `timeout`, so that another daemon can take the mailbox. imapflow needs
 * twice that long, which will do for a daemon that is alone. Returns the function that stops watching.
 */
export function watchForSilence(
  connection: Connection,
  timeout: number,
  { hasStandby }: Pick<MailboxContext, 'hasStandby'>,
): () => void {
  const tick = timeout / ticks.inTimeout;
  let heard = connection.received;
  let quiet = 0;
  const timer = setInterval(() => {
    const isQuiet = heard > 0 && heard === connection.received;
    heard = connection.received;
    quiet = isQuiet && hasStandby() ? quiet + 1 : 0;
    if (quiet === ticks.beforeProbe) connection.probe();
    if (quiet === ticks.beforeProbe + ticks.forAnswer) connection.giveUp(quiet * tick);
  }, tick);
  return () => clearInterval(timer);
}
