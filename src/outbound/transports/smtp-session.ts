import { isAscii } from 'node:buffer';
import type { Socket } from 'node:net';
import { hostname } from 'node:os';
import SMTPConnection from 'nodemailer/lib/smtp-connection';
import { splitAddress, wireAddress } from '../../base/address.js';
import { ConfigError } from '../../base/errors.js';
import { isAsciiText } from '../../base/text.js';
import { trusting } from '../../base/trust.js';
import type { Tokens } from '../../oauth/tokens.js';
import type { Signer } from './dkim.js';
import { utf8Headers } from './downgrade.js';
import type { SmtpSettings } from './settings.js';
import { Channel, isPositive, type SmtpError } from './smtp-channel.js';
import { type Fitted, fitTo } from './smtp-extensions.js';
import { tokenLogin } from './smtp-login.js';
import { type Envelope, Transaction } from './smtp-transaction.js';
import type { Transmission } from './transport.js';

export interface Relay {
  settings: SmtpSettings;
  /** The configured `address`. */
  address?: string;
  tokens?: Tokens;
  sign?: Signer;
}

export interface Sent {
  response?: string;
  /** The relay's refusals of single recipients. */
  rejectedErrors?: SmtpError[];
  /** The recipients that the relay was not asked about, since it could not carry the mail to them. */
  unfit: Fitted['refusals'];
}

/** How a mail failed, with what was known of its recipients by then. */
export interface SendError extends SmtpError, Partial<Sent> {
  /** Until some has left, it is safe to send the mail again. */
  hasSentContent?: boolean;
}

/** What nodemailer keeps to itself. */
interface Internals {
  _socket: Socket;
  _supportedExtensions: string[];
  _maxAllowedSize: number;
}

/** A container's host name has no dot, and relays refuse both that and the `[127.0.0.1]` that nodemailer would say. */
function ownName({ settings, address }: Relay): string | undefined {
  const isPublic = /\.[a-z]+$/i.test(hostname()) && !/\.(local|localdomain|lan|internal)$/i.test(hostname());
  return settings.name ?? (isPublic || !address ? undefined : splitAddress(wireAddress(address)).domain);
}

/** RFC 6531 asks for SMTPUTF8 for the addresses in headers too. */
function envelopeOf(sender: string, recipients: string[], raw: Buffer, offered: string[]): Envelope {
  const [from, to] = [wireAddress(sender), recipients.map(wireAddress)];
  const isEightBit = !isAscii(raw);
  const needsUtf8 = !isAsciiText(from + to.join('')) || (isEightBit && utf8Headers(raw).length > 0);
  const parameters = isEightBit && offered.includes('8BITMIME') ? ['BODY=8BITMIME'] : [];
  if (needsUtf8 && offered.includes('SMTPUTF8')) parameters.push('SMTPUTF8');
  return { from, to, parameters };
}

/** Some relays refuse the mail that passes a limit of their own, and a hundred is safely below those. */
const mostMails = 100;

/**
 * One connection to the relay, for one mail at a time. nodemailer opens it, logs in and watches the socket. The mail
 * itself goes over a `Channel`, since nodemailer's streams cost a backlog dearly.
 */
export class Session {
  /** How many it has been given. */
  mails = 0;
  readonly #connection: SMTPConnection;
  #channel?: Channel;
  #staleAt = Number.POSITIVE_INFINITY;
  #fail: (error: unknown) => void = () => {};

  constructor(private readonly relay: Relay) {
    const { settings, tokens } = relay;
    const { host, port, tls, ca, timeout } = settings;
    const onLogin = ({ staleAt }: { staleAt: number }): void => {
      this.#staleAt = staleAt;
    };
    this.#connection = new SMTPConnection({
      name: ownName(relay),
      host,
      port,
      secure: tls === 'implicit',
      requireTLS: tls === 'starttls',
      ignoreTLS: tls === 'none',
      tls: trusting(ca),
      connectionTimeout: Math.min(timeout, 30_000),
      greetingTimeout: Math.min(timeout, 30_000),
      socketTimeout: timeout,
      customAuth: tokens && { TOKEN: tokenLogin(settings, tokens, onLogin) },
    });
    this.#connection.on('error', (error) => this.#fail(error));
    this.#connection.once('end', () => {
      // After a 421, nodemailer closes first, and only then calls back with the relay's words.
      queueMicrotask(() => this.#fail(new Error('The connection was closed')));
    });
  }

  /** One on which the relay has spoken unasked, as with a 421 after a long rest, is not. */
  get isUsable(): boolean {
    return this.#channel?.isQuiet === true && this.mails < mostMails && Date.now() < this.#staleAt;
  }

  async open(): Promise<void> {
    await this.#step((done) => this.#connection.connect(done));
    await this.#logIn();
    const channel = new Channel(this.#internals._socket.removeAllListeners('data'), () => this.#connection.close());
    this.#channel = channel;
    this.#fail = (error) => channel.close(error);
  }

  get #internals(): Internals {
    return this.#connection as unknown as Internals;
  }

  async #logIn(): Promise<void> {
    const { settings, tokens } = this.relay;
    const { auth, host, port, tls } = settings;
    const connection = this.#connection;
    if (!auth) return;
    if (tokens)
      return this.#step((done) => connection.login({ type: 'custom', method: 'TOKEN', user: auth.user }, done));
    if ('pass' in auth && connection.allowsAuth) return this.#step((done) => connection.login({ ...auth }, done));
    const mend =
      tls === 'none'
        ? "Set transport.tls to 'starttls', since most relays offer a login only over TLS,"
        : 'Correct transport.port,';
    throw new ConfigError(
      `The relay ${host}:${port} offers no login (AUTH), though transport.auth is set. ${mend} or remove transport.auth.`,
    );
  }

  /** Rejects with a SendError. */
  async send(transmission: Transmission): Promise<Sent> {
    const { _supportedExtensions: offered, _maxAllowedSize: largest } = this.#internals;
    const [utf8, eightBit] = [offered.includes('SMTPUTF8'), offered.includes('8BITMIME')];
    const { to, raw, refusals: unfit } = fitTo({ utf8, eightBit, largest: largest || Infinity }, transmission);
    if (to.length === 0) return { unfit };
    const envelope = envelopeOf(transmission.from, to, raw, offered);
    const transaction = new Transaction(this.#channel as Channel, envelope, offered.includes('PIPELINING'));
    const ofRecipients = { rejectedErrors: transaction.refusals, unfit };
    this.mails++;
    try {
      const response = await transaction.run(this.relay.sign ? await this.relay.sign(raw) : raw);
      return { response, ...ofRecipients };
    } catch (error) {
      throw Object.assign(Object(error), ofRecipients, { hasSentContent: transaction.hasSentContent });
    }
  }

  /** After a refusal, readies the session for another mail, or closes it. */
  async reset(): Promise<void> {
    this.#channel?.write('RSET\r\n');
    const answer = await this.#channel?.read().catch(() => undefined);
    if (!isPositive(answer ?? '')) this.close();
  }

  /** Says goodbye, without waiting for the answer. */
  quit(): void {
    this.#connection.quit();
    this.close();
  }

  close(): void {
    this.#channel?.close();
    this.#connection.close();
  }

  /** nodemailer tells of a failure through the callback, an event, or only by closing. */
  #step<Result>(act: (done: (error?: unknown, result?: unknown) => void) => void): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.#fail = reject;
      act((error, result) => (error ? reject(error) : resolve(result as Result)));
    });
  }
}
