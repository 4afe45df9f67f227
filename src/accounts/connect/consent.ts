import { canonical } from '../../base/address.js';
import { MailyardError } from '../../base/errors.js';
import { type Issued, requestTimeout } from '../../oauth/endpoint.js';
import { type Logins, OtherMailboxError, type ServerKeys, type Side } from './logins.js';
import { isServerOf, type Provider } from './providers.js';

/** Google lets the owner untick scopes. Microsoft writes a scope with or without its resource, in either case. */
export function isEnough({ needed }: Provider, { scope }: Issued): boolean {
  const granted = scope?.split(' ').map((name) => `/${name.toLowerCase()}`);
  return !granted || needed.every((name) => granted.some((each) => each.endsWith(`/${name.toLowerCase()}`)));
}

async function namesOf(provider: Provider, accessToken: string): Promise<string[]> {
  const response = await fetch(provider.identityUrl, {
    headers: { authorization: `Bearer ${accessToken}` },
    redirect: 'error',
    signal: AbortSignal.timeout(requestTimeout),
  });
  if (!response.ok) throw new MailyardError(`${provider.name} did not say who signed in (status ${response.status}).`);
  return provider.namesIn(Object(await response.json())).filter((name) => typeof name === 'string');
}

/**
 * The logins that a consent gives. `wanted` has the address, and the servers too if the mailbox was connected before.
 * Throws an OtherMailboxError if someone else signed in, since `login_hint` binds nothing.
 */
export async function loginsFrom(provider: Provider, issued: Issued, wanted: Logins): Promise<Logins> {
  const { address } = wanted;
  const names = await namesOf(provider, issued.accessToken);
  const former = wanted.reading ?? wanted.sending;
  const own = [address, former?.auth.user ?? address].map(canonical);
  if (!names.some((name) => own.includes(canonical(name)))) throw new OtherMailboxError();

  const oauth2 = { ...provider.storedClient, refreshToken: issued.refreshToken };
  function login(side: Side): ServerKeys | undefined {
    if (!former) return { ...provider.servers[side], auth: { user: names[0] ?? address, oauth2 } };
    // The stored user stays, so the trial proves that this token opens the very same mailbox.
    const server = wanted[side];
    return server && isServerOf(provider, side, server)
      ? { ...server, auth: { user: server.auth.user, oauth2 } }
      : undefined;
  }
  return { address, reading: login('reading'), sending: login('sending') };
}
