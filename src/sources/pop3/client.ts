import { connect, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { ConfigError, MailyardError } from '../../base/errors.js';
import { acknowledgement, bearerMessage } from '../../oauth/sasl.js';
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
import { type Answer, Reader } from './reader.js';

/** A message in this session. */
export interface Listed {
  /** The message's number, which holds for this session only. */
  number: number;
  uidl: string;
  size: number;
}

const listingLimit = 64 * 2 ** 20;
const headerLimit = 2 ** 20;

/** A download is given up after this many times `timeout`, plus a millisecond for each listed byte. */
const timeoutsPerMessage = 4;

/**
 * Gmail lists only a few hundred unfetched messages, and hides each for good once it is read, before we could store it.
 * Its 'recent:' mode does neither.
 */
function refuseGmail(remote: Remote, greeting: string): void {
  if (!/^Gpop\b/.test(greeting) || remote.auth.user.startsWith('recent:')) return;
  throw new ConfigError(
    `${place(remote)} is Gmail's POP3, which lists only part of a mailbox and hides each message once it is read, so mail would be lost.`,
    { hint: "Read this mailbox over IMAP, with type: 'imap' and host: 'imap.gmail.com'." },
  );
}

/** One POP3 session (RFC 1939). Calls may overlap: they are pipelined where the server allows, and queued elsewhere. */
export class Client {
  readonly #reader = new Reader();
  #socket: Socket | undefined;
  #failure: Error | undefined;
  #greeted = false;
  #pipelining = false;
  #hasTop = false;
  #lastAnswer: Promise<unknown> = Promise.resolve();

  constructor(private readonly remote: Remote) {}

  /** Connects, secures the line and logs in. */
  async open(): Promise<void> {
    const { dial, port, tls } = this.remote;
    this.#listen(tls === 'implicit' ? connectTls({ ...tlsOptions(this.remote), port }) : connect(port, dial));
    const greeting = await this.#reader.expect();
    this.#demand('start a session', greeting);
    refuseGmail(this.remote, greeting.text);
    this.#greeted = true;
    this.#socket?.setTimeout(this.remote.timeout);
    if (tls === 'starttls') await this.#startTls();
    const offered = await this.#capabilities();
    // Unasked, a server wraps or rewrites mail that has 8-bit headers (RFC 6856).
    if (/^UTF8\b/im.test(offered)) await this.#send('UTF8');
    await this.#logIn(offered);
    const capabilities = await this.#capabilities();
    this.#pipelining = /^PIPELINING\b/im.test(capabilities);
    this.#hasTop = /^TOP\b/im.test(capabilities);
  }

  async list(): Promise<Listed[]> {
    const [uidls, sizes] = await Promise.all([this.#send('UIDL', listingLimit), this.#send('LIST', listingLimit)]);
    this.#demand('list the mailbox', sizes);
    if (!uidls.ok) {
      const serverReply = this.replyOf(uidls.text);
      throw new ConfigError(`${place(this.remote)} refused UIDL: "${serverReply}".`, {
        serverReply,
        hint: 'Without it new mail cannot be told from old: read this mailbox over IMAP.',
      });
    }
    const sizeOf = this.#table(sizes);
    return [...this.#table(uidls)].map(([number, uidl]) => ({
      number,
      uidl,
      size: Number.parseInt(sizeOf.get(number) ?? '', 10) || 0,
    }));
  }

  retrieve({ number, size }: Listed, maxSize: number): Promise<Answer> {
    const turn = this.#lastAnswer;
    return this.#limit(turn, this.#send(`RETR ${number}`, maxSize), size);
  }

  /** Resolves to a message's headers, or to undefined when the server does not give them. */
  async headers({ number }: Listed): Promise<Buffer | undefined> {
    if (!this.#hasTop) return undefined;
    const turn = this.#lastAnswer;
    const { body } = await this.#limit(turn, this.#send(`TOP ${number} 0`, headerLimit), 0);
    return body.length > 0 ? body : undefined;
  }

  /** Marks a message for deletion. Only `quit` removes it. */
  delete({ number }: Listed): Promise<Answer> {
    return this.#send(`DELE ${number}`);
  }

  quit(): Promise<Answer> {
    return this.#send('QUIT');
  }

  /** Drops the connection. The server then undoes this session's deletions. */
  close(): void {
    this.#fail(connectionFailed(this.remote, new Error('closed')));
  }

  /** Quotes the server's words in a form that is fit for a log. */
  replyOf(words: string): string {
    return serverReplyOf(this.remote, words);
  }

  /** Ends the session if an answer, which begins after `turn`, keeps coming for far longer than its size explains. */
  async #limit(turn: Promise<unknown>, answer: Promise<Answer>, size: number): Promise<Answer> {
    // The answer may fail before its turn, and must not count as an unhandled rejection meanwhile.
    answer.catch(() => {});
    await turn;
    const allowed = timeoutsPerMessage * this.remote.timeout + size;
    const endless = (): void =>
      this.#fail(new Error(`${place(this.remote)} did not end a message in ${Math.round(allowed / 1000)}s.`));
    const timer = setTimeout(endless, Math.min(allowed, 2 ** 31 - 1));
    return answer.finally(() => clearTimeout(timer));
  }

  async #capabilities(): Promise<string> {
    return (await this.#send('CAPA', listingLimit)).body.toString();
  }

  async #logIn(capabilities: string): Promise<void> {
    const { auth } = this.remote;
    if ('accessToken' in auth) return this.#presentToken(auth.user, auth.accessToken, capabilities);
    for (const command of [`USER ${auth.user}`, `PASS ${auth.pass}`]) {
      const answer = await this.#send(command);
      if (!answer.ok) throw loginRefused(this.remote, answer.text);
    }
  }

  /** RFC 5034. The token goes on a line of its own: a command has 255 bytes at most, and Exchange insists. */
  async #presentToken(user: string, token: string, capabilities: string): Promise<void> {
    const offered = /^SASL (.*)/m.exec(capabilities.toUpperCase())?.[1]?.split(' ');
    const mechanism = (['OAUTHBEARER', 'XOAUTH2'] as const).find((name) => offered?.includes(name));
    if (!mechanism) throw noOAuth2(this.remote);
    const message = bearerMessage(mechanism, this.remote, user, token);
    let answer = await this.#send(`AUTH ${mechanism}`, 'challenge');
    if (answer.isChallenge) answer = await this.#send(message, 'challenge');
    if (answer.isChallenge) answer = await this.#send(acknowledgement[mechanism]);
    if (!answer.ok) throw loginRefused(this.remote, answer.text);
  }

  /** RFC 2595, 4. Bytes slipped in behind the answer to STLS are unasked, and so end the session. */
  async #startTls(): Promise<void> {
    if (!(await this.#send('STLS')).ok) throw noStartTls(this.remote);
    if (this.#failure) throw this.#failure;
    const plain = this.#socket?.removeAllListeners('data').setTimeout(0);
    // Node holds back what is written until the certificate has been verified.
    this.#listen(connectTls({ ...tlsOptions(this.remote), socket: plain }));
  }

  #listen(socket: Socket): void {
    this.#socket = socket.setNoDelay().setTimeout(this.#greeted ? this.remote.timeout : openingTimeout(this.remote));
    socket.on('data', (chunk: Buffer) => {
      try {
        this.#reader.push(chunk);
      } catch (error) {
        this.#fail(connectionFailed(this.remote, error));
      }
    });
    socket.on('timeout', () => {
      if (this.#reader.waiting) this.#fail(wentSilent(this.remote, this.#greeted));
    });
    socket.on('error', (error) => this.#fail(connectionFailed(this.remote, error)));
    socket.on('close', () => this.#fail(connectionFailed(this.remote, new Error('closed by the server'))));
  }

  #fail(error: Error): void {
    this.#failure ??= error;
    this.#reader.fail(this.#failure);
    this.#socket?.destroy();
  }

  #send(command: string, expected?: number | 'challenge'): Promise<Answer> {
    const write = (): Promise<Answer> => {
      const socket = this.#socket;
      if (this.#failure || !socket) return Promise.reject(this.#failure);
      // Commands given together leave in one packet.
      socket.cork();
      socket.write(`${command}\r\n`);
      process.nextTick(() => socket.uncork());
      return expected === 'challenge' ? this.#reader.expectChallenge() : this.#reader.expect(expected);
    };
    const answer = this.#pipelining ? write() : this.#lastAnswer.then(write);
    this.#lastAnswer = answer.then(() => {}).catch(() => {});
    return answer;
  }

  #demand(purpose: string, { ok, text }: Answer): void {
    if (ok) return;
    const serverReply = this.replyOf(text);
    throw new MailyardError(`${place(this.remote)} refused to ${purpose}: "${serverReply}".`, { serverReply });
  }

  /** Reads lines of a message number and a value. */
  #table({ body, size }: Answer): Map<number, string> {
    if (size > listingLimit)
      throw new MailyardError(`${place(this.remote)} lists too many messages.`, { hint: 'Remove old ones.' });
    const rows = body.toString('latin1').matchAll(/^ *(\d+) +(\S.*)/gm);
    return new Map([...rows].map(([, number, value = '']) => [Number(number), value.trim()]));
  }
}
