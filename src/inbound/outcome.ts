import { errorText, PermanentError, PostponedError, StoreUnavailableError } from '../base/errors.js';
import { backoff } from '../base/time.js';
import { LimitError } from '../message/limits.js';
import type { Message, MessageKind } from '../message/message.js';
import type { RouteLimits } from '../routing/options.js';
import { type MessageRecord, maxListed, withEvent, withSetback, withState } from '../store/records/record.js';
import type { Work } from './plan.js';
import type { InboundSettings } from './settings.js';
import { AwayError } from './webhook/away.js';

const maxWaitMs = 3_600_000;

/** An application may be down for a whole night, so a webhook's attempts span about a day. */
const usualAttempts = { handler: 10, webhook: 32 };

/** An unavailable application is retried at least every five minutes, for about three days. */
const whileAway = { maxWaitMs: 300_000, maxTries: 1000 };

/** A record keeps this many of the routes that passed it over. The route tester shows them all. */
const maxMisses = 8;

const routesByKind: Record<MessageKind, string> = {
  normal: '',
  bounce: 'on.bounce()',
  'auto-reply': 'on.autoReply()',
  complaint: 'on.complaint()',
  receipt: 'on.receipt()',
};

/** Replaces the rough subject and addresses that were noted on arrival with the decoded ones. */
export function described(record: MessageRecord, message: Message): MessageRecord {
  return {
    ...record,
    subject: message.subject.slice(0, 1000),
    from: message.from?.address.slice(0, 500) ?? '',
    to: message.recipients.slice(0, maxListed).map(({ address }) => address.slice(0, 500)),
    kind: message.kind,
    automaticReason: message.automaticReason,
  };
}

/** Gives a final state to a message that has no handler to run. */
export function unmatched(record: MessageRecord, { kind }: Message, plan: Work): MessageRecord {
  if (record.runs.some((run) => run.done)) return withState(record, 'handled');
  if (plan.duplicateOf)
    return withState(record, 'ignored', `It is a copy of ${plan.duplicateOf}, which took the same route.`);
  const passed = { ...record, misses: plan.misses(maxMisses) };
  if (record.sentByHand)
    return withState(passed, 'ignored', 'A colleague sent it, and no on.sentByHand() route takes it.');
  if (kind !== 'normal')
    return withState(passed, 'ignored', `Its kind is ${kind}, and no ${routesByKind[kind]} route takes it.`);
  return withState(passed, 'unrouted', plan.refusal ? `No route matches: ${plan.refusal}.` : 'No route matches.');
}

const waiting = 'waiting for its route';

/** Whether a message has been in its route's line or has had an attempt, and so is older than those now in the line. */
export const hasWaited = ({ history, attempts }: MessageRecord): boolean =>
  attempts > 0 || history.at(-1)?.event === waiting;

export function inLine(record: MessageRecord, route: string): MessageRecord {
  const lined = { ...record, nextAttemptAt: undefined };
  return record.history.at(-1)?.event === waiting
    ? lined
    : withEvent(lined, waiting, `All places of '${route}' are taken.`);
}

function isPermanent(error: unknown): boolean {
  // The name is checked too, since a handler may import another copy of this package.
  return error instanceof PermanentError || error instanceof LimitError || (error as Error)?.name === 'PermanentError';
}

/** Whether something that handling relies on is away, which is no fault of the message. */
export function isPostponement(error: unknown): boolean {
  return error instanceof PostponedError || error instanceof StoreUnavailableError;
}

/** The longer a message has been postponed, the less often it is tried. */
function postponed(record: MessageRecord, reason: string): MessageRecord {
  const last = record.history.at(-1);
  const since = last?.event === 'postponed' ? last.at : undefined;
  const nextAttemptAt = Math.round(Date.now() + Math.min(1000 + (since ? (Date.now() - since) / 10 : 0), 60_000));
  return since ? { ...record, reason, nextAttemptAt } : withSetback(record, 'postponed', reason, nextAttemptAt);
}

/** How many tries a message gets on these routes. */
export function attemptsOn(routes: (RouteLimits & { handler: object })[], { handlers }: InboundSettings): number {
  const own = routes.map(
    ({ attempts, handler }) =>
      attempts ?? handlers.attempts ?? usualAttempts['isWebhook' in handler ? 'webhook' : 'handler'],
  );
  return own.length > 0 ? Math.max(...own) : (handlers.attempts ?? usualAttempts.handler);
}

/** Schedules a retry because the application is unavailable. This uses up none of the message's attempts. */
function excused(before: MessageRecord, errors: AwayError[], reason: string, firstWait: number): MessageRecord {
  const asked = Math.max(...errors.map(({ retryAt }) => retryAt));
  if (!errors.some(({ wasAsked }) => wasAsked)) return withSetback(before, 'delayed', reason, asked);
  const record = { ...before, attempts: before.attempts + 1, excused: (before.excused ?? 0) + 1 };
  const nextAttemptAt = Math.max(asked, Date.now() + backoff(record.attempts, firstWait, whileAway.maxWaitMs));
  return withSetback(record, `attempt ${record.attempts} failed`, reason, nextAttemptAt);
}

/**
 * Returns the record after an attempt that threw `errors`: queued for a retry, or failed if it has no attempts left.
 */
export function afterErrors(
  before: MessageRecord,
  errors: unknown[],
  { settings, blank }: { settings: InboundSettings; blank(text: string): string },
  maxAttempts: number,
): MessageRecord {
  const reason = blank(errors.map(errorText).join('\n')).slice(0, 2000);
  if (errors.some(isPostponement)) return postponed(before, reason);
  const away = errors.filter((error) => error instanceof AwayError);
  if (away.length === errors.length && maxAttempts > 0 && (before.excused ?? 0) < whileAway.maxTries) {
    return excused(before, away, reason, settings.handlers.backoff);
  }
  const traces = errors.map(
    (error) => (error instanceof Error && !isPermanent(error) && error.stack) || errorText(error),
  );
  const detail = blank(traces.join('\n'));
  const record = { ...before, attempts: before.attempts + 1 };
  const counted = record.attempts - (record.excused ?? 0);
  if (errors.every(isPermanent) || counted >= maxAttempts || away.length === errors.length) {
    const isPastLimits = errors.every((error) => error instanceof LimitError) || undefined;
    return withState({ ...record, isPastLimits }, 'failed', reason, detail);
  }
  const nextAttemptAt = Date.now() + backoff(counted, settings.handlers.backoff, maxWaitMs);
  return withSetback(record, `attempt ${record.attempts} failed`, reason, nextAttemptAt, detail);
}
