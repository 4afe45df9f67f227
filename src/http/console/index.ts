import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { HttpServices, Pages } from '../pages.js';
import { isSecret } from '../token.js';
import { errorPage, send } from './answer.js';
import { assets } from './assets/index.js';
import { type Context, PageError, pathTo } from './context.js';
import { checkHost, checkOrigin, forgery, securityHeaders } from './guard.js';
import { addLogin } from './login.js';
import { contextOf, fieldOf, formTypes, parseForm } from './request.js';
import { Sessions } from './session.js';
import { developmentViews, everydayViews, spamViews } from './views.js';

/** What a form may weigh beside the message in it. */
const formOverhead = 65_536;

function addViews(app: FastifyInstance, services: HttpServices, sessions: Sessions): void {
  const { settings, development } = services;
  const authorise = (request: FastifyRequest): Context => {
    const session = sessions.find(request);
    if (!session || (request.method === 'POST' && !isSecret(fieldOf(request, 'csrf'), session.csrf))) throw forgery();
    return contextOf(request, services, session);
  };

  // This comes before the body is read, so that a stranger can upload nothing.
  app.addHook('onRequest', async (request, reply) => {
    const session = sessions.find(request);
    if (session?.canChange === false && request.method === 'POST' && request.routeOptions.url !== '/logout') {
      throw new PageError(
        403,
        'Nothing was changed',
        'This login can only read. Log in with http.token to make changes.',
      );
    }
    if (session) return;
    const next = request.method === 'GET' && request.url !== '/' ? request.url : undefined;
    return send(reply, { redirect: pathTo('/login', { next }) });
  });

  const views = { ...everydayViews, ...(settings.spam && spamViews), ...(development && developmentViews) };
  for (const [route, view] of Object.entries(views)) {
    const [method = '', url = ''] = route.split(' ');
    app.route({
      method,
      url,
      bodyLimit: settings.limits.size + formOverhead,
      async handler(request, reply) {
        const context = authorise(request);
        return send(reply, await view(context), context);
      },
    });
  }
  app.post('/logout', (request, reply) => {
    authorise(request);
    return send(reply.header('set-cookie', sessions.close(request)), { redirect: '/login' });
  });
}

export const consolePages: Pages = async (app, services) => {
  const sessions = new Sessions(services.tokens);

  app.removeAllContentTypeParsers();
  app.addContentTypeParser(formTypes, { parseAs: 'buffer' }, parseForm);
  app.addHook('onRequest', async (request, reply) => {
    reply.headers(securityHeaders);
    checkHost(request, services.http);
    if (request.method === 'POST') checkOrigin(request);
  });
  app.setErrorHandler((error, request, reply) => {
    const page = errorPage(error, services.log);
    // A request that may be another site's gets a page with no CSRF token in it.
    const session = page.status !== 403 && sessions.find(request);
    return send(reply, page, session ? contextOf(request, services, session) : undefined);
  });

  for (const { path, type, text } of Object.values(assets)) {
    app.get(path, (_, reply) => reply.header('cache-control', 'max-age=31536000, immutable').type(type).send(text));
  }
  addLogin(app, services, sessions);
  await app.register(async (scope) => addViews(scope, services, sessions));
};
