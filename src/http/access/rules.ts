import type { Power } from '../../store/api-tokens.js';
import { ForbiddenError } from '../../threads/access.js';
import { type Bearer, has } from './bearer.js';

/** What an action asks of a token. */
export interface Rule {
  /** One of the powers from each list, or to be `http.token`. */
  needs: Power[][] | 'all';
  /** The narrowest token that may take it, since the action keeps to that token's limits. */
  narrowest: 'conversation' | 'account' | 'none';
}

const full: Rule = { needs: 'all', narrowest: 'none' };
const rule = (narrowest: Rule['narrowest'], ...needs: Power[][]): Rule => ({ needs, narrowest });
const [reading, writing] = [rule('conversation', ['read']), rule('conversation', ['draft', 'send'])];
const each = (given: Rule, ...actions: string[]): [string, Rule][] => actions.map((action) => [action, given]);

const inApi = (path: string): [string, Rule][] => [
  ...each(reading, `GET ${path}`, `GET ${path}/:id`, `GET ${path}/:id/raw`, `GET ${path}/:id/html`),
  ...each(reading, `GET ${path}/:id/attachments/:index`),
  ...each(full, `DELETE ${path}/:id`, `POST ${path}/:id/retry`),
];

const api: [string, Rule][] = [
  ...each(rule('conversation'), 'GET /api/openapi.json'),
  ...['/api/messages', '/api/mail'].flatMap(inApi),
  ...each(reading, 'GET /api/messages/:id/conversation'),
  ...each(writing, 'POST /api/send', 'POST /api/messages/:id/reply'),
  // Whoever may forward a message can read it.
  ...each(rule('conversation', ['read'], ['draft', 'send']), 'POST /api/messages/:id/forward'),
  ...each(rule('conversation', ['approve']), 'POST /api/mail/:id/approve'),
  // A token that cannot approve may change only its own drafts.
  ...each(rule('conversation', ['approve', 'draft']), 'PATCH /api/mail/:id', 'POST /api/mail/:id/cancel'),
  ...each(rule('conversation', ['file']), 'POST /api/messages/:id/mailbox'),
  ...each(rule('account', ['send']), 'POST /api/threads'),
  ...each(rule('account', ['read']), 'GET /api/threads/:id', 'GET /api/suppressions'),
  ...each(rule('account', ['read']), 'GET /api/accounts', 'GET /api/accounts/:id'),
  ...each(full, 'DELETE /api/threads/:id', 'POST /api/suppressions', 'DELETE /api/suppressions/:address'),
  ...each(full, 'PUT /api/accounts/:id', 'PATCH /api/accounts/:id', 'DELETE /api/accounts/:id'),
  ...each(full, 'POST /api/accounts/:id/connect-link', 'POST /api/erase'),
  ...each(full, 'POST /api/tokens', 'GET /api/tokens', 'GET /api/tokens/:id', 'DELETE /api/tokens/:id'),
];

/** The console's pages show all accounts together. */
const looking = rule('none', ['read']);

const inConsole = (path: string): [string, Rule][] => [
  ...each(looking, `GET ${path}`, `GET ${path}/:id`, `GET ${path}/:id/html`, `GET ${path}/:id/raw`),
  ...each(
    looking,
    `GET ${path}/:id/attachments/:number`,
    `GET ${path}/:id/pictures/:number`,
    `GET ${path}/:id/conversation`,
  ),
  ...each(full, `POST ${path}/retry`, `POST ${path}/:id/retry`, `POST ${path}/:id/delete`),
];

const pages: [string, Rule][] = [
  ...['/inbound', '/outbound'].flatMap(inConsole),
  ...each(
    looking,
    'GET /',
    'GET /all',
    'GET /drafts',
    'GET /submissions',
    'GET /threads/:id',
    'GET /pulse',
    'POST /logout',
  ),
  ...each(looking, 'GET /accounts', 'GET /accounts/:id', 'GET /suppressions', 'GET /outbound/:id/standing'),
  ...each(looking, 'GET /routes', 'GET /inbound/:id/routes', 'GET /compose', 'GET /templates', 'GET /templates/html'),
  ...each(rule('none', ['read'], ['approve']), 'POST /outbound/:id', 'POST /outbound/:id/cancel'),
  ...each(full, ...['pause', 'resume', 'remove', 'purge'].map((deed) => `POST /accounts/:id/${deed}`)),
  ...each(full, 'POST /selected/retry', 'POST /selected/release', 'POST /selected/delete'),
  ...each(full, 'POST /inbound/:id/route', 'POST /inbound/:id/spam', 'POST /inbound/:id/ham'),
  ...each(full, 'POST /suppressions', 'POST /suppressions/remove', 'POST /routes'),
  ...each(full, 'POST /compose', 'POST /outbound/:id/answer', 'POST /templates'),
];

const tools: [string, Rule][] = [
  ...each(reading, 'tool search_mail', 'tool read_conversation', 'tool read_attachment'),
  ...each(writing, 'tool reply', 'tool send'),
  ...each(rule('conversation', ['file']), 'tool file'),
];

/** Every action that a token can take: a method and a path of the API or the console, or a tool of MCP. */
export const rules: ReadonlyMap<string, Rule> = new Map([...api, ...pages, ...tools]);

/** Says why a token may not take an action, if it may not. An action that has no rule is closed to every token. */
export function whyDenied(bearer: Bearer, action: string): string | undefined {
  const { name, can, account, conversation } = bearer;
  const { needs, narrowest } = rules.get(action) ?? {};
  if (!needs) return `no token may use ${action}, since it has no rule.`;
  if (can === 'all') return undefined;
  const fix = 'Use http.token, or a token that may.';
  if (needs === 'all' || !needs.every((powers) => powers.some((power) => has(bearer, power))))
    return `${name} can only ${new Intl.ListFormat('en').format(can)}. ${fix}`;
  if (conversation && narrowest !== 'conversation') return `${name} is for one conversation only. ${fix}`;
  return account && narrowest === 'none' ? `${name} is for one account only. ${fix}` : undefined;
}

export const may = (bearer: Bearer, action: string): boolean => whyDenied(bearer, action) === undefined;

export function authorise(bearer: Bearer, action: string): void {
  const denial = whyDenied(bearer, action);
  if (denial) throw new ForbiddenError('Authorization', denial);
}

/** The action of an HTTP request. */
export function actionOf({ method, routeOptions }: { method: string; routeOptions: { url?: string } }): string {
  return `${method === 'HEAD' ? 'GET' : method} ${routeOptions.url}`;
}
