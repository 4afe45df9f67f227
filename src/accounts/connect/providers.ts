import { usualEndpoint } from '../../oauth/graph/settings.js';
import type { OAuth2Settings } from '../../oauth/settings.js';
import { oauth2 } from '../../oauth/settings.js';
import type { ServerKeys, Side } from './logins.js';
import { type ConnectSettings, clientKeys, type SignInProvider } from './settings.js';

/** Google or Microsoft, with the operator's client. */
export interface Provider {
  id: SignInProvider;
  name: string;
  /** With the secret, for the authorization. */
  client: OAuth2Settings;
  /** Without the secret, for the account. */
  storedClient: object;
  /** All that the owner is asked for. */
  scope: string;
  /** The scopes without which mail cannot be read or sent. */
  needed: string[];
  servers: Record<Side, Omit<ServerKeys, 'auth'>>;
  /** Tells whose a token is. */
  identityUrl: string;
  /** The owner's names in that answer. The first is the one to log in with. */
  namesIn(identity: Record<string, unknown>): unknown[];
}

type Particulars = Omit<Provider, 'id' | 'client' | 'storedClient'> & { refreshScope?: string };

function google({ imap, smtp, userinfoUrl }: NonNullable<ConnectSettings['google']>): Particulars {
  const mail = 'https://mail.google.com/';
  return {
    name: 'Google',
    scope: `${mail} openid email`,
    needed: [mail],
    servers: { reading: { type: 'imap', ...imap }, sending: { type: 'smtp', ...smtp } },
    identityUrl: userinfoUrl,
    namesIn: ({ email, email_verified: isVerified }) => (isVerified === true ? [email] : []),
  };
}

/** Many directories turn SMTP off, while Graph works in all of them. */
function microsoft({ endpoint }: NonNullable<ConnectSettings['microsoft']>): Particulars {
  const needed = ['Mail.ReadWrite', 'Mail.Send'];
  const refreshScope = `${needed.map((name) => `${endpoint}/${name}`).join(' ')} offline_access`;
  return {
    name: 'Microsoft',
    scope: `${endpoint}/User.Read ${refreshScope}`,
    refreshScope,
    needed,
    servers: { reading: { type: 'graph', endpoint }, sending: { type: 'graph', endpoint } },
    identityUrl: `${endpoint}/v1.0/me?$select=userPrincipalName,mail`,
    namesIn: ({ userPrincipalName, mail }) => [userPrincipalName, mail],
  };
}

/** The providers that the operator has set up. */
export function providersIn(settings: ConnectSettings = {}): Provider[] {
  const provider = (id: SignInProvider, { refreshScope: scope, ...particulars }: Particulars): Provider => {
    const keys = clientKeys(id, settings);
    const client = oauth2.parse({ ...keys, clientSecret: settings[id]?.clientSecret });
    return { id, client, storedClient: { ...keys, scope }, ...particulars };
  };
  return [
    ...(settings.google ? [provider('google', google(settings.google))] : []),
    ...(settings.microsoft ? [provider('microsoft', microsoft(settings.microsoft))] : []),
  ];
}

/** Whether a server is the provider's own, since its tokens must go to no other. */
export function isServerOf(
  { servers }: Provider,
  side: Side,
  { type, host, endpoint = usualEndpoint }: ServerKeys,
): boolean {
  const own = servers[side];
  return type === own.type && (type === 'graph' ? endpoint === own.endpoint : host?.toLowerCase() === own.host);
}
