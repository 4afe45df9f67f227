import type { Logger } from 'pino';
import { errorText, InputError, StoreUnavailableError } from '../../base/errors.js';
import type { FormKeys } from '../../store/forms.js';
import { overLimit } from '../errors.js';
import type { FormErrors } from '../form.js';
import { OverLimitError } from '../input.js';
import { decoyId, type Intake, isTrapped, storeSubmission, type Visit } from '../intake.js';
import { validateTree } from '../validate.js';
import { spend } from './guards.js';
import { RequestError } from './request-error.js';

/** What serves the forms of one daemon. */
export interface Endpoint extends Intake {
  repeats: FormKeys;
  log: Logger;
}

export interface Failure {
  status: number;
  errors: FormErrors;
  retryAfter?: number;
}

/** Validates a whole form and stores it. */
export async function takeSubmission(
  endpoint: Endpoint,
  visit: Visit,
  tree: unknown,
): Promise<{ id: string } | Failure> {
  const result = isTrapped(visit.form, tree) ? undefined : await validateTree(visit.form, tree, visit.language);
  if (result && !result.ok) return { status: 422, errors: result.errors };
  await spend(endpoint.repeats, visit, 'submission');
  if (result) return { id: await storeSubmission(endpoint, visit, tree, result.values) };
  endpoint.log.info({ form: visit.name }, 'dropped a submission that filled the honeypot');
  return { id: decoyId() };
}

/** What a visitor is told of an error. Ours, and those of the form's own rules, go to the log alone. */
export function failureOf(error: unknown, { name, form, language }: Visit, log: Logger): Failure {
  const whole = (status: number, text: string, retryAfter?: number): Failure => ({
    status,
    errors: { '': [text] },
    retryAfter,
  });
  if (error instanceof RequestError) return whole(error.status, error.message, error.retryAfter);
  if (error instanceof OverLimitError) {
    return {
      status: ['size', 'text', 'files'].includes(error.limit) ? 413 : 422,
      errors: overLimit(error, form, language),
    };
  }
  if (error instanceof InputError && error.field === 'step') return whole(400, error.message);
  const isAway = error instanceof StoreUnavailableError;
  log.error({ form: name, ...(isAway ? { reason: errorText(error) } : { err: error }) }, 'could not take a submission');
  return isAway ? whole(503, language.say('unavailable'), 5) : whole(500, language.say('unavailable'));
}
