import { z } from 'zod';
import { durationText } from '../base/fields.js';

const text = z.string();

const oauth2 = z
  .object({
    provider: text,
    tenant: text,
    grant: text,
    clientId: text,
    tokenUrl: text,
    authorizationUrl: text,
    scope: text,
  })
  .partial();

/** Only the keys that are named here are shown, so a key that is added to a server is secret until it is listed. */
export const serverViewSchema = z
  .object({
    type: text,
    host: text,
    port: z.number(),
    tls: text,
    ca: text,
    endpoint: text,
    path: text,
    auth: z.object({ user: text, oauth2: oauth2.optional() }),
    folder: text,
    after: z.union([text, z.object({ move: text })]),
    backlog: text,
    connectedAt: text,
    pollInterval: text,
    timeout: text,
    domains: z.array(text),
    maxConnections: z.number(),
    format: text,
    name: text,
    connections: z.number(),
    rateLimit: z.object({ max: z.number(), per: text }),
  })
  .partial()
  .required({ type: true });

/** A source or a transport without its secrets. With those added, it can be given back as it is. */
export type ServerView = z.output<typeof serverViewSchema>;

/** A PEM file may hold a private key beside its certificates. */
const certificatesIn = (pem: string): string | undefined =>
  pem.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g)?.join('\n');

export function serverView(server: object): ServerView {
  const { ca, auth, pollInterval, timeout, rateLimit } = Object(server);
  return serverViewSchema.parse({
    ...server,
    ca: ca && certificatesIn(ca),
    // No provider's preset has a scope for Graph, so that entry holds the `scope` that was given.
    auth: auth && { user: auth.user, oauth2: auth.oauth2 && { ...auth.oauth2, scope: auth.oauth2.scopes.graph } },
    pollInterval: pollInterval && durationText(pollInterval),
    timeout: timeout && durationText(timeout),
    rateLimit: rateLimit && { max: rateLimit.max, per: durationText(rateLimit.per) },
  });
}
