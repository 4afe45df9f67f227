import { sides } from '../../accounts/connect/logins.js';
import { isServerOf, type Provider } from '../../accounts/connect/providers.js';
import { type KnownProvider, providerOfHosts } from '../../accounts/discovery/providers.js';
import { type Content, type Html, html } from '../../base/html.js';
import { disclosure, type Filled, input, problemList } from './controls.js';
import type { Page } from './layout.js';
import { sendingPassword, serverFields } from './server-form.js';
import { isReconnecting, type Visit } from './visit.js';

const statusOf = ({ problems }: Filled): number => (problems.length > 0 ? 422 : 200);

const productOf = ({ services }: Visit): string => services.settings.connect?.name ?? 'The service that sent you here';

const queryWith = (address = ''): string => String(new URLSearchParams({ address }));

const needsEditing = ({ problems }: Filled): boolean => problems.some(({ field }) => field !== 'password');

const addressLine = ({ known, path }: Visit, address?: string): Html =>
  html`<p><strong>${address}</strong>${!known && html` · <a href="${path}?${queryWith(address)}" aria-label="Change the address">Change</a>`}</p>`;

/** These are links and not buttons, since `form-action` would stop the provider's own redirects. */
function signInLinks({ path }: Visit, providers: Provider[], address = '', style = 'button'): Html[] {
  return providers.map(
    ({ id, name }) => html`<a class="${style}" href="${path}/${id}?${queryWith(address)}">Sign in with ${name}</a>`,
  );
}

function passwordField(filled: Filled, provider?: KnownProvider): Html {
  if (provider?.login.password !== 'app')
    return input(filled, 'password', 'Password', 'password', 'The one that you use for this mailbox.');
  const url = provider.login.appPasswordUrl;
  return html`<p class="note">${provider.name} needs an <strong>app password</strong> here, and not your usual one. You make it in your account's security settings.
${url && html`<a href="${url}" target="_blank" rel="noreferrer" class="help">How to make one (opens a new tab)</a>`}</p>
${input(filled, 'password', 'App password', 'password')}`;
}

function destination(hosts: (string | undefined)[]): Html {
  const names = [...new Set(hosts.filter(Boolean))].map(
    (host, at) => html`${at > 0 && ' and '}<strong>${host}</strong>`,
  );
  return html`<p>Your password will be sent to ${names}. Go on only if that is where your mail is kept.</p>`;
}

function passwordForm({ path }: Visit, { typed }: Filled, content: Content): Html {
  return html`<form method="post" action="${path}" novalidate>
<input type="hidden" name="step" value="login"><input type="hidden" name="address" value="${typed.address}">
${content}
<button>Connect</button>
<p class="hint">This can take a few seconds. Your password is stored encrypted.</p></form>`;
}

export function addressPage(visit: Visit, filled: Filled): Page {
  const { known, path } = visit;
  const content = html`${problemList(filled.problems)}
<p>${productOf(visit)} will be able to read your mail, and to send mail from your address.</p>
<form method="post" action="${path}" novalidate>
${known ? addressLine(visit, known.address) : input(filled, 'address', 'Your email address', 'email')}
<button name="step" value="find">Continue</button>
<button name="step" value="manual" class="quiet">Enter server settings myself</button></form>`;
  return { title: 'Connect your mailbox', content, status: statusOf(filled) };
}

