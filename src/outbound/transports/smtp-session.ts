import { isAscii } from 'node:buffer';
import { hostname } from 'node:os';
import { Readable } from 'node:stream';
import SMTPConnection from 'nodemailer/lib/smtp-connection';
import { splitAddress, wireAddress } from '../../base/address.js';
import { inPieces } from '../../base/bytes.js';
import { ConfigError } from '../../base/errors.js';
import { trusting } from '../../base/trust.js';
import type { Tokens } from '../../oauth/tokens.js';
import type { Signer } from './dkim.js';
import { utf8Headers } from './downgrade.js';
import type { SmtpSettings } from './settings.js';
import { type Fitted, fitTo } from './smtp-extensions.js';
import { tokenLogin } from './smtp-login.js';
import type { Transmission } from './transport.js';

export interface Relay {
  settings: SmtpSettings;
  /** The configured `address`. */
  address?: string;
  tokens?: Tokens;
  sign?: Signer;
}

export interface SmtpError {
  code?: string;
  command?: string;
  recipient?: string;
  response?: string;
  responseCode?: number;
  rejectedErrors?: SmtpError[];
  unfit?: Fitted['refusals'];
  /** The session ended after the content had left, with no word on it. */
  isUnanswered?: boolean;
}

export interface Sent {
  response?: string;
  rejectedErrors?: SmtpError[];
  /** The recipients that the relay was not asked about, since it could not carry the mail to them. */
  unfit: Fitted['refusals'];
}

interface Envelope {
  from: string;
  to: string[];
  use8BitMime: boolean;
  /** nodemailer collects the refusals here as they come. */
  rejectedErrors?: SmtpError[];
}

/** What nodemailer keeps to itself. */
interface Internals {
  _supportedExtensions: string[];
  _maxAllowedSize: number;
  _sendCommand(command: string, shown?: string): void;
}

/** A container's host name has no dot, and relays refuse both that and the `[127.0.0.1]` that nodemailer would say. */
function ownName({ settings, address }: Relay): string | undefined {
  const isPublic = /\.[a-z]+$/i.test(hostname()) && !/\.(local|localdomain|lan|internal)$/i.test(hostname());
  return settings.name ?? (isPublic || !address ? undefined : splitAddress(wireAddress(address)).domain);
}

/** Some relays refuse the mail that passes a limit of their own, and a hundred is safely below those. */
const mostMails = 100;

/** One connection to the relay, for one mail at a time. */
export class Session {
  /** Whether any of the latest mail's content has left. Until then it is safe to send it again. */
  hasSentContent = false;
  /** How many it has been given. */
  mails = 0;
  readonly #connection: SMTPConnection;
  #hasUtf8Headers = false;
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
      const fail = this.#fail;
      queueMicrotask(() => fail(new Error('The connection was closed')));
    });
    this.#declareUtf8Headers(this.#connection as unknown as Internals);
  }

  /** nodemailer declares SMTPUTF8 for the envelope's addresses only. RFC 6531 asks for it for those in headers too. */
  #declareUtf8Headers(connection: Internals): void {
    const sendCommand = connection._sendCommand.bind(connection);
    connection._sendCommand = (command, shown) => {
      const lacksIt = this.#hasUtf8Headers && command.startsWith('MAIL FROM:') && !/>.* SMTPUTF8/.test(command);
      sendCommand(lacksIt ? `${command} SMTPUTF8` : command, shown);
    };
  }

  get isUsable(): boolean {
    return !this.#connection.destroyed && this.mails < mostMails && Date.now() < this.#staleAt;
  }

  async open(): Promise<void> {
    const { settings, tokens } = this.relay;
    const { auth, host, port, tls } = settings;
    const connection = this.#connection;
    await this.#step((done) => connection.connect(done));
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

  async send(transmission: Transmission): Promise<Sent> {
    const { _supportedExtensions: offered, _maxAllowedSize: largest } = this.#connection as unknown as Internals;
    const extensions = { utf8: offered.includes('SMTPUTF8'), eightBit: offered.includes('8BITMIME') };
    const {
      to,
      raw,
      refusals: unfit,
    } = fitTo({ ...extensions, largest: largest || Number.POSITIVE_INFINITY }, transmission);
    if (to.length === 0) return { unfit };
    const use8BitMime = !isAscii(raw);
    const envelope: Envelope = { from: wireAddress(transmission.from), to: to.map(wireAddress), use8BitMime };
    this.#hasUtf8Headers = use8BitMime && utf8Headers(raw).length > 0;
    this.mails++;
    this.hasSentContent = false;
    try {
      const signed = this.relay.sign ? await this.relay.sign(raw) : raw;
      const { response } = await this.#transmit(envelope, signed);
      return { response, rejectedErrors: envelope.rejectedErrors, unfit };
    } catch (error) {
      // Once the sender is refused, what the relay says to the pipelined recipients means nothing.
      const rejectedErrors = (error as SmtpError).command === 'MAIL FROM' ? [] : envelope.rejectedErrors;
      const isUnanswered = this.hasSentContent && !(error as SmtpError).response;
      throw Object.assign(Object(error), { rejectedErrors, unfit, isUnanswered });
    }
  }

  #transmit(envelope: Envelope, raw: Buffer): Promise<{ response?: string }> {
    const content = Readable.from(this.#contentOf(raw), { objectMode: false });
    return this.#step((done) => this.#connection.send(envelope, content, done));
  }

  /** nodemailer reads this once the relay has accepted DATA. It doubles the dots of a whole piece at once. */
  async *#contentOf(raw: Buffer): AsyncGenerator<Buffer> {
    this.hasSentContent = true;
    yield* inPieces(raw);
  }

  /** After a refusal, readies the session for another mail, or closes it. */
  async reset(): Promise<void> {
    await this.#step((done) => this.#connection.reset(done)).catch(() => this.close());
  }

  /** Says goodbye, without waiting for the answer. */
  quit(): void {
    this.#connection.quit();
    this.close();
  }

  close(): void {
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
