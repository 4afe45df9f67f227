import type { ErrorReport } from '../../base/errors.js';
import type { Problem, Status } from './report.js';

/** The parts of the status report from which problems are diagnosed. */
export type Facts = Omit<Status, 'problems' | 'ready'>;

export type Diagnosis = Omit<Problem, 'about'>;

export const error = (text: string, mend: string): Diagnosis => ({ severity: 'error', text, mend });
export const warning = (text: string, mend: string): Diagnosis => ({ severity: 'warning', text, mend });

export const about = (topic: Problem['about'], found: Diagnosis[]): Problem[] =>
  found.map((each) => ({ about: topic, ...each }));

/** Fewer failures than this may well pass by themselves. */
export const worryingAttempts = 3;

export const lostGrant = (owner: string): string => `The ${owner} has no valid OAuth2 grant.`;

/** Turns a stored error into an error in the status report. `lead` is put before its text. */
export function diagnosisOf(
  { message, problem = message, hint = 'Run `mailyard check`.', code, serverReply }: ErrorReport,
  lead = '',
): Diagnosis {
  return { ...error(lead + problem, hint), code, serverReply };
}
