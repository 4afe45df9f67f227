import { getDomain } from 'tldts';
import { z } from 'zod';
import { host, port } from '../../base/fields.js';

/** A server that was discovered. It is always encrypted. */
export interface Server {
  host: string;
  port: number;
  tls: 'implicit' | 'starttls';
  /** The name to log in with. */
  user: string;
}

export interface Servers {
  imap?: Server;
  pop3?: Server;
  smtp?: Server;
}

const server = z.object({
  host: host.transform((name) => name.toLowerCase().replace(/\.$/, '')).pipe(z.string().min(1).max(253)),
  port: port.refine((number) => number > 0),
  tls: z.enum(['implicit', 'starttls']),
  user: z.string().min(1).max(254),
});

/** The first of these that is a whole and encrypted server. Others have written them, so they may hold anything. */
export function firstUsable(offers: Record<keyof Server, unknown>[]): Server | undefined {
  return offers.map((offer) => server.safeParse(offer).data).find(Boolean);
}

/** The part of a name that has one owner. A public suffix, such as `co.uk` or `github.io`, has none. */
export function registrableDomain(name: string): string | undefined {
  return getDomain(name, { allowPrivateDomains: true }) ?? undefined;
}
