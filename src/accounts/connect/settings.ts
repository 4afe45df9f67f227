import { z } from 'zod';
import { host, port, setting, tlsMode } from '../../base/fields.js';
import { graphFields } from '../../oauth/graph/settings.js';
import { type OAuth2Settings, oauth2, privateUrl } from '../../oauth/settings.js';
import { providers } from '../discovery/providers.js';

export const webUrl = z
  .url({ protocol: /^https?$/, error: 'write a whole URL that starts with https:// or http://' })
  .max(2000);

const client = {
  clientId: setting,
  clientSecret: setting,
  authorizationUrl: privateUrl.optional(),
  tokenUrl: privateUrl.optional(),
};

const server = z.strictObject({ host, port, tls: tlsMode.default('implicit') });

const google = z.strictObject({
  ...client,
  userinfoUrl: privateUrl.default('https://openidconnect.googleapis.com/v1/userinfo'),
  imap: server.prefault({ host: providers.gmail.imap, port: 993 }),
  smtp: server.prefault({ host: providers.gmail.smtp, port: 465 }),
});

const microsoft = z.strictObject({
  ...client,
  tenant: z
    .string()
    .regex(/^\w[\w.-]*$/, "write the directory's id or its domain")
    .default('common'),
  endpoint: graphFields.endpoint,
});

export const connectSettings = z.strictObject({
  /** Where browsers reach the page. When left out, links lead to the listening address. */
  url: webUrl
    .refine((text) => !/[?#;]/.test(text), 'write it with no query and no fragment')
    .transform((text) => new URL(text).href.replace(/\/+$/, ''))
    .optional(),
  /** The name of your product, which the page shows. */
  name: setting.optional(),
  google: google.optional(),
  microsoft: microsoft.optional(),
});

export type ConnectSettings = z.output<typeof connectSettings>;

export const signInProviders = ['google', 'microsoft'] as const;
export type SignInProvider = (typeof signInProviders)[number];

/** The keys of `auth.oauth2` that name the operator's client. They are stored with an account, so the secret is not among them. */
export function clientKeys(provider: SignInProvider, settings?: ConnectSettings): z.input<typeof oauth2> | undefined {
  const given = settings?.[provider];
  const tenant = given && 'tenant' in given ? given.tenant : undefined;
  return (
    given && {
      provider,
      tenant,
      clientId: given.clientId,
      tokenUrl: given.tokenUrl,
      authorizationUrl: given.authorizationUrl,
    }
  );
}

/**
 * Gives the operator's secret to a login that uses the operator's client at its own token server. No other grant gets it,
 * since the secret alone could open every mailbox of a directory.
 */
export function fillClientSecret(login: OAuth2Settings | undefined, settings?: ConnectSettings): void {
  if (!login?.provider || login.grant !== 'refresh-token' || login.clientSecret) return;
  const own = oauth2.safeParse(clientKeys(login.provider, settings)).data;
  if (own && own.clientId === login.clientId && own.tokenUrl === login.tokenUrl)
    login.clientSecret = settings?.[login.provider]?.clientSecret;
}
