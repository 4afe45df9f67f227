import { isUtf8 } from 'node:buffer';
import type { FastifyRequest } from 'fastify';
import { errorText } from '../../base/errors.js';
import { whyTooManyValues } from '../../base/json.js';
import { ApiError, wrongType } from './errors.js';

/** Unlike fastify's own parser, this takes an empty body, and refuses bytes that would go out as garbled text. */
export async function readJson({ headers }: FastifyRequest, body: Buffer): Promise<unknown> {
  if (body.length === 0) return undefined;
  if (!/^application\/json\s*(;|$)/i.test(headers['content-type'] ?? '')) throw wrongType();
  if (!isUtf8(body)) throw new ApiError(400, 'The body is not valid UTF-8. Encode the JSON as UTF-8.');
  const excess = whyTooManyValues(body);
  if (excess) throw new ApiError(413, `The body ${excess}`);
  try {
    // TextDecoder drops a byte order mark.
    return JSON.parse(new TextDecoder().decode(body));
  } catch (error) {
    throw new ApiError(400, `The body is not valid JSON: ${errorText(error)}`);
  }
}

export function objectIn({ body }: FastifyRequest): object {
  if (typeof body === 'object' && body !== null && !Array.isArray(body)) return body;
  throw new ApiError(400, 'The body must be one JSON object.');
}
