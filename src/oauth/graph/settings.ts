import { z } from 'zod';
import type { Network } from '../../base/network.js';
import { type Auth, serverFields, type TokenAuth } from '../server-fields.js';
import { microsoftLogin, type OAuth2Settings, privateUrl } from '../settings.js';

export const usualEndpoint = 'https://graph.microsoft.com';

export type Permission = 'Mail.Read' | 'Mail.ReadWrite' | 'Mail.Send';

/** What the Graph source and the Graph transport have in common. */
export interface GraphAccount {
  /** Graph's URL, with no slash at its end. */
  endpoint: string;
  auth: TokenAuth;
  timeout: number;
  network?: Network;
}

/** Each national cloud issues its own tokens. */
const nationalLogins: Record<string, string> = {
  'https://graph.microsoft.us': 'https://login.microsoftonline.us',
  'https://dod-graph.microsoft.us': 'https://login.microsoftonline.us',
  'https://microsoftgraph.chinacloudapi.cn': 'https://login.chinacloudapi.cn',
};

function withoutPassword(auth: Auth, context: z.RefinementCtx): TokenAuth {
  if ('pass' in auth) {
    const message = "Graph takes no password: use oauth2, with provider: 'microsoft'";
    context.addIssue({ code: 'custom', path: ['pass'], message });
    return z.NEVER;
  }
  if ('oauth2' in auth && auth.oauth2.provider === 'google') {
    context.addIssue({ code: 'custom', path: ['oauth2', 'provider'], message: "must be 'microsoft' for Graph" });
  }
  return auth;
}

export const graphFields = {
  /** Microsoft's pages print the endpoint with the API's version, so that spelling is read too. */
  endpoint: privateUrl
    .transform((text) => {
      const { origin, pathname } = new URL(text);
      return origin + pathname.replace(/(\/v1\.0)?\/*$/, '');
    })
    .default(usualEndpoint),
  auth: serverFields.auth.transform(withoutPassword),
};

/** Nothing tells whether the mailbox is shared, so a login asks for both kinds. Personal accounts have only one. */
function scopeOf({ grant, tenant }: OAuth2Settings, endpoint: string, permissions: Permission[]): string {
  if (grant === 'client-credentials') return `${endpoint}/.default`;
  const names = permissions.flatMap((name) => (tenant === 'consumers' ? name : [name, `${name}.Shared`]));
  return [...names.map((name) => `${endpoint}/${name}`), 'offline_access'].join(' ');
}

/** Fills in the scope for these permissions, and the login server of the endpoint's cloud. */
export function withGraphLogin<Account extends GraphAccount>(account: Account, permissions: Permission[]): Account {
  const { endpoint, auth } = account;
  if (!('oauth2' in auth)) return account;
  const { tokenUrl, authorizationUrl, scopes } = auth.oauth2;
  const inCloud = (url: string): string =>
    url.replace(`${microsoftLogin}/`, `${nationalLogins[endpoint] ?? microsoftLogin}/`);
  const oauth2 = {
    ...auth.oauth2,
    tokenUrl: inCloud(tokenUrl),
    authorizationUrl: authorizationUrl && inCloud(authorizationUrl),
    scopes: { graph: scopes.graph ?? scopeOf(auth.oauth2, endpoint, permissions) },
  };
  return { ...account, auth: { ...auth, oauth2 } };
}
