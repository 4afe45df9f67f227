import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { html } from '../../base/html.js';
import { findBearer } from '../access/bearer.js';
import { may } from '../access/rules.js';
import type { HttpServices } from '../pages.js';
import { send } from './answer.js';
import { ownPath, type Page, pathTo } from './context.js';
import { fieldOf, queryOf } from './request.js';
import type { Sessions } from './session.js';
import { notice } from './widgets.js';

const limit = { failures: 10, window: 15 * 60_000, clients: 10_000 };

/** Counts each client's wrong tokens, in bounded memory. */
class Failures {
  readonly #byClient = new Map<string, { count: number; until: number }>();

  /** The seconds until this client may try again; 0 when it may now. */
  wait(client: string): number {
    const { count = 0, until = 0 } = this.#byClient.get(client) ?? {};
    return count < limit.failures ? 0 : Math.max(Math.ceil((until - Date.now()) / 1000), 0);
  }

  add(client: string): void {
    const known = this.#byClient.get(client);
    const count = known && known.until > Date.now() ? known.count + 1 : 1;
    this.#byClient.delete(client);
    this.#byClient.set(client, { count, until: Date.now() + limit.window });
    if (this.#byClient.size > limit.clients) this.#byClient.delete(this.#byClient.keys().next().value ?? '');
  }
}

function loginPage({ development, tokens }: HttpServices, next: string, problem?: string): Page {
  const hint = development
    ? html`Or open the link that <code>mailyard dev</code> printed.`
    : html`It is <code>http.token</code>, or else the file <code>token</code> in the data folder.${tokens.read && html` With <code>http.readToken</code> you can look, and change nothing.`}`;
  const body = html`<form class="card fields" method="post" action="/login">
    <h1>Log in</h1>
    ${problem && notice('bad', problem)}
    <input type="hidden" name="next" value="${next}">
    <input name="user" value="mailyard" autocomplete="username" hidden>
    <label>Token <input type="password" name="token" autocomplete="current-password" required autofocus></label>
    <p class="quiet small">${hint}</p>
    <button class="primary">Log in</button>
  </form>`;
  return { title: 'Log in', body };
}

/** The login URL for a request with no session. After logging in, the user returns to the page that she was on. */
export function loginPath({ method, url, headers }: FastifyRequest): string {
  if (method !== 'POST') return pathTo('/login', { next: url === '/' ? undefined : url });
  if (url === '/logout') return '/login';
  const from = URL.canParse(headers.referer ?? '') ? new URL(headers.referer ?? '') : undefined;
  return pathTo('/login', { undone: 1, next: from && from.pathname + from.search });
}

export function addLogin(app: FastifyInstance, services: HttpServices, sessions: Sessions): void {
  const failures = new Failures();

  async function logIn(
    request: FastifyRequest,
    reply: FastifyReply,
    token: string,
    next: string,
  ): Promise<FastifyReply> {
    const wait = failures.wait(request.ip);
    if (wait > 0) {
      const page = loginPage(services, next, `Too many wrong tokens. Try again in ${Math.ceil(wait / 60)} min.`);
      return send(reply.header('retry-after', wait), { ...page, status: 429 });
    }
    const bearer = await findBearer(token.trim(), services);
    if (bearer && !may(bearer, 'GET /')) {
      const problem = 'That token is only for the API. The console needs one that can read all accounts.';
      return send(reply, { ...loginPage(services, next, problem), status: 403 });
    }
    if (bearer)
      return send(reply.header('set-cookie', sessions.open(request, token.trim(), bearer)), {
        redirect: ownPath(next),
      });
    failures.add(request.ip);
    services.log.warn({ ip: request.ip }, 'a console login with the wrong token');
    return send(reply, { ...loginPage(services, next, 'That is not the token.'), status: 401 });
  }

  app.get('/login', (request, reply) => {
    const [token, next] = [queryOf(request, 'token'), queryOf(request, 'next')];
    const undone = queryOf(request, 'undone') && 'Your login had ended, so nothing was changed. Log in, and try again.';
    // A URL ends up in histories and proxy logs, so production takes no token from one.
    return token && services.development
      ? logIn(request, reply, token, next)
      : send(reply, loginPage(services, next, undone));
  });
  app.post('/login', { bodyLimit: 16_384 }, (request, reply) =>
    logIn(request, reply, fieldOf(request, 'token'), fieldOf(request, 'next')),
  );
}
