import type { Socket } from 'node:net';

/** As nodemailer describes a failure, so that those of a login and those of a mail are judged alike. */
export interface SmtpError {
  code?: string;
  command?: string;
  recipient?: string;
  response?: string;
  responseCode?: number;
}

export const isPositive = (answer: string): boolean => answer.startsWith('2');

/** A failure that the relay has put in words. */
export function answerError(response: string, facts: SmtpError): Error & SmtpError {
  const error = new Error(`The relay answered: ${response}`);
  return Object.assign(error, facts, { response, responseCode: Number.parseInt(response, 10) || undefined });
}

/** One answer: any lines whose code is followed by a hyphen, and then one that is not. */
const wholeAnswer = /^\s*((?:\d{3}-[^\n]*\n)*(?!\d{3}-)\S[^\n]*)\n/;
const mostUnread = 2 ** 20;

/** Writes to a relay that has greeted us, and reads its answers in order. For one caller at a time. */
export class Channel {
  #unread = '';
  #failure?: unknown;
  #wake = (): void => {};

  /** `onClose` is called once, when the channel is of no more use. */
  constructor(
    private readonly socket: Socket,
    private readonly onClose: () => void,
  ) {
    socket.on('drain', () => this.#wake());
    socket.setEncoding('utf8').on('data', (text: string) => {
      this.#unread += text;
      if (this.#unread.length > mostUnread) this.close(new Error('The relay sent an answer of more than 1 MB'));
      this.#wake();
    });
  }

  /** Whether it is open, and the relay has said nothing that is still unread. */
  get isQuiet(): boolean {
    return !this.#failure && this.#unread.trim() === '';
  }

  write(text: string, encoding: 'utf8' | 'latin1' = 'utf8'): void {
    if (!this.#failure) this.socket.write(text, encoding);
  }

  /** Waits until the socket takes more, or the channel is no longer quiet. */
  async drained(): Promise<void> {
    while (this.socket.writableNeedDrain && this.isQuiet) await this.#change();
  }

  /** The next answer, with its lines joined by LF. Answers that came before the channel closed are still given. */
  async read(): Promise<string> {
    for (;;) {
      const found = this.#unread.length <= mostUnread && wholeAnswer.exec(this.#unread);
      if (found) return this.#take(found);
      if (this.#failure) throw this.#lastWords() ?? this.#failure;
      await this.#change();
    }
  }

  close(failure: unknown = new Error('The connection was closed')): void {
    if (this.#failure) return;
    this.#failure = failure;
    this.onClose();
    this.#wake();
  }

  #take([whole, lines = '']: RegExpExecArray): string {
    const answer = lines.replaceAll('\r', '');
    this.#unread = this.#unread.slice(whole.length);
    // RFC 5321 section 3.8: the relay is hanging up, whichever command this answers.
    if (answer.startsWith('421')) {
      this.#unread = '';
      this.close(answerError(answer, { code: 'ECONNECTION' }));
    }
    return answer;
  }

  /** A relay may hang up in the middle of a refusal. */
  #lastWords(): Error | undefined {
    const words = this.#unread.slice(0, 1000).trim();
    return /^[45]\d\d[ -]/.test(words) ? answerError(words, { code: 'ECONNECTION' }) : undefined;
  }

  #change(): Promise<void> {
    return new Promise((resolve) => {
      this.#wake = resolve;
    });
  }
}
