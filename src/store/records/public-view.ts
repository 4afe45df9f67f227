import { accountIdOf } from '../scope.js';
import type { AnyRecord } from './record.js';

/** A record as users see it: no bookkeeping, and times in ISO 8601. */
export function publicView({ version, job, ...record }: AnyRecord): Record<string, unknown> {
  const time = (at?: number): string | undefined => (at === undefined ? undefined : new Date(at).toISOString());
  return {
    ...record,
    createdAt: time(record.createdAt),
    updatedAt: time(record.updatedAt),
    nextAttemptAt: time(record.nextAttemptAt),
    history: record.history.map((event) => ({ ...event, at: time(event.at) })),
    ...(record.type === 'message' && { runs: record.runs.map(({ answers, isNamed, ...run }) => run) }),
    type: undefined,
    account: accountIdOf(record),
    afterDelivery: undefined,
    failingSince: undefined,
    suspectedAt: undefined,
    formerMail: undefined,
    wasScheduled: undefined,
    personsWords: undefined,
    heldFor: undefined,
    sideThreadId: undefined,
    speaker: undefined,
    isPastLimits: undefined,
    excused: undefined,
    token: undefined,
    deferredSince: undefined,
    unanswered: undefined,
    inDoubtSince: undefined,
    replay: undefined,
    excerpt: undefined,
    receivedAt: undefined,
    run: undefined,
    release: undefined,
    approval: undefined,
    drafter: undefined,
    isClaimed: undefined,
    mayHaveLeft: undefined,
    unlessAnswered: record.type === 'mail' && record.unlessAnswered ? true : undefined,
    version: record.state === 'draft' ? version : undefined,
  };
}
