import { createHash } from 'node:crypto';
import { InputError } from '../base/errors.js';
import type { Idempotency } from '../store/records/mail.js';
import type { Cause } from './compose/cause.js';
import type { MailRequest } from './compose/requests.js';

/** The order of an object's keys means nothing in JSON, and many encoders vary it. */
function withSortedKeys(_key: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([one], [other]) => (one < other ? -1 : 1)));
}

function jsonOf(mail: object): string {
  try {
    return JSON.stringify(mail, (_, value) => (typeof value === 'bigint' ? String(value) : value));
  } catch {
    throw new InputError('data', 'is circular or nested too deeply. With an idempotency key it must be plain JSON.');
  }
}

/** Computes the digest that distinguishes a repeat of this request from a different request with the same key. */
export function idempotencyOf(key: string, request: MailRequest, cause?: Cause): Idempotency {
  const { origin, all, quote } = request;
  const { attachments = [], account: _account, ...mail } = request.mail;
  const digestOf = (json: string): string => {
    const hash = createHash('sha256').update(json);
    for (const { content, ...facts } of attachments)
      hash.update(JSON.stringify([facts, content.length])).update(content);
    if (cause) hash.update(JSON.stringify([origin, cause.id, all, quote]));
    return hash.digest('hex');
  };
  const json = jsonOf(mail);
  return { key, digest: digestOf(JSON.stringify(JSON.parse(json, withSortedKeys))), formerDigest: digestOf(json) };
}
