import { isAscii } from 'node:buffer';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import SMTPConnection, { type SMTPEnvelope } from 'nodemailer/lib/smtp-connection';
import { splitAddress, wireAddress } from '../../base/address.js';
import { inPieces } from '../../base/bytes.js';
import { ConfigError } from '../../base/errors.js';
import type { Network } from '../../base/network.js';
import { trusting } from '../../base/trust.js';
import type { Tokens } from '../../oauth/tokens.js';
import { utf8Headers } from './downgrade.js';
import type { SmtpSettings } from './settings.js';
import { type Extensions, extensionsIn, type Fitted, fitTo } from './smtp-extensions.js';
import { tokenLogin } from './smtp-login.js';
import type { Transmission } from './transport.js';

export interface Relay {
  settings: SmtpSettings & { network?: Network };
  /** The address of the account that owns the transport. */
  address?: string;
  tokens?: Tokens;
}

/** A failure as nodemailer describes it. */
export interface SmtpError {
  code?: string;
  command?: string;
  recipient?: string;
  response?: string;
  responseCode?: number;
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
  /** Whether any content was written to the relay. Until then, it is safe to send the mail again. */
  hasSentContent?: boolean;
}

/** A container's host name has no dot, and relays refuse both that and the `[127.0.0.1]` that nodemailer would say. */
function ownName({ settings, address }: Relay): string | undefined {
  const isPublic = /\.[a-z]+$/i.test(hostname()) && !/\.(local|localdomain|lan|internal)$/i.test(hostname());
  return settings.name ?? (isPublic || !address ? undefined : splitAddress(wireAddress(address)).domain);
}

/** Some relays refuse the mail that passes a limit of their own, and a hundred is safely below those. */
const maxMails = 100;

/**
 * Giving up after the final dot risks sending the mail twice, so there the relay gets this many times `timeout` (RFC
 * 5321, 4.5.3.2.6).
 */
const finalWait = 5;

const ignore = (): void => {};
const silentLogger = { trace: ignore, debug: ignore, info: ignore, warn: ignore, error: ignore, fatal: ignore };

/** One connection to the relay, for one mail at a time. */
export class Session {
  /** How many mails it has been given. */
  mails = 0;
  #connection!: SMTPConnection;
  #isClosed = false;
  #extensions: Extensions = extensionsIn('');
  #needsUtf8 = false;
  #silence?: NodeJS.Timeout;
  #staleAt = Number.POSITIVE_INFINITY;
  #fail: (error: unknown) => void = () => {};

  constructor(private readonly relay: Relay) {}

