import { ImapFlow, type ImapFlowError, type Logger, type MailboxObject } from 'imapflow';
import { ConfigError, MailyardError } from '../../base/errors.js';
import { speaksOfExpiry } from '../../oauth/tokens.js';
import {
  connectionFailed,
  loginRefused,
  noOAuth2,
  noStartTls,
  openingTimeout,
  place,
  type Remote,
  serverReplyOf,
  tlsOptions,
  wentSilent,
} from '../remote.js';
import { listFolders, resolveFolder, someOf } from './folders.js';

/** Yahoo drops an IDLE after about three minutes. */
const idleRenewal = 150_000;
const minIdleMs = 100;

/** This many UIDs fit the 8,192 octets of a command line, however they are scattered (RFC 7162, 4). */
const uidsPerLine = 700;

/** The server answered a command with NO or BAD. The connection still works. */
export class RefusedError extends MailyardError {
  override name = 'RefusedError';
}

/** The server ended the session in the middle of our work. */
export class DismissedError extends MailyardError {
  override name = 'DismissedError';
}

/** Gives a refusal's text and code, such as [UNAVAILABLE], whether imapflow has it as a line or parsed. */
function wordsOf({ response, responseText, message }: ImapFlowError): string {
  if (typeof response === 'string') return response.replace(/^\w+ (NO|BAD) /, '');
  const code = Object(response).attributes?.[0]?.section?.[0]?.value;
  return `${typeof code === 'string' ? `[${code}] ` : ''}${responseText ?? message}`;
}

/** One IMAP session, on which every failure is an error in plain words. It cannot be opened twice. */
export class Connection {
  readonly #client: ImapFlow;
  #failure: ImapFlowError | undefined;
  #refusal = '';
  #silentFor?: number;
  #opened = { path: 'INBOX', readOnly: true };
  #hasLeft = false;
  #onThrottle?: (words: string) => void;

