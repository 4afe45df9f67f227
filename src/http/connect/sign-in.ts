import { isEnough, loginsFrom } from '../../accounts/connect/consent.js';
import { pagesUrl } from '../../accounts/connect/link.js';
import { FormerMailboxError, OtherMailboxError } from '../../accounts/connect/logins.js';
import type { Provider } from '../../accounts/connect/providers.js';
import { isAddress } from '../../base/address.js';
import { errorText, InputError, StoreUnavailableError } from '../../base/errors.js';
import { Authorization, newVerifier } from '../../oauth/authorization.js';
import type { HttpServices } from '../pages.js';
import type { Problem, Typed } from './controls.js';
import { type Answer, finish } from './finish.js';
import { formerMailbox, notices } from './notices.js';
import { firstPage, providersFor, signInAgainPage } from './pages.js';
import { leads } from './password.js';
import type { Visit } from './visit.js';

/** A sign-in that has begun. It travels sealed, as OAuth's `state`, so any daemon can finish it. */
export interface SignIn {
  token: string;
  provider: string;
  address: string;
  verifier: string;
}

/** The state opens only with the secret of the browser that began the sign-in. */
const contextOf = (browser: string): string => `connect-state:${browser}`;

export function signInOf({ store }: HttpServices, browser: string, state = ''): SignIn | undefined {
  try {
    return JSON.parse(store.sealer.open(state, contextOf(browser)));
  } catch {
    return undefined;
  }
}

function authorizationOf(
  { services }: Visit,
  { client }: Provider,
  { address, verifier }: SignIn,
  state = '',
): Authorization {
  const redirectUri = `${pagesUrl(services)}/callback`;
  // Microsoft would otherwise sign in whoever is signed in already, and offer no way to choose.
  const oauth2 = { loginParameters: { prompt: 'select_account' }, ...client };
  return new Authorization({ user: address, oauth2 }, { redirectUri, state, verifier });
}

export async function beginSignIn(visit: Visit, providerId: string, query: Typed): Promise<Answer> {
  const provider = providersFor(visit).find(({ id }) => id === providerId);
  const address = visit.known?.address ?? query.address ?? '';
  if (!provider || !isAddress(address)) return firstPage(visit, { typed: {}, problems: [] });
  const signIn: SignIn = { token: visit.token, provider: provider.id, address, verifier: newVerifier() };
  const state = await visit.services.store.sealer.seal(JSON.stringify(signIn), contextOf(visit.browser));
  return new URL(
    authorizationOf(visit, provider, signIn, state).url(provider.client.authorizationUrl ?? '', provider.scope),
  );
}

async function redeem(visit: Visit, provider: Provider, signIn: SignIn, code: string): Promise<Answer | Problem[]> {
  const issued = await authorizationOf(visit, provider, signIn).trade(code);
  if (!isEnough(provider, issued))
    return [{ lead: 'Access to your mail was not given.', text: 'Sign in again, and tick every box.' }];
  if (!issued.refreshToken)
    return [
      { lead: `${provider.name} gave access for a short time only.`, text: 'Sign in again, and allow lasting access.' },
    ];
  const logins = await loginsFrom(provider, issued, visit.known ?? { address: signIn.address });
  const outcome = await finish(visit, logins, issued.accessToken);
  if (!Array.isArray(outcome)) return outcome;
  return outcome.map(({ side, kind }) => ({
    lead: leads[side],
    text:
      kind === 'refused'
        ? `${provider.name} did not allow it. If this is a work address, ask whoever looks after your mail.`
        : `We could not reach your mailbox at ${provider.name}. Try again later.`,
  }));
}

/** Takes the provider's answer. Its words go to the log, and never into the page. */
export async function endSignIn(visit: Visit, signIn: SignIn, answer: Typed): Promise<Answer> {
  const provider = providersFor(visit).find(({ id }) => id === signIn.provider);
  if (!provider) return notices.unavailable;
  const { address } = signIn;
  const again = (problems: Problem[]): Answer => signInAgainPage(visit, provider, { typed: { address }, problems });
  const warn = (reason: string): void =>
    visit.services.log.warn({ account: visit.link.account, reason }, `a sign-in with ${provider.name} failed`);
  if (!(await visit.links.allows(visit.token, 'logins'))) return notices.exhausted;
  if (!answer.code) {
    warn(`${answer.error} ${answer.error_description ?? ''}`.slice(0, 300).trim());
    const text = 'If this is a work address, whoever looks after your mail may have to approve it first.';
    return again([{ lead: 'The sign-in was cancelled, or not allowed.', text }]);
  }
  try {
    const outcome = await redeem(visit, provider, signIn, answer.code);
    return Array.isArray(outcome) ? again(outcome) : outcome;
  } catch (error) {
    if (error instanceof FormerMailboxError) return again([formerMailbox]);
    if (error instanceof OtherMailboxError)
      return again([{ lead: 'You signed in to another mailbox.', text: `Sign in again, and choose ${address}.` }]);
    if (error instanceof StoreUnavailableError || error instanceof InputError) throw error;
    warn(errorText(error));
    return again([{ lead: `The sign-in with ${provider.name} could not be finished.`, text: 'Please try again.' }]);
  }
}
