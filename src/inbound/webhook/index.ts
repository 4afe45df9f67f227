import { z } from 'zod';
import { ConfigError, InputError } from '../../base/errors.js';
import { delay, setting } from '../../base/fields.js';
import { jsonBytes } from '../../base/json.js';
import { examine } from '../../base/validation.js';
import { readInTurns } from '../../message/in-turns.js';
import { type Power, powerList } from '../../store/api-tokens.js';
import { applyAnswer } from './answer.js';
import { payloadOf, type WebhookContext } from './payload.js';
import { post, problemAt } from './request.js';

interface WebhookOptions {
  /** Signs each request per Standard Webhooks: `whsec_` and a key in base64, or any other text. */
  secret?: string | undefined;
  /** How long to wait for the answer; '30s' by default. */
  timeout?: string;
  /** Lets a 2xx answer hold JSON that does what a handler can: `{ reply, send, forward, approve, cancel, mailbox }`. */
  respond?: boolean;
  /** With 'links', each attachment has a `path` in the API in place of its `content`. */
  attachments?: 'content' | 'links';
  /** Adds the turns of the message's conversation to the payload. */
  conversation?: boolean;
  /** Adds a token for the API and MCP to the payload. It is for that conversation only, and is good for an hour. */
  token?: { can: readonly Power[] };
}

const isHttpUrl = (text: string): boolean => URL.canParse(text) && /^https?:$/.test(new URL(text).protocol);

/**
 * The keys to sign with. A verifier that is handed a secret with no prefix reads it as base64 where it can, unless it
 * is told that the secret is raw. The standard allows several signatures, so each reading gets its own.
 */
function keysOf(secret: string): Buffer[] {
  const encoded = secret.trim().replace(/^whsec_/, '');
  const decoded = Buffer.from(encoded, 'base64');
  const isBase64 = decoded.length > 0 && /^[a-z0-9+/]+={0,2}$/i.test(encoded);
  const keys = isBase64 ? [decoded] : [];
  return secret.trim().startsWith('whsec_') ? keys : [Buffer.from(secret), ...keys];
}

const schema = z.strictObject({
  url: setting.refine(isHttpUrl, "write a URL such as 'https://app.example.com/mail'").transform((url) => new URL(url)),
  // An unset variable must not turn signing off unnoticed, so `undefined` is not the same as left out.
  secret: setting
    .refine((secret) => secret.trim() !== '', 'is empty: give it a value')
    .transform(keysOf)
    .refine((keys) => keys.length > 0, "must go on in base64 after 'whsec_'")
    .exactOptional(),
  timeout: delay.prefault('30s'),
  respond: z.boolean().default(false),
  attachments: z.enum(['content', 'links']).default('content'),
  conversation: z.boolean().default(false),
  token: z.strictObject({ can: powerList }).optional(),
});

/**
 * A handler that posts the message, or the event of `on.delivery()` or `on.accountChange()`, to your application as JSON.
 * Any answer but 2xx is a failure, and is retried under the same `webhook-id`.
 *
 * @example
 * on.reply('comment').handle(webhook('https://app.example.com/mail', { secret: process.env.WEBHOOK_SECRET }));
 */
export function webhook(
  url: string | URL | undefined,
  options: WebhookOptions = {},
): (context: WebhookContext) => Promise<void> {
  if (typeof options !== 'object') throw new ConfigError('webhook(): give the options as { secret, timeout }.');
  const checked = examine(schema, { ...options, url: url instanceof URL ? url.href : url });
  if ('problems' in checked) throw new ConfigError(`webhook(): ${checked.problems[0]?.message}`);
  const endpoint = checked.value;
  const handler = async (context: WebhookContext): Promise<void> => {
    if ('message' in context) await readInTurns(context.message);
    const payload = await jsonBytes(await payloadOf(context, endpoint));
    const answer = await post(endpoint, context.id, payload, context.signal);
    try {
      if (answer) await applyAnswer(answer, context);
    } catch (error) {
      // An InputError would be final, but the application may be fixed before the next attempt.
      throw error instanceof InputError
        ? new Error(problemAt(endpoint, `gave a wrong answer. ${error.message}`))
        : error;
    }
  };
  return Object.assign(handler, { isWebhook: true });
}
