import type { FastifyError, FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { AccountConflictError } from '../../accounts/manager.js';
import type { HttpServices, Pages } from '../pages.js';
import type { Typed } from './controls.js';
import { type Answer, answerSpent } from './finish.js';
import { pageHeaders, sendPage } from './layout.js';
import { notices } from './notices.js';
import { firstPage } from './pages.js';
import { answerForm } from './password.js';
import { beginSignIn, endSignIn, signInOf } from './sign-in.js';
import { browserOf, openVisit, type Visit } from './visit.js';

type Request = FastifyRequest<{ Params: { token: string; provider: string }; Body: string | undefined }>;

const fieldsIn = (text = ''): Typed => Object.fromEntries(new URLSearchParams(text));
const queryOf = ({ url }: FastifyRequest): Typed => fieldsIn(/\?(.*)/.exec(url)?.[1]);

async function addPages(app: FastifyInstance, services: HttpServices): Promise<void> {
  const send = (reply: FastifyReply, answer: Answer): FastifyReply =>
    answer instanceof URL ? reply.redirect(answer.href, 303) : sendPage(reply, answer, services.settings.connect?.name);

  async function serve(
    reply: FastifyReply,
    token: string,
    browser: string,
    step: (visit: Visit) => Answer | Promise<Answer>,
  ): Promise<FastifyReply> {
    const visit = await openVisit(services, token, browser);
    if (!visit) return send(reply, notices.gone);
    reply.headers(pageHeaders(visit.link.returnUrl));
    return send(reply, await (visit.link.used ? answerSpent(visit, visit.known?.address ?? '') : step(visit)));
  }
  const underLink =
    (step: (visit: Visit, request: Request) => Answer | Promise<Answer>) => (request: Request, reply: FastifyReply) =>
      serve(reply, request.params.token, browserOf(services, request, reply), (visit) => step(visit, request));

  app.addHook('onRequest', async (_request, reply) => void reply.headers(pageHeaders()));
  app.removeAllContentTypeParsers();
  app.addContentTypeParser(
    'application/x-www-form-urlencoded',
    { parseAs: 'string', bodyLimit: 16_384 },
    (_request, body, done) => done(null, body),
  );
  app.setNotFoundHandler((_request, reply) => send(reply, notices.gone));
  app.setErrorHandler((error: FastifyError, _request, reply) => {
    if (error.statusCode && error.statusCode < 500) return send(reply, notices.unreadable);
    services.log.error({ err: error }, 'the connect page failed');
    return send(reply, error instanceof AccountConflictError ? notices.unavailable : notices.broken);
  });

  app.get(
    '/:token',
    underLink((visit, request) =>
      firstPage(visit, { typed: { address: visit.known?.address ?? queryOf(request).address }, problems: [] }),
    ),
  );
  app.post(
    '/:token',
    underLink((visit, { body }) => answerForm(visit, fieldsIn(body))),
  );
  app.get(
    '/:token/:provider',
    underLink((visit, request) => beginSignIn(visit, request.params.provider, queryOf(request))),
  );
  for (const path of ['/callback', '/callback/']) {
    app.get(path, async (request, reply) => {
      const [browser, answer] = [browserOf(services, request, reply), queryOf(request)];
      const signIn = signInOf(services, browser, answer.state);
      if (!signIn) return send(reply, notices.otherBrowser);
      return serve(reply, signIn.token, browser, (visit) => endSignIn(visit, signIn, answer));
    });
  }
}

/** The pages on which a mailbox's owner connects it. The link's token is their only guard, and no other site knows it. */
export const connectPages: Pages = async (app, services) => {
  await app.register((scope) => addPages(scope, services), { prefix: '/connect' });
};
