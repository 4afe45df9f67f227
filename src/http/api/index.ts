import type { FastifyInstance } from 'fastify';
import type { HttpServices, Pages } from '../pages.js';
import { checkToken } from './access.js';
import { accountOperations } from './accounts.js';
import { readJson } from './body.js';
import { connectLinkOperations } from './connect-link.js';
import { decisionOperations } from './decisions.js';
import { erasureOperations } from './erase.js';
import { ApiError, answerError } from './errors.js';
import { recordOperations } from './records.js';
import { sendingOperations } from './sending.js';
import { suppressionOperations } from './suppressions.js';
import { threadOperations } from './threads.js';
import { tokenOperations } from './tokens.js';

async function addApi(api: FastifyInstance, services: HttpServices): Promise<void> {
  // This runs before any of the body is read, and for unknown paths too.
  api.addHook('onRequest', async (request, reply) => {
    reply.headers({ 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' });
    await checkToken(request, services);
  });
  api.removeAllContentTypeParsers();
  api.addContentTypeParser('*', { parseAs: 'buffer' }, readJson);
  api.setErrorHandler((error, request, reply) => answerError(error, request, reply, services.log));
  api.setNotFoundHandler(async () => {
    throw new ApiError(404, 'There is no such method and path. GET /api/openapi.json lists them all.');
  });

  const groups = [
    sendingOperations,
    threadOperations,
    recordOperations,
    decisionOperations,
    suppressionOperations,
    erasureOperations,
    accountOperations,
    connectLinkOperations,
    tokenOperations,
  ];
  const operations = groups.flatMap((group) => group(services));
  for (const { method, path, bodyLimit, status, run } of operations) {
    api.route({
      method,
      url: path,
      bodyLimit,
      handler: (request, reply) => run(request, reply.code(status)),
    });
  }
  api.get('/openapi.json', async () => (await import('./openapi.js')).describeApi(operations));
}

export const apiPages: Pages = async (app, services) => {
  await app.register((api) => addApi(api, services), { prefix: '/api' });
};
