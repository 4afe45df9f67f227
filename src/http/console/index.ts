import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { ConsoleKeys } from '../../store/console.js';
import { actionOf, whyDenied } from '../access/rules.js';
import type { HttpServices, Pages } from '../pages.js';
import { isSecret } from '../token.js';
import { surroundingsOf } from './alerts.js';
import { errorPage, send } from './answer.js';
import { assets } from './assets/index.js';
import { type Context, PageError } from './context.js';
import { checkHost, checkOrigin, forgery, securityHeaders } from './guard.js';
import { addLogin, loginPath } from './login.js';
import { actOnce } from './once.js';
import { contextOf, fieldOf, formTypes, parseForm } from './request.js';
import { type Session, Sessions } from './session.js';
import { developmentViews, everydayViews, spamViews } from './views.js';

/** A form may be this many bytes larger than the message in it. The route tester resubmits a file in base64. */
const formOverhead = 16 * 2 ** 20;

/** The requests whose login has been checked. */
const logins = new WeakMap<FastifyRequest, Session>();

function addViews(app: FastifyInstance, services: HttpServices, sessions: Sessions): void {
  const { settings, development } = services;
  const authorise = (request: FastifyRequest): Context => {
    const session = logins.get(request);
    if (!session || (request.method === 'POST' && !isSecret(fieldOf(request, 'csrf'), session.csrf))) throw forgery();
    return contextOf(request, services, session);
  };

  // This comes before the body is read, so that a stranger can upload nothing.
  app.addHook('onRequest', async (request, reply) => {
    const session = await sessions.find(request);
    if (!session) return send(reply, { redirect: loginPath(request) });
    const denial = whyDenied(session.bearer, actionOf(request));
    if (denial) throw new PageError(403, 'Nothing was changed', `This login may not do that: ${denial}`);
    logins.set(request, session);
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
        const answer = await actOnce(request, context, () => view(context));
        return send(reply, 'body' in answer ? { ...answer, ...(await surroundingsOf(context)) } : answer, context);
      },
    });
  }
  app.post('/logout', async (request, reply) => {
    const forgetting = await sessions.close(request, authorise(request).session);
    return send(reply.header('set-cookie', forgetting), { redirect: '/login' });
  });
}

export const consolePages: Pages = async (app, services) => {
  const sessions = new Sessions(services, new ConsoleKeys(services.store.connection));

  async function refuse(error: unknown, request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const page = errorPage(error, services.log);
    // A request that may be another site's gets a page with no CSRF token in it.
    const session = page.status !== 403 && logins.get(request);
    const context = session ? contextOf(request, services, session) : undefined;
    const surroundings = context && page.status !== 503 && (await surroundingsOf(context));
    return send(reply, { ...page, ...surroundings }, context);
  }

  app.removeAllContentTypeParsers();
  app.addContentTypeParser(formTypes, { parseAs: 'buffer' }, parseForm);
  app.addHook('onRequest', async (request, reply) => {
    reply.headers(securityHeaders);
    // A webhook or form that is sent to the wrong path must get a 404, whatever its host and body.
    if (request.is404) throw new PageError(404, 'Not here', 'There is no page at this address.');
    checkHost(request, services.http);
    if (request.method === 'POST') checkOrigin(request);
  });
  app.setErrorHandler(refuse);
  // Setting a handler here makes the hook above run for unknown paths too.
  app.setNotFoundHandler(() => {});

  for (const { path, type, text } of Object.values(assets)) {
    app.get(path, (_, reply) => reply.header('cache-control', 'max-age=31536000, immutable').type(type).send(text));
  }
  addLogin(app, services, sessions);
  await app.register(async (scope) => addViews(scope, services, sessions));
};
