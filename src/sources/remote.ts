import { isIP } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { ConfigError, errorText, MailyardError } from '../base/errors.js';
import type { Network } from '../base/network.js';
import { trusting } from '../base/trust.js';
import { withoutToken } from '../oauth/sasl.js';
import type { Auth, TlsMode } from '../oauth/server-fields.js';
import { LoginRefusedError, refusedTokenHint, type Tokens, withToken } from '../oauth/tokens.js';

/** What IMAP and POP3 settings have in common, with the login of one session. */
export interface Remote {
  host: string;
  /** What is dialled: `host`, or the address of it that `network` has allowed. */
  dial: string;
  network?: Network;
  port: number;
  tls: TlsMode;
  ca?: string;
  auth: { user: string; pass: string } | { user: string; accessToken: string };
  timeout: number;
}

const stopGrace = 2000;

/** Refusals of a login that pass by themselves. The codes are from RFC 5530, 2449 and 3206; many servers send none. */
const passingCode = /UNAVAILABLE|IN-?USE|LIMIT|LOGIN-DELAY|SYS\/TEMP|SERVERBUG|OVERQUOTA/i;
const passingPhrase =
  /(too many|maximum).*(connections|sessions)|authenticated but not connected|try again|temporar|throttl|\bbusy|unable to lock|(maildrop|mailbox).*lock|internal (server )?error/i;
const aboutCredentials =
  /AUTHENTICATIONFAILED|\[AUTH\]|password|credentials|(login|authentication) failures|failed (login|attempt)/i;

/** A mailbox that cannot be reached is given up sooner than a slow one, so that another daemon has it within `timeout`. */
export function openingTimeout({ timeout }: Remote): number {
  return Math.round((timeout * 2) / 3);
}

export function tlsOptions({ host, dial, ca }: Remote): ConnectionOptions {
  // A server name may not be an IP address (RFC 6066, 3).
  return { host: dial, ...(isIP(host) ? {} : { servername: host }), ...trusting(ca) };
}

/** Runs a session with the password or a current token, and may run it again if the token is refused or expires. */
export function withLogin<Result>(
  settings: Omit<Remote, 'auth' | 'dial'> & { auth: Auth },
  tokens: Tokens | undefined,
  session: (remote: Remote) => Promise<Result>,
): Promise<Result> {
  const { auth, host, network } = settings;
  async function run(login: Remote['auth']): Promise<Result> {
    const remote = { ...settings, dial: host, auth: login };
    const dial = await network
      ?.addressOf(host)
      .catch((error) => Promise.reject(error instanceof ConfigError ? error : connectionFailed(remote, error)));
    return session({ ...remote, dial: dial ?? host });
  }
  if ('pass' in auth) return run(auth);
  if (!tokens) throw new TypeError('A mailbox with no password must be given tokens.');
  return withToken(tokens, ({ value }) => run({ user: auth.user, accessToken: value }));
}

/**
 * Does `work` on a connection, then closes it. Once `signal` aborts, the work has a moment to finish; after that the
 * connection is closed under it, so that a slow or silent server cannot hold up a stop.
 */
export async function using(
  connection: { close(): void },
  signal: AbortSignal,
  work: () => Promise<void>,
): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  let cutShort = false;
  function startGrace(): void {
    timer = setTimeout(() => {
      cutShort = true;
      connection.close();
    }, stopGrace);
  }
  signal.addEventListener('abort', startGrace);
  try {
    if (!signal.aborted) await work();
  } catch (error) {
    if (!cutShort) throw error;
  } finally {
    signal.removeEventListener('abort', startGrace);
    clearTimeout(timer);
    connection.close();
  }
}

/** What a server said, fit for a log: some repeat the command that they refuse, password and all. */
export function serverReplyOf({ auth }: Remote, words: string): string {
  if ('accessToken' in auth) return withoutToken(words, auth.accessToken).trim();
  const encoded = [`\0${auth.user}\0${auth.pass}`, auth.pass].map((text) => Buffer.from(text).toString('base64'));
  const hidden = [...encoded, JSON.stringify(auth.pass).slice(1, -1), auth.pass];
  return hidden.reduce((text, secret) => text.replaceAll(secret, '***'), words).trim();
}

export function loginRefused(remote: Remote, words: string): Error {
  const serverReply = serverReplyOf(remote, words);
  const refusal = `${place(remote)} refused the login of ${remote.auth.user}: "${serverReply}".`;
  if (passingCode.test(words) || (passingPhrase.test(words) && !aboutCredentials.test(words))) {
    const hint = 'If it lasts, check that the account may use this protocol.';
    return new MailyardError(`${refusal} This usually passes.`, { hint, serverReply });
  }
  const passwordHint = 'Check auth.user and auth.pass; many providers want an app password.';
  return new LoginRefusedError(refusal, { hint: 'pass' in remote.auth ? passwordHint : refusedTokenHint, serverReply });
}

export function noOAuth2(remote: Remote): Error {
  return new ConfigError(`${place(remote)} offers neither OAUTHBEARER nor XOAUTH2.`, {
    hint: 'Check host, or use auth.pass.',
  });
}

export function noStartTls(remote: Remote): Error {
  return new ConfigError(`${place(remote)} does not offer STARTTLS, so the password was not sent.`, {
    hint: "Use the server's TLS port with tls: 'implicit', or set tls: 'none' if the network is private.",
  });
}

export function wentSilent(remote: Remote, greeted: boolean): Error {
  const hint = greeted
    ? 'If it is only slow, raise timeout.'
    : "Check host and port; a TLS port needs tls: 'implicit'.";
  const waited = greeted ? remote.timeout : openingTimeout(remote);
  return new MailyardError(`${place(remote)} was silent for ${waited / 1000}s.`, { hint });
}

/** Puts a failure of the network or of TLS into words. The original is not kept, as it may hold the password. */
export function connectionFailed(remote: Remote, error: unknown): Error {
  const { code = '' } = error as NodeJS.ErrnoException;
  const serverReply = serverReplyOf(remote, errorText(error));
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') {
    return new ConfigError(`${place(remote)} has a certificate for another name: "${serverReply}".`, {
      serverReply,
      hint: 'Set host to a name in it.',
    });
  }
  if (/CERT|UNABLE_TO_VERIFY/.test(code)) {
    return new ConfigError(`${place(remote)} has a certificate that is not trusted: "${serverReply}".`, {
      serverReply,
      hint: 'If a private CA signed it, give that as ca.',
    });
  }
  if (/WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG/.test(code)) {
    return new ConfigError(`${place(remote)} does not speak TLS from the start.`, {
      hint: "Set tls: 'starttls', or change port.",
    });
  }
  if (/ECONNREFUSED|ENOTFOUND|EAI_AGAIN|UNREACH/.test(code)) {
    return new MailyardError(`${place(remote)} cannot be reached (${code}).`, {
      hint: 'Check host and port, and that the server is up.',
    });
  }
  return new MailyardError(`The connection to ${place(remote)} failed: "${serverReply}".`, { serverReply });
}

export function place({ host, port }: Remote): string {
  return `${host}:${port}`;
}