  /** `dial` is the relay's host, or the address of it that has been allowed. */
  #prepare(dial: string): void {
    const { relay } = this;
    const { settings, tokens } = relay;
    const { host, port, tls, ca, timeout } = settings;
    const onLogin = ({ staleAt }: { staleAt: number }): void => {
      this.#staleAt = staleAt;
    };
    this.#connection = new SMTPConnection({
      name: ownName(relay),
      host: dial,
      servername: isIP(host) ? undefined : host,
      port,
      secure: tls === 'implicit',
      requireTLS: tls === 'starttls',
      ignoreTLS: tls === 'none',
      tls: trusting(ca),
      connectionTimeout: Math.min(timeout, 30_000),
      greetingTimeout: Math.min(timeout, 30_000),
      socketTimeout: finalWait * timeout,
      // nodemailer logs each line from the relay, and the logger uses that to restart the timeout.
      transactionLog: true,
      logger: { ...silentLogger, debug: () => this.#silence?.refresh() },
      customAuth: tokens && { TOKEN: tokenLogin(settings, tokens, onLogin) },
    });
    this.#connection.on('error', (error) => this.#fail(error));
    this.#connection.once('end', () => {
      // After a 421, nodemailer closes first, and only then calls back with the relay's words.
      const fail = this.#fail;
      queueMicrotask(() => fail(new Error('The connection was closed')));
    });
    this.#declareUtf8Headers();
  }

  /** RFC 6531 asks for SMTPUTF8 for the addresses in headers too. nodemailer has no public way to declare it for those. */
  #declareUtf8Headers(): void {
    const connection = this.#connection as unknown as { _sendCommand(command: string, shown?: string): void };
    const sendCommand = connection._sendCommand.bind(connection);
    connection._sendCommand = (command, shown) => {
      const lacksIt = this.#needsUtf8 && command.startsWith('MAIL FROM:') && !/>.* SMTPUTF8/.test(command);
      sendCommand(lacksIt ? `${command} SMTPUTF8` : command, shown);
    };
  }

  get isUsable(): boolean {
    return !this.#connection.destroyed && this.mails < maxMails && Date.now() < this.#staleAt;
  }

  async open(): Promise<void> {
    const { host, network } = this.relay.settings;
    const dial = network ? await network.addressOf(host) : host;
    if (this.#isClosed) throw new Error('The connection was closed');
    this.#prepare(dial);
    await this.#step((done) => this.#connection.connect(done));
    this.#extensions = extensionsIn(this.#connection.lastServerResponse || '');
    await this.#logIn();
  }

  async #logIn(): Promise<void> {
    const { settings, tokens } = this.relay;
    const { auth, host, port, tls } = settings;
    const connection = this.#connection;
    if (!auth) return;
    if (tokens)
      return this.#step((done) => connection.login({ type: 'custom', method: 'TOKEN', user: auth.user }, done));
    if ('pass' in auth && connection.allowsAuth) return this.#step((done) => connection.login({ ...auth }, done));
    const hint =
      tls === 'none'
        ? "Set transport.tls to 'starttls', since most relays offer a login only over TLS,"
        : 'Correct transport.port,';
    throw new ConfigError(
      `The relay ${host}:${port} offers no login (AUTH), though transport.auth is set. ${hint} or remove transport.auth.`,
    );
  }

  /** Rejects with a SendError. */
  async send(transmission: Transmission): Promise<Sent> {
    const { to, raw, refusals: unfit } = fitTo(this.#extensions, transmission);
    if (to.length === 0) return { unfit };
    const use8BitMime = !isAscii(raw);
    // nodemailer collects the refusals of single recipients in the envelope, as they come.
    const envelope: SMTPEnvelope & Omit<Sent, 'unfit'> = {
      from: wireAddress(transmission.from),
      to: to.map(wireAddress),
      use8BitMime,
    };
    this.#needsUtf8 = use8BitMime && utf8Headers(raw).length > 0;
    this.mails++;
    const progress = { hasBegun: false, hasEnded: false };
    try {
      const content = this.#contentOf((await transmission.sign?.(raw)) ?? raw, progress);
      const { response } = await this.#step<Sent>((done) =>
        this.#connection.send(envelope, Readable.from(content, { objectMode: false }), done),
      );
      // An answer that comes before the content has ended does not accept the mail.
      if (!progress.hasEnded) throw Object.assign(new Error(response), { code: 'EMESSAGE', command: 'DATA', response });
      // An unsolicited answer would be mistaken for the answer to the next mail. This wait lets such an answer end the
      // session first.
      await nextTurn().then(nextTurn);
      return { response, rejectedErrors: envelope.rejectedErrors, unfit };
    } catch (error) {
      if (progress.hasBegun && !progress.hasEnded) this.close();
      // Once the sender is refused, what the relay says to the pipelined recipients means nothing.
      const rejectedErrors = (error as SmtpError).command === 'MAIL FROM' ? [] : envelope.rejectedErrors;
      throw Object.assign(Object(error), { rejectedErrors, unfit, hasSentContent: progress.hasBegun });
    }
  }

  /** nodemailer reads this only once the relay has accepted DATA. */
  async *#contentOf(raw: Buffer, progress: { hasBegun: boolean; hasEnded: boolean }): AsyncGenerator<Buffer> {
    progress.hasBegun = true;
    for await (const piece of inPieces(raw)) {
      this.#silence?.refresh();
      yield piece;
    }
    progress.hasEnded = true;
    this.#stopTiming();
  }

  /** After a refusal, readies the session for another mail, or closes it. */
  async reset(): Promise<void> {
    await this.#step((done) => this.#connection.reset(done)).catch(() => this.close());
  }

  /** Says goodbye, without waiting for the answer. */
  quit(): void {
    this.#connection?.quit();
    this.close();
  }

  close(): void {
    this.#isClosed = true;
    this.#connection?.close();
  }

  /** nodemailer tells of a failure through the callback, an event, or only by closing. */
  #step<Result>(act: (done: (error?: unknown, result?: unknown) => void) => void): Promise<Result> {
    this.#silence = setTimeout(() => {
      this.#fail(Object.assign(new Error('Timeout'), { code: 'ETIMEDOUT' }));
      this.close();
    }, this.relay.settings.timeout);
    return new Promise<Result>((resolve, reject) => {
      this.#fail = reject;
      act((error, result) => (error ? reject(error) : resolve(result as Result)));
    }).finally(() => this.#stopTiming());
  }

  #stopTiming(): void {
    clearTimeout(this.#silence);
    this.#silence = undefined;
  }
}
