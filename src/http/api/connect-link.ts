import { z } from 'zod';
import { type ConnectLink, connectLinkOptions, makeConnectLink } from '../../accounts/connect/link.js';
import type { HttpServices } from '../pages.js';
import { objectIn } from './body.js';
import { type Operation, paramOf } from './operation.js';

export const connectLinkRequest = connectLinkOptions;

export const connectLink = z.object({
  url: z.string().describe('Whoever has it can connect a mailbox as this account, once.'),
  expiresAt: z.number(),
}) satisfies z.ZodType<ConnectLink>;

export function connectLinkOperations(services: HttpServices): Operation[] {
  return [
    {
      name: 'createConnectLink',
      summary: "Make a link to a page on which a mailbox's owner connects it as this account, or reconnects it.",
      method: 'POST',
      path: '/accounts/:id/connect-link',
      body: connectLinkRequest,
      status: 201,
      answer: connectLink,
      refusals: { 400: 'A key is wrong.', 409: 'The account is in the configuration, or secretKeys is missing.' },
      run: (request) =>
        makeConnectLink(services, paramOf(request, 'id'), request.body === undefined ? {} : objectIn(request)),
    },
  ];
}
