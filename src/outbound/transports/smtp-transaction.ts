import { inWholeLines, withCrlfEndings } from '../../base/bytes.js';
import { answerError, type Channel, isPositive, type SmtpError } from './smtp-channel.js';

export interface Envelope {
  from: string;
  to: string[];
  /** Of MAIL FROM, such as 'SMTPUTF8'. */
  parameters: string[];
}

/** Ends each line in CRLF and doubles a dot at its start, so that no text can end the mail early (RFC 5321, 4.5.2). */
function dotStuffed(lines: Buffer): string {
  const text = withCrlfEndings(lines).toString('latin1');
  return (text.startsWith('.') ? '.' : '') + text.replaceAll('\n.', '\n..');
}

/** One mail on a channel: MAIL, RCPT, DATA and the content. */
export class Transaction {
  /** Whether any of the content has left. Until then it is safe to send the mail again. */
  hasSentContent = false;
  /** The relay's refusals of single recipients. */
  readonly refusals: SmtpError[] = [];
  #senderRefusal?: SmtpError;

  /** With `isPipelined`, the commands leave together (RFC 2920). */
  constructor(
    private readonly channel: Channel,
    private readonly envelope: Envelope,
    private readonly isPipelined: boolean,
  ) {}

  /** Resolves to the answer with which the relay took the mail, for all recipients that are not in `refusals`. */
  async run(raw: Buffer): Promise<string> {
    // A relay that has refused the mail may hang up on the commands that follow.
    const answer = await this.#sendEnvelope().catch((error) => Promise.reject(this.#refusal ?? error));
    const isInvited = answer !== undefined && /^[23]/.test(answer);
    const refusal = this.#refusal;
    // It now waits for a mail that it has refused.
    if (refusal && isInvited) this.channel.close();
    if (refusal) throw refusal;
    if (!isInvited) throw answerError(answer ?? '', { code: 'EENVELOPE', command: 'DATA' });
    return this.#sendContent(raw);
  }

  /** Why the mail can go to nobody. A temporary refusal comes first, since it leaves hope. */
  get #refusal(): SmtpError | undefined {
    const { refusals, envelope } = this;
    if (this.#senderRefusal || refusals.length < envelope.to.length) return this.#senderRefusal;
    const telling = refusals.find(({ responseCode = 0 }) => responseCode < 500) ?? refusals.at(-1);
    return answerError(telling?.response ?? '', { code: 'EENVELOPE', command: 'RCPT TO' });
  }

  /** Gives the answer to DATA, unless a refusal came before that was sent. */
  async #sendEnvelope(): Promise<string | undefined> {
    const { channel, isPipelined } = this;
    const { from, to, parameters } = this.envelope;
    const unfit = [from, ...to].find((address) => /[\r\n<>]/.test(address));
    if (unfit) throw Object.assign(new Error(`SMTP cannot carry the address "${unfit}"`), { code: 'EENVELOPE' });

    const mail = `${[`MAIL FROM:<${from}>`, ...parameters].join(' ')}\r\n`;
    const rcpt = (address: string): string => `RCPT TO:<${address}>\r\n`;
    const ask = (command: string): Promise<string> => {
      if (!isPipelined) channel.write(command);
      return channel.read();
    };
    if (isPipelined) channel.write(`${mail}${to.map(rcpt).join('')}DATA\r\n`);

    const ofSender = await ask(mail);
    if (!isPositive(ofSender)) this.#senderRefusal = answerError(ofSender, { code: 'EENVELOPE', command: 'MAIL FROM' });
    for (const recipient of this.#senderRefusal && !isPipelined ? [] : to) {
      const answer = await ask(rcpt(recipient));
      // Once the sender is refused, what the relay says to the recipients means nothing.
      if (isPositive(answer) || this.#senderRefusal) continue;
      this.refusals.push(answerError(answer, { code: 'EENVELOPE', command: 'RCPT TO', recipient }));
    }
    return this.#refusal && !isPipelined ? undefined : ask('DATA\r\n');
  }

  async #sendContent(raw: Buffer): Promise<string> {
    const { channel } = this;
    let left = raw.length;
    for await (const lines of inWholeLines(raw)) {
      await channel.drained();
      if (!channel.isQuiet) break;
      const text = dotStuffed(lines);
      left -= lines.length;
      this.hasSentContent = true;
      channel.write(left > 0 ? text : `${text}${text.endsWith('\n') ? '' : '\r\n'}.\r\n`, 'latin1');
    }
    const answer = await channel.read();
    // An answer in the middle of the content accepts nothing, and no command can follow it.
    if (left > 0) channel.close();
    if (left > 0 || !isPositive(answer)) throw answerError(answer, { code: 'EMESSAGE', command: 'DATA' });
    return answer;
  }
}
