import { z } from 'zod';
import { optionalSetting } from '../base/fields.js';
import type { Network } from '../base/network.js';

export type Protocol = 'imap' | 'pop3' | 'smtp' | 'graph';

/** A checked `auth.oauth2`, with its provider's preset filled in. */
export interface OAuth2Settings {
  provider?: 'google' | 'microsoft';
  tenant?: string;
  grant: 'refresh-token' | 'client-credentials' | 'service-account';
  clientId?: string;
  clientSecret?: string;
  refreshToken?: string;
  /** A service account's key, as a path or JSON text. Loading the configuration turns a path into the text. */
  key?: string;
  tokenUrl: string;
  authorizationUrl?: string;
  scopes: Partial<Record<Protocol, string>>;
  /** What the provider needs in an authorization request, beyond the standard. */
  loginParameters?: Record<string, string>;
  /** The provider's name for this machine in a redirect. */
  redirectHost?: string;
  /** Set for an account that was added at run time. It limits where `tokenUrl` may lead. */
  network?: Network;
}

type Preset = Pick<OAuth2Settings, 'tokenUrl' | 'authorizationUrl' | 'scopes' | 'loginParameters' | 'redirectHost'>;

const everywhere = (scope?: string): Preset['scopes'] => ({ imap: scope, pop3: scope, smtp: scope });

export const googleTokenUrl = 'https://oauth2.googleapis.com/token';
export const microsoftLogin = 'https://login.microsoftonline.com';

const google: Preset = {
  tokenUrl: googleTokenUrl,
  authorizationUrl: 'https://accounts.google.com/o/oauth2/v2/auth',
  scopes: everywhere('https://mail.google.com/'),
  // Without these, a second login yields no refresh token.
  loginParameters: { access_type: 'offline', prompt: 'consent' },
};

function microsoft(tenant: string, grant: OAuth2Settings['grant']): Preset {
  const delegated = (permission: string): string => `https://outlook.office.com/${permission} offline_access`;
  return {
    tokenUrl: `${microsoftLogin}/${tenant}/oauth2/v2.0/token`,
    authorizationUrl: `${microsoftLogin}/${tenant}/oauth2/v2.0/authorize`,
    scopes:
      grant === 'client-credentials'
        ? everywhere('https://outlook.office365.com/.default')
        : {
            imap: delegated('IMAP.AccessAsUser.All'),
            pop3: delegated('POP.AccessAsUser.All'),
            smtp: delegated('SMTP.Send'),
          },
    // Entra's portal takes http:// for this name only, and then allows any port.
    redirectHost: 'localhost',
  };
}

/** Whether a secret may be sent to this URL. */
export function isPrivateChannel(text: string): boolean {
  if (!URL.canParse(text)) return false;
  const { protocol, hostname, username, password } = new URL(text);
  const isLoopback = /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
  return !username && !password && (protocol === 'https:' || (protocol === 'http:' && isLoopback));
}

export const privateUrl = z
  .string()
  .refine(isPrivateChannel, 'write an https:// URL with no password in it; http:// is for loopback only');

const written = z.strictObject({
  provider: z.enum(['google', 'microsoft']).optional(),
  tenant: z
    .string()
    .regex(/^\w[\w.-]*$/, "write the directory's id or its domain")
    .optional(),
  grant: z.enum(['refresh-token', 'client-credentials', 'service-account']).default('refresh-token'),
  key: optionalSetting,
  clientId: optionalSetting,
  clientSecret: optionalSetting,
  refreshToken: optionalSetting,
  tokenUrl: privateUrl.optional(),
  authorizationUrl: privateUrl.optional(),
  scope: optionalSetting,
});

type Written = z.output<typeof written>;

type Conflict = [key: keyof Written, problem: string];

function serviceAccountConflictIn(given: Written): Conflict | undefined {
  if (given.provider !== 'google') return ['provider', "must be 'google' for the service-account grant"];
  if (!given.key) return ['key', "is missing: give the path of the service account's JSON key file"];
  const unused = (['tenant', 'clientId', 'clientSecret', 'refreshToken'] as const).find((name) => given[name]);
  return unused && [unused, 'has no use in the service-account grant: remove it'];
}

function conflictIn(given: Written): Conflict | undefined {
  const { provider, tenant } = given;
  if (given.grant === 'service-account') return serviceAccountConflictIn(given);
  if (given.key) return ['key', "is for a service account: add grant: 'service-account', or remove it"];
  if (!given.clientId) return ['clientId', 'is missing: give it a value'];
  if (!provider && !given.tokenUrl) return ['tokenUrl', "is missing: give it, or provider: 'google' or 'microsoft'"];
  if (provider === 'microsoft' && !tenant) {
    return ['tenant', "is missing: give the directory's id, or 'consumers' for Outlook.com"];
  }
  if (provider !== 'microsoft' && tenant) return ['tenant', "is for provider: 'microsoft' only: remove it"];
  if (given.grant === 'refresh-token') return undefined;
  if (provider === 'google') return ['grant', "Google has no such grant. Use 'service-account'"];
  if (!given.clientSecret) return ['clientSecret', 'is missing: the client-credentials grant needs it'];
  return given.refreshToken ? ['refreshToken', 'has no use in the client-credentials grant: remove it'] : undefined;
}

function withPreset({ scope, tokenUrl, authorizationUrl, ...client }: Written): OAuth2Settings {
  const { provider, tenant = '' } = client;
  const preset = provider === 'microsoft' ? microsoft(tenant, client.grant) : provider && google;
  return {
    ...preset,
    ...client,
    tokenUrl: tokenUrl ?? preset?.tokenUrl ?? '',
    authorizationUrl: authorizationUrl ?? preset?.authorizationUrl,
    scopes: preset && !scope ? preset.scopes : { ...everywhere(scope), graph: scope },
  };
}

export const oauth2 = written.transform((given, context) => {
  const conflict = conflictIn(given);
  if (conflict) context.addIssue({ code: 'custom', path: [conflict[0]], message: conflict[1] });
  return withPreset(given);
});
