import Fastify, { type FastifyError, type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify';
import { ConfigError, errorText } from '../base/errors.js';
import type { Part } from '../base/part.js';
import { settlesWithin } from '../base/time.js';
import type { HttpServices, Pages } from './pages.js';
import type { Services } from './services.js';
import type { HttpSettings } from './settings.js';
import { httpTokens } from './token.js';
import { weakTokens } from './weak-tokens.js';

/** Every daemon with `http` set serves its health and metrics. The other pages need the `http` role. */
async function pagesOf({ settings, accounts, roles }: Services): Promise<{ inner: Pages[]; outer: Pages[] }> {
  const inner = [(await import('./monitoring/health.js')).healthPages];
  const outer: Pages[] = [];
  if (!roles.includes('http')) return { inner, outer };
  inner.push((await import('./api/index.js')).apiPages, (await import('./console/index.js')).consolePages);
  inner.push((await import('./mcp/index.js')).mcpPages);
  outer.push((await import('./connect/index.js')).connectPages);
  if (Object.keys(settings.forms).length > 0) outer.push((await import('../forms/pages/index.js')).formPages);
  if (
    accounts
      .list()
      .flatMap(({ sources }) => Object.values(sources))
      .some(({ type }) => type === 'http')
  ) {
    outer.push((await import('./sources.js')).sourcePages);
  }
  return { inner, outer };
}

/** A path too malformed to route gets the same shape of error as the API gives, or plain words outside the API. */
function frameworkErrors({ statusCode = 400 }: FastifyError, { url }: FastifyRequest, reply: FastifyReply): void {
  const error = 'The path is malformed, or too long.';
  void reply.code(statusCode).send(url.startsWith('/api/') ? { error } : error);
}

/** No route has a JSON schema, since zod checks all input. Given these, Fastify does not load its own compilers. */
function noCompiler(): never {
  throw new Error('Routes take no JSON schema. Check their input with zod.');
}

async function listen(
  key: string,
  { host, port }: { host: string; port: number },
  all: Pages[],
  services: HttpServices,
): Promise<FastifyInstance> {
  const { trustedProxies } = services.http;
  // Requests are not logged: their URLs can hold secrets.
  const app = Fastify({
    trustProxy: trustedProxies.length > 0 && trustedProxies,
    requestTimeout: 300_000,
    frameworkErrors,
    schemaController: { compilersFactory: { buildValidator: noCompiler, buildSerializer: noCompiler } },
    // An address in a path may have 254 characters.
    routerOptions: { maxParamLength: 254 },
  });
  for (const pages of all) await app.register((scope) => pages(scope, services));
  try {
    await app.listen({ host, port });
  } catch (error) {
    await app.close();
    throw new ConfigError(
      `${key}: cannot listen on ${host}:${port} (${errorText(error)}). Choose another ${key}.port.`,
    );
  }
  return app;
}

async function close(app: FastifyInstance, grace: number): Promise<void> {
  await settlesWithin(grace, app.close());
  app.server.closeAllConnections();
}

export async function startHttp(
  daemon: Services,
  http: HttpSettings,
): Promise<Part & { url: string; outerUrl?: string }> {
  let outerUrl: string | undefined;
  const services = { ...daemon, http, tokens: httpTokens(daemon.settings), outerUrl: () => outerUrl };
  for (const { key, advice } of weakTokens(daemon.settings)) daemon.log.warn(`${key}: ${advice}`);
  const { inner, outer } = await pagesOf(daemon);
  const isSplit = http.public !== undefined && outer.length > 0;
  const main = await listen('http', http, isSplit ? inner : [...inner, ...outer], services);
  const apps = [main];
  const stop = async (grace: number): Promise<void> => void (await Promise.all(apps.map((app) => close(app, grace))));
  try {
    if (http.public && isSplit) apps.push(await listen('http.public', http.public, outer, services));
  } catch (error) {
    await stop(0);
    throw error;
  }
  if (outer.length > 0) outerUrl = apps.at(-1)?.listeningOrigin;
  return { url: main.listeningOrigin, outerUrl, stop };
}
