import { errorText, PostponedError } from '../../../base/errors.js';
import { type MessageRecord, withEvent, withState } from '../../../store/records/record.js';
import type { Screen } from '../../services.js';
import type { SpamSettings } from './settings.js';
import { scoreMessage } from './spamd.js';

function hold(record: MessageRecord, why: string): MessageRecord {
  const reason = `Held as spam: ${why}. Mark it as not spam in the console to release it.`;
  return withState({ ...record, spam: { ...record.spam, held: true } }, 'ignored', reason);
}

/**
 * Scores each message, and quarantines those that reach the threshold. `deadline` is the screen's time limit. The
 * request to spamd must time out before it, or a silent spamd would count as a failed attempt.
 */
export function spamScreen(spam: SpamSettings, deadline: number): Screen {
  const settings = { ...spam, timeout: Math.min(spam.timeout, Math.round(deadline * 0.8)) };
  return async (message, record, log) => {
    if (record.spam?.verdict === 'spam') return hold(record, 'a person marked it so');
    // A message that has passed is not scored again when its handler is retried.
    if (record.spam && !record.spam.held) return record;
    try {
      const { score, threshold } = await scoreMessage(settings, message.raw);
      const scored = { ...record, spam: { score, held: false } };
      return score >= threshold ? hold(scored, `it scored ${score}, and the threshold is ${threshold}`) : scored;
    } catch (error) {
      const problem = `spamd at ${spam.host}:${spam.port} is away (${errorText(error)}).`;
      if (spam.whenAway === 'wait') throw new PostponedError(`${problem} Start it, or set spam.whenAway to 'pass'.`);
      if (record.spam?.held) return hold(record, `it scored ${record.spam.score}`);
      log.warn(`${problem} The message passes unscored.`);
      return withEvent({ ...record, spam: { held: false } }, 'not scored', problem);
    }
  };
}
