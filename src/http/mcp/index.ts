import type { FastifyError, FastifyRequest } from 'fastify';
import { errorText, StoreUnavailableError } from '../../base/errors.js';
import { type Bearer, findBearer, tokenIn, whyUnknown } from '../access/bearer.js';
import { ApiError } from '../api/errors.js';
import { checkOrigin, isOurHost } from '../console/guard.js';
import type { HttpServices, Pages } from '../pages.js';

const bodyLimit = 2 ** 20;

async function admit(request: FastifyRequest, services: HttpServices): Promise<Bearer> {
  if (!isOurHost(request, services.http))
    throw new ApiError(403, 'Host: Mailyard does not answer by this name. Add it to http.hosts.');
  try {
    checkOrigin(request);
  } catch {
    throw new ApiError(403, 'Origin: a page of another site may not use MCP.');
  }
  const given = tokenIn(request.headers.authorization);
  const bearer = await findBearer(given, services);
  if (!bearer) throw new ApiError(401, whyUnknown(given));
  if (request.method !== 'POST') throw new ApiError(405, 'Use POST. This server keeps no sessions and no streams.');
  return bearer;
}

function refusalOf(error: unknown): ApiError | undefined {
  if (error instanceof ApiError) return error;
  if (error instanceof StoreUnavailableError) return new ApiError(503, error.message);
  const { statusCode = 500 } = error as Partial<FastifyError>;
  if (statusCode === 413) return new ApiError(413, `The body is over the limit of ${bodyLimit} bytes. Send less.`);
  return statusCode < 500 ? new ApiError(statusCode, errorText(error)) : undefined;
}

function webRequestOf({ headers, body }: FastifyRequest): Request {
  const passed = Object.entries(headers).filter(([name]) => /^(?:accept|content-type|mcp-.+)$/.test(name));
  return new Request('http://localhost/mcp', {
    method: 'POST',
    headers: passed.map(([name, value]): [string, string] => [name, String(value)]),
    body: body as string | undefined,
  });
}

/** Serves MCP at /mcp. The SDK is loaded by the first request that is admitted. */
export const mcpPages: Pages = async (app, services) => {
  const bearers = new WeakMap<FastifyRequest, Bearer>();
  // This runs before any of the body is read.
  app.addHook('onRequest', async (request, reply) => {
    reply.headers({ 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' });
    bearers.set(request, await admit(request, services));
  });
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'string' }, (_request, body, done) => done(null, body));
  app.setErrorHandler((error, _request, reply) => {
    const refusal = refusalOf(error);
    if (!refusal) services.log.error({ err: error }, 'an MCP request failed');
    const { status, message } = refusal ?? new ApiError(500, "Mailyard failed. The daemon's log says why.");
    if (status === 401) reply.header('www-authenticate', 'Bearer');
    if (status === 405) reply.header('allow', 'POST');
    // Closing under a client that is still uploading would show it a broken pipe in place of this answer.
    if (status === 413) reply.removeHeader('connection');
    return reply.code(status).send({ jsonrpc: '2.0', id: null, error: { code: -32000, message } });
  });
  app.all('/mcp', { bodyLimit }, async (request, reply) => {
    const { answer } = await import('./server.js');
    const { status, headers, body } = await answer(webRequestOf(request), bearers.get(request) as Bearer, services);
    const type = headers.get('content-type');
    if (type) reply.type(type);
    return reply.code(status).send(body.length > 0 ? body : undefined);
  });
};