/** Offers what suits the servers in the form. `intro` says why they are empty, when they are. */
export function loginPage(visit: Visit, filled: Filled, intro?: string): Page {
  const { typed, problems } = filled;
  const hosts = visit.asksSending ? [typed.readingHost, typed.sendingHost] : [typed.readingHost];
  const provider = providerOfHosts(typed.readingHost ?? '', typed.sendingHost);
  const own = visit.providers.filter(({ id }) => id === provider?.login.oauth);
  const form = (content: Content): Html => passwordForm(visit, filled, content);
  const fields = serverFields(visit, filled);

  function choices(): Content {
    if (!hosts.every(Boolean)) {
      // A spam filter in front of a mailbox hides its provider, so each is offered.
      const links = signInLinks(visit, visit.providers, typed.address, 'button second');
      return html`${intro && html`<p class="note">${intro}</p>`}
${links.length > 0 && html`<p>Is your mail kept by ${visit.providers.map(({ name }) => name).join(' or ')}?</p>${links}`}
<p>${links.length > 0 ? 'If not, enter' : 'Enter'} the settings from your provider's help pages, or from whoever looks after your mail.</p>
${form([passwordField(filled), fields])}`;
    }
    const byPassword = form([
      destination(hosts),
      passwordField(filled, provider),
      disclosure('Server settings', needsEditing(filled), fields),
    ]);
    const isPasswordless = provider?.login.password === 'none';
    if (own.length > 0) {
      return html`<p>Your mail is kept by ${provider?.name}. You sign in there, so your password is not shared.</p>
${signInLinks(visit, own, typed.address)}
${!isPasswordless && disclosure('Use an app password instead', problems.length > 0, byPassword)}`;
    }
    if (!isPasswordless) return byPassword;
    return html`<p class="note">Your mail is kept by ${provider.name}, which takes no password from other apps. Signing in with Microsoft has not been set up here. Please tell whoever gave you this link.</p>
${disclosure('My mail is kept elsewhere', problems.length > 0, form([passwordField(filled), fields]))}`;
  }
  const content = [addressLine(visit, typed.address), problemList(problems), choices()];
  return { title: 'Sign in to your mailbox', content, status: statusOf(filled) };
}

/** The providers whose sign-in can be used for this visit. */
export function providersFor(visit: Visit): Provider[] {
  const side = sides.find((each) => visit.known?.[each]);
  const server = side && visit.known?.[side];
  return visit.providers.filter((provider) => !server || isServerOf(provider, side, server));
}

/** The servers are those that the account has, so there is only a password to give, or a consent. */
export function reconnectPage(visit: Visit, filled: Filled): Page {
  const { address, reading, sending } = visit.known ?? {};
  const host = (reading ?? sending)?.host;
  const provider = providerOfHosts(host ?? '');
  const links = signInLinks(visit, providersFor(visit), address);
  const { problems } = filled;
  const other =
    reading &&
    sending?.host &&
    disclosure('Sending has another password', needsEditing(filled), sendingPassword(filled));
  const shown = sides.map(
    (side) => html`<input type="hidden" name="${side}Host" value="${visit.known?.[side]?.host}">`,
  );
  const byPassword =
    host &&
    provider?.login.password !== 'none' &&
    passwordForm(visit, filled, [destination([host, sending?.host]), passwordField(filled, provider), shown, other]);
  const isOpen = problems.length > 0 && filled.typed.step === 'login';
  const content = html`${addressLine(visit, address)}${problemList(problems)}
<p>Sign in again, so that your mail can be read and sent as before.</p>${links}
${links.length > 0 ? byPassword && disclosure('Use a password instead', isOpen, byPassword) : byPassword}
${links.length === 0 && !byPassword && html`<p class="note">The sign-in that this mailbox needs has not been set up here. Please tell whoever gave you this link.</p>`}`;
  return { title: 'Reconnect your mailbox', content, status: statusOf(filled) };
}

export const firstPage = (visit: Visit, filled: Filled): Page =>
  (isReconnecting(visit) ? reconnectPage : addressPage)(visit, filled);

/** Lets the owner try a provider's sign-in again. */
export function signInAgainPage(visit: Visit, provider: Provider, filled: Filled): Page {
  const { address } = filled.typed;
  const content = html`${addressLine(visit, address)}${problemList(filled.problems)}
${signInLinks(visit, [provider], address)}<a class="button quiet" href="${visit.path}">Start again</a>`;
  return { title: 'Your mailbox is not connected yet', content, status: 422 };
}
