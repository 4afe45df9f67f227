import { createHash } from 'node:crypto';

/**
 * The name of a source or a route, as pages with no token may show it. A route is named by its patterns, which can
 * hold an address, an account's id or a secret. Those are cut out, and a digest keeps the shortened names apart.
 */
export function publicName(name: string): string {
  const shown = name.replace(/(?<=\S)@[^\s,]+/g, '@').replace(/(?<=^|, )(subject|body|header|account) .*/s, '$1');
  return shown === name ? name : `${shown} [${createHash('sha256').update(name).digest('hex').slice(0, 6)}]`;
}
