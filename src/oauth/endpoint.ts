import { ConfigError, errorText, MailyardError } from '../base/errors.js';
import { PrivateAddressError } from '../base/network.js';
import type { OAuth2Settings } from './settings.js';
import { isTokenText } from './tokens.js';

/** A token server's answer (RFC 6749, 5.1). */
export interface Issued {
  accessToken: string;
  /** In milliseconds. */
  lifetime: number;
  refreshToken?: string;
  /** What was granted. A server may leave it out when that is all that was asked for. */
  scope?: string;
}

/** The refresh token or the code is of no more use: only a new login helps. */
export class GrantRefusedError extends ConfigError {}

type Form = Record<string, string | undefined>;
type Answer = { status: number; body: Record<string, unknown> };

export const requestTimeout = 15_000;
const maxAnswerBytes = 2 ** 18;
const assumedLifetime = 300_000;
const secretFields = ['client_secret', 'refresh_token', 'code', 'code_verifier', 'assertion'];

/** RFC 6749's code for a dead grant, and OpenID Connect's for one that needs a person again. */
const deadGrant = /^(invalid_grant|(interaction|consent|login)_required)$/;

export function parametersOf(form: Form): URLSearchParams {
  return new URLSearchParams(Object.entries(form).filter((entry): entry is [string, string] => !!entry[1]));
}

async function readJson(response: Response): Promise<Answer['body']> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of response.body ?? []) {
    size += chunk.length;
    if (size > maxAnswerBytes) return {};
    chunks.push(chunk);
  }
  try {
    return Object(JSON.parse(new TextDecoder().decode(Buffer.concat(chunks))));
  } catch {
    return {};
  }
}

async function post({ tokenUrl, network }: OAuth2Settings, form: Form, server: string): Promise<Answer> {
  const signal = AbortSignal.timeout(requestTimeout);
  try {
    const headers = { accept: 'application/json' };
    const response = await (network ?? globalThis).fetch(tokenUrl, {
      method: 'POST',
      headers,
      body: parametersOf(form),
      redirect: 'manual',
      signal,
    });
    return { status: response.status, body: await readJson(response) };
  } catch (error) {
    if (error instanceof PrivateAddressError) throw error;
    const cause = signal.aborted ? `no answer in ${requestTimeout / 1000}s` : errorText(Object(error).cause ?? error);
    throw new MailyardError(`${server} cannot be reached (${cause}).`, {
      hint: 'Check the network, and auth.oauth2.tokenUrl.',
    });
  }
}

/** The server's reason in one line, without the secrets that it may have repeated. */
function replyIn({ body }: Answer, form: Form): string | undefined {
  const words = [body.error, body.error_description].filter((part) => typeof part === 'string').join(': ');
  const secrets = secretFields.flatMap((field) => form[field] || []);
  const spellings = secrets.flatMap((secret) => [secret, `${new URLSearchParams({ '': secret })}`.slice(1)]);
  const [line = ''] = spellings.reduce((text, secret) => text.replaceAll(secret, '***'), words).split(/[\r\n]/);
  return line.slice(0, 300) || undefined;
}

/** Google names two quite different faults with the standard codes. */
function serviceAccountHint(code: string, scope?: string): string {
  if (/^(unauthorized_client|access_denied)$/.test(code)) {
    return `In the Google Admin console, under domain-wide delegation, give the service account's client id the scope ${scope}.`;
  }
  return "Check that auth.user is a user of the Workspace, that the key has not been deleted, and this machine's clock.";
}

function refusal(answer: Answer, form: Form, server: string, { scopes }: OAuth2Settings): Error {
  const { status, body } = answer;
  const serverReply = replyIn(answer, form);
  const reason = serverReply ? `"${serverReply}"` : `status ${status}`;
  if (status >= 500 || status === 408 || status === 429 || body.error === 'temporarily_unavailable') {
    return new MailyardError(`${server} cannot give a token now: ${reason}.`, {
      serverReply,
      hint: 'This usually passes.',
    });
  }
  if (status >= 300 && status < 400) {
    return new ConfigError(`${server} redirects, which is never followed.`, {
      hint: 'Set auth.oauth2.tokenUrl to the final URL.',
    });
  }
  if (typeof body.error !== 'string') {
    return new ConfigError(`${server} gave no access token (${reason}).`, {
      serverReply,
      hint: 'Check auth.oauth2.tokenUrl.',
    });
  }
  if (form.assertion) {
    return new ConfigError(`${server} refused the service account: ${reason}.`, {
      serverReply,
      hint: serviceAccountHint(body.error, scopes.imap),
    });
  }
  if (deadGrant.test(body.error) && form.grant_type !== 'client_credentials') {
    return new GrantRefusedError(`${server} refused the grant: ${reason}.`);
  }
  return new ConfigError(`${server} refused the request: ${reason}.`, {
    serverReply,
    hint: 'Check clientId, clientSecret (it may have expired) and scope in auth.oauth2.',
  });
}

/** Asks the token server. A ConfigError needs the user; any other failure may pass. No error holds a secret. */
export async function requestToken(client: OAuth2Settings, grant: Form): Promise<Issued> {
  const server = `The token server ${new URL(client.tokenUrl).host}`;
  const form = { ...grant, client_id: client.clientId, client_secret: client.clientSecret };
  const answer = await post(client, form, server);
  const { access_token: accessToken, refresh_token: refreshToken, expires_in: seconds } = answer.body;
  if (answer.status >= 300 || !isTokenText(accessToken)) throw refusal(answer, form, server, client);
  return {
    accessToken,
    lifetime: Number(seconds) > 0 ? Number(seconds) * 1000 : assumedLifetime,
    refreshToken: isTokenText(refreshToken) ? refreshToken : undefined,
    scope: typeof answer.body.scope === 'string' ? answer.body.scope : undefined,
  };
}
