import { hash } from 'node:crypto';
import type { FastifyReply } from 'fastify';
import { type Content, html } from '../../base/html.js';
import { style } from './style.js';

export interface Page {
  title: string;
  content: Content;
  status?: number;
}

const styleHash = hash('sha256', String(style), 'base64');

/**
 * Browsers hold a form's redirects to `form-action`, and the application may send the browser on from its `returnUrl`.
 * So such a page allows a whole scheme.
 */
export function pageHeaders(returnUrl?: string): Record<string, string> {
  const targets = new Set(["'self'", ...(returnUrl ? ['https:', new URL(returnUrl).protocol] : [])]);
  return {
    'content-security-policy': `default-src 'none'; style-src 'sha256-${styleHash}'; form-action ${[...targets].join(' ')}; base-uri 'none'; frame-ancestors 'none'`,
    'x-frame-options': 'DENY',
    'referrer-policy': 'no-referrer',
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
    'x-robots-tag': 'noindex',
  };
}

/** `product` is the operator's name for the application. */
export function sendPage(reply: FastifyReply, { title, content, status = 200 }: Page, product?: string): FastifyReply {
  const page = html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${status === 422 && 'Error: '}${title}${product && ` · ${product}`}</title>
<style>${style}</style>
</head>
<body>
<main>
${product && html`<p class="product">${product}</p>`}
<h1>${title}</h1>
${content}
</main>
</body>
</html>`;
  return reply.code(status).type('text/html; charset=utf-8').send(String(page));
}