  constructor(private readonly settings: Remote) {
    this.#client = new ImapFlow({
      host: settings.dial,
      servername: tlsOptions(settings).servername,
      port: settings.port,
      secure: settings.tls === 'implicit',
      doSTARTTLS: settings.tls === 'starttls',
      tls: tlsOptions(settings),
      auth: settings.auth,
      connectionTimeout: openingTimeout(settings),
      greetingTimeout: openingTimeout(settings),
      socketTimeout: settings.timeout,
      maxIdleTime: idleRenewal,
      disableAutoIdle: true,
      disableCompression: true,
      maxLockHoldTime: false,
      logger: this.#refusalListener(),
    });
    this.#client.on('error', (error) => {
      this.#failure ??= error;
    });
  }

  /** Logs in and selects the folder, read-only if `changeNothing`. */
  async open(folder: string, changeNothing: boolean): Promise<MailboxObject> {
    await this.run(`open ${folder}`, (client) => client.connect().then(() => true));
    this.#opened = { path: await resolveFolder(this, folder, 'folder'), readOnly: changeNothing };
    // The lock is never released: while it is held, imapflow keeps a quiet connection alive instead of ending it.
    return this.#select((path, options) => this.#client.getMailboxLock(path, options));
  }

  /** Selects the folder again by its name, which shows whether it has been replaced. Given a `path`, it stays there. */
  reopen(path = this.#opened.path): Promise<MailboxObject> {
    this.#opened.path = path;
    this.#hasLeft = false;
    return this.#select((name, options) => this.#client.mailboxOpen(name, options));
  }

  /** Selects any folder for writing, if the account may write there. Resolves to undefined when there is no such folder. */
  async visit(path: string): Promise<MailboxObject | undefined> {
    const { mailbox } = this.#client;
    if (mailbox && !this.#hasLeft && !this.#opened.readOnly && path === this.#opened.path) return mailbox;
    this.#hasLeft = true;
    return this.#client.mailboxOpen(path).catch((error: ImapFlowError) => {
      if (!error.mailboxMissing) throw this.#explain(error, `open ${path}`);
      return undefined;
    });
  }

  /** Whether a visit has left the folder that was opened, so that it must be opened again. */
  get hasLeft(): boolean {
    return this.#hasLeft;
  }

  /** Whether the server has Gmail's labels. */
  get hasLabels(): boolean {
    return this.#client.capabilities.has('X-GM-EXT-1');
  }

  /** How many messages the server last said that the folder has. */
  get exists(): number {
    const { mailbox } = this.#client;
    // The fallback is not 0, so that a lost connection never passes for an empty folder.
    return mailbox ? (mailbox.exists ?? 1) : 1;
  }

  get namespace(): { prefix: string; separator: string } {
    const { prefix, delimiter } = this.#client.namespace ?? {};
    return { prefix: prefix || '', separator: delimiter || '/' };
  }

  /** The most messages that the server looks at in one command. It leaves the others out of its answer (RFC 9738). */
  get messageLimit(): number {
    const limit = [...this.#client.capabilities.keys()].find((name) => name.startsWith('MESSAGELIMIT='));
    return Number(limit?.split('=')[1]) || Infinity;
  }

  get uidsPerCommand(): number {
    return Math.min(uidsPerLine, this.messageLimit);
  }

  /** Runs one imapflow call. It reports many failures as `false` or `undefined`, which must never pass for 'empty'. */
  async run<Result>(purpose: string, call: (client: ImapFlow) => Promise<Result | false | undefined>): Promise<Result> {
    let result: Result | false | undefined;
    this.#refusal = '';
    try {
      result = await call(this.#client);
    } catch (error) {
      throw this.#explain(error as ImapFlowError, purpose);
    }
    if (result !== false && result !== undefined) return result;
    throw this.#client.usable ? this.#refused(purpose, this.#refusal) : this.#lost(new Error('closed'));
  }

  supports(extension: 'IDLE' | 'MOVE' | 'UIDPLUS'): boolean {
    const { capabilities, enabled } = this.#client;
    const isRev2 = enabled.has('IMAP4REV2') || (capabilities.has('IMAP4rev2') && !capabilities.has('IMAP4rev1'));
    return isRev2 || capabilities.has(extension);
  }

  /** Calls `listener` when the server announces a new count of messages, and when the connection ends. */
  onChange(listener: (hasGrown: boolean) => void): void {
    this.#client.on('exists', ({ count, prevCount }) => listener(count > prevCount));
    this.#client.on('close', () => listener(false));
  }

  /** Calls `listener` with a sentence when Exchange asks for a pause, which imapflow then keeps. It may be minutes. */
  onThrottle(listener: (words: string) => void): void {
    this.#onThrottle = listener;
  }

  /** Keeps the server in IDLE, if it has that, until `until` resolves. The next command ends the IDLE. */
  async idle(until: Promise<void>): Promise<void> {
    let waiting = true;
    const keepIdling = async (): Promise<void> => {
      // imapflow leaves IDLE to probe a connection that has been silent for `timeout`.
      while (waiting && this.#client.usable && !this.#client.idling) {
        const began = performance.now();
        // A server that ends each IDLE at once is left to polling.
        if ((await this.#client.idle()) === false || performance.now() - began < minIdleMs) return;
      }
    };
    // A lost connection is reported by the next command.
    if (this.supports('IDLE')) keepIdling().catch(() => {});
    await until;
    waiting = false;
  }

  /** How many bytes the server has sent. */
  get received(): number {
    return this.#client.stats().received;
  }

  /** Asks for a sign of life, beside whatever else goes on. */
  probe(): void {
    this.#client.noop().catch(() => {});
  }

  /** Closes the connection, so that the work on it fails with the words for a silent server. */
  giveUp(silentFor: number): void {
    this.#silentFor = silentFor;
    this.close();
  }

  /** Logs out without CLOSE, which would expunge what other clients have flagged. */
  async logOut(): Promise<void> {
    await this.#client.logout().catch(() => {});
  }

  close(): void {
    this.#client.close();
  }

  async #select(select: (path: string, options: { readOnly: boolean }) => Promise<unknown>): Promise<MailboxObject> {
    const { path, readOnly } = this.#opened;
    try {
      await select(path, { readOnly });
    } catch (error) {
      if (!(error as ImapFlowError).mailboxMissing) throw this.#explain(error as ImapFlowError, `open ${path}`);
      throw new ConfigError(`There is no folder ${path}.`, {
        hint: `Set folder to one of: ${someOf(await listFolders(this))}.`,
      });
    }
    return this.run(`open ${path}`, async (client) => client.mailbox);
  }

  #explain(error: ImapFlowError, purpose: string): Error {
    const words = wordsOf(error);
    if (error.authenticationFailed && !error.code) return loginRefused(this.settings, words);
    if (error.message === 'Unsupported authentication mechanism') return noOAuth2(this.settings);
    if (error.tlsFailed && !error.code) return noStartTls(this.settings);
    return error.responseStatus ? this.#refused(purpose, words) : this.#lost(error);
  }

  #refused(purpose: string, words: string): MailyardError {
    const serverReply = serverReplyOf(this.settings, words);
    const reason = serverReply && `: "${serverReply}"`;
    // An expired session is of no more use, even where the server leaves the connection open.
    return new (speaksOfExpiry(words) ? DismissedError : RefusedError)(
      `${place(this.settings)} refused to ${purpose}${reason}.`,
      { serverReply },
    );
  }

  #lost(error: ImapFlowError): Error {
    if (this.#silentFor) return wentSilent({ ...this.settings, timeout: Math.round(this.#silentFor) }, true);
    const cause = this.#failure ?? error;
    const { byeReason } = this.#client;
    if (byeReason) {
      const serverReply = serverReplyOf(this.settings, byeReason);
      return new DismissedError(`${place(this.settings)} ended the session: "${serverReply}".`, { serverReply });
    }
    if (/^(E|CONNECT_|GREETING_)TIMEOUT$/.test(cause.code ?? '')) {
      return wentSilent(this.settings, this.received > 0);
    }
    return connectionFailed(this.settings, cause);
  }

  /** When imapflow turns a refusal into `false`, only its log has the server's reason. */
  #refusalListener(): Logger {
    const ignore = (): void => {};
    const logger = {
      isLevelEnabled: (level: string): boolean => level === 'warn',
      warn: (entry: { err?: ImapFlowError }): void => {
        this.#refusal = entry.err?.responseStatus ? wordsOf(entry.err) : '';
        if (entry.err?.code === 'ETHROTTLE') this.#onThrottle?.(this.#refused('go on', this.#refusal).message);
      },
    };
    return { ...logger, debug: ignore, info: ignore, error: ignore, fatal: ignore };
  }
}
