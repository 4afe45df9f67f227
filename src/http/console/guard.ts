import { isIP } from 'node:net';
import type { FastifyRequest } from 'fastify';
import type { HttpSettings } from '../settings.js';
import { PageError } from './context.js';

export const securityHeaders = {
  'content-security-policy':
    "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; frame-src 'self'; connect-src 'self'; " +
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
  'x-dns-prefetch-control': 'off',
  'referrer-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'cache-control': 'no-store',
};

/** The bare name in 'Mail.example.com:8025' or 'https://mail.example.com'. */
function nameOf(host: string): string {
  const url = host.includes('://') ? host : `http://${host}`;
  return URL.canParse(url) ? new URL(url).hostname.replace(/^\[|[\].]$/g, '') : '';
}

/** Stops DNS rebinding, in which another site points its own name at this server. */
export function isOurHost(request: FastifyRequest, { host, hosts }: HttpSettings): boolean {
  const name = nameOf(request.host);
  const isLocal = isIP(name) !== 0 || name === 'localhost' || name.endsWith('.localhost');
  return isLocal || (name !== '' && [host, ...hosts].map(nameOf).includes(name));
}

export function checkHost(request: FastifyRequest, http: HttpSettings): void {
  if (isOurHost(request, http)) return;
  const name = nameOf(request.host);
  throw new PageError(403, 'Unknown host', `The console does not answer as '${name}'. Add that name to http.hosts.`);
}

export function forgery(): PageError {
  const hint = 'Go back, reload the page, and try again.';
  return new PageError(403, 'Nothing was changed', `That form is from another site or an earlier login. ${hint}`);
}

/** Refuses a form that another origin sent, even one on the same site. This covers the login, which has no CSRF token. */
export function checkOrigin({ headers, host }: FastifyRequest): void {
  const { origin, 'sec-fetch-site': site } = headers;
  const isOurs = site
    ? site === 'same-origin' || site === 'none'
    : origin === undefined || (URL.canParse(origin) && new URL(origin).host === host);
  if (!isOurs) throw forgery();
}
