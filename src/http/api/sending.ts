import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { validate } from '../../base/validation.js';
import { forwardBody, mailBody, mailFromJson, replyBody } from '../../outbound/mail-json.js';
import { type Mailer, replyAddressSchema } from '../../outbound/mailer.js';
import type { HttpServices } from '../pages.js';
import { mailerOf } from './access.js';
import { receipt, replyAddress } from './answers.js';
import { objectIn } from './body.js';
import { type Operation, paramOf } from './operation.js';

const sendHeaders = z.object({
  'Idempotency-Key': z
    .string()
    .refine((key) => key.length > 0 && key.length <= 255, 'write 1 to 255 characters')
    .describe('Up to 255 characters. A repeat within a week gets the first answer, and sends nothing more.')
    .optional(),
});

/** The body limit is the attachment budget, plus room for JSON's escapes and for the text. */
const bodyLimitFor = (attachmentBudget: number): number => Math.ceil(attachmentBudget * 1.5) + 2 * 2 ** 20;

function optionsOf({ headers }: FastifyRequest): { idempotencyKey?: string } {
  return {
    idempotencyKey: validate(sendHeaders, { 'Idempotency-Key': headers['idempotency-key'] })['Idempotency-Key'],
  };
}

const mailIn = <Of extends object>(request: FastifyRequest): Of => mailFromJson(objectIn(request));

export function sendingOperations(services: HttpServices): Operation[] {
  const { settings } = services;
  const invalid = { 400: 'A field is wrong.', 413: 'The body is too large.', 415: 'The body is not application/json.' };
  const queueing = {
    method: 'POST',
    headers: sendHeaders,
    bodyLimit: bodyLimitFor(settings.sending.attachmentBudget),
    status: 202,
    answer: receipt,
    refusals: { ...invalid, 409: 'The Idempotency-Key was used for other mail.' },
  } as const;
  const refusals = {
    ...queueing.refusals,
    404: 'There is no message with this id.',
    422: 'The message is past the limits.',
  };
  return [
    {
      ...queueing,
      name: 'send',
      summary: 'Queue a mail. The answer comes once it is durable.',
      path: '/send',
      body: mailBody,
      run: async (request) => (await mailerOf(request, services)).send(mailIn(request), optionsOf(request)),
    },
    {
      ...queueing,
      name: 'reply',
      summary: "Answer a stored message as its handler would, in the message's thread.",
      path: '/messages/:id/reply',
      body: replyBody,
      refusals,
      run: async (request) =>
        (await mailerOf(request, services)).reply(paramOf(request, 'id'), mailIn(request), optionsOf(request)),
    },
    {
      ...queueing,
      name: 'forward',
      summary: 'Pass a stored message on as its handler would.',
      path: '/messages/:id/forward',
      body: forwardBody,
      refusals,
      run: async (request) =>
        (await mailerOf(request, services)).forward(paramOf(request, 'id'), mailIn(request), optionsOf(request)),
    },
    {
      name: 'openThread',
      summary: 'Get a reply address and a References value for mail that you send yourself.',
      method: 'POST',
      path: '/threads',
      body: replyAddressSchema,
      status: 201,
      answer: replyAddress,
      refusals: invalid,
      run: async (request) =>
        (await mailerOf(request, services)).openThread(objectIn(request) as Parameters<Mailer['openThread']>[0]),
    },
  ];
}
