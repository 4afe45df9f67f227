import type { Problem, Status } from './report.js';

/** All of the report that problems are judged from. */
export type Facts = Omit<Status, 'problems' | 'ready'>;

export type Diagnosis = Omit<Problem, 'about'>;

export const error = (text: string, mend: string): Diagnosis => ({ severity: 'error', text, mend });
export const warning = (text: string, mend: string): Diagnosis => ({ severity: 'warning', text, mend });

/** Fewer failures than this may well pass by themselves. */
export const worryingAttempts = 3;

export const lostGrant = (owner: string): string => `The ${owner} has no valid OAuth2 grant.`;

/** Our errors end with their mend. This separates the two. */
export function splitMend(message: string, fallback: string): [text: string, mend: string] {
  const [, text, mend] = /^(.+[.!?]) ([A-Z].+)$/s.exec(message) ?? [];
  return text && mend ? [text, mend] : [message, fallback];
}
