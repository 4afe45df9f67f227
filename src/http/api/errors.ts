import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify';
import type { Logger } from 'pino';
import { AccountConflictError } from '../../accounts/manager.js';
import { ConfigError, DamagedRecordError, errorText, InputError, StoreUnavailableError } from '../../base/errors.js';
import { LimitError } from '../../message/limits.js';
import { MailConflictError } from '../../outbound/decisions.js';
import { UnknownRecordError } from '../../outbound/stored-cause.js';
import { IdempotencyError } from '../../store/records/mail.js';
import { ForbiddenError } from '../../threads/access.js';

const retryAfterSeconds = 5;

/** A request that the API turns down. */
export class ApiError extends Error {
  constructor(
    readonly status: number,
    message: string,
    /** The body's field, the parameter or the header at fault, when it is one. */
    readonly field = '',
  ) {
    super(message);
  }
}

export const wrongType = (): ApiError => new ApiError(415, "Content-Type: must be 'application/json'", 'Content-Type');

/** Converts an error for the client. Returns undefined if the error is Mailyard's own fault. */
function apiErrorOf(error: unknown, { routeOptions }: FastifyRequest): ApiError | undefined {
  if (error instanceof ApiError) return error;
  if (error instanceof IdempotencyError || error instanceof AccountConflictError || error instanceof MailConflictError)
    return new ApiError(409, error.message, error.field);
  if (error instanceof ForbiddenError) return new ApiError(403, error.message, error.field);
  if (error instanceof UnknownRecordError) return new ApiError(404, error.message, error.field);
  if (error instanceof InputError) return new ApiError(400, error.message, error.field);
  if (error instanceof ConfigError) return new ApiError(409, error.message);
  if (error instanceof DamagedRecordError) return new ApiError(404, error.message);
  if (error instanceof LimitError) return new ApiError(422, error.message);
  if (error instanceof StoreUnavailableError) return new ApiError(503, error.message);
  const { statusCode = 500 } = error as Partial<FastifyError>;
  if (statusCode === 413) {
    const hint = /\/(send|reply|forward)$/.test(routeOptions.url ?? '')
      ? 'Send less, or raise sending.attachmentBudget.'
      : 'Send less.';
    return new ApiError(413, `The body is over the limit of ${routeOptions.bodyLimit} bytes. ${hint}`);
  }
  if (statusCode === 415) return wrongType();
  return statusCode < 500 ? new ApiError(statusCode, errorText(error)) : undefined;
}

export function answerError(error: unknown, request: FastifyRequest, reply: FastifyReply, log: Logger): FastifyReply {
  const refusal = apiErrorOf(error, request);
  if (!refusal) log.error({ err: error, path: request.routeOptions.url }, 'an API request failed');
  const { status, message, field } = refusal ?? new ApiError(500, "Mailyard failed. The daemon's log says why.");
  if (status === 401) reply.header('www-authenticate', 'Bearer');
  if (status === 503) reply.header('retry-after', retryAfterSeconds);
  // Closing under a client that is still uploading would show it a broken pipe in place of this answer.
  if (status === 413) reply.removeHeader('connection');
  return reply.code(status).send({ error: message, field: field || undefined });
}
