import { canonical } from '../../base/address.js';
import type { Message } from '../../message/message.js';
import { ancestorsOf } from '../../message/message-ids.js';
import type { StoredTurn, StoredTurns } from '../../store/conversations.js';
import { isPersons, type MailRecord, type MessageRecord } from '../../store/records/record.js';
import { isOwnMail } from '../../threads/own-mail.js';
import { ownAddressTest, writerOf } from '../../threads/people.js';
import { whyNotByHand } from './by-hand.js';
import { messageIdsOf, type Reader, readTurn } from './reader.js';

/** Decides whether a person has written in the conversation of one conditional mail. */
class Judge {
  /** The people whom the mail is for or about. What is said among others, such as its approvers, does not answer it. */
  readonly #people: Set<string>;
  readonly #order: number;
  readonly #cause?: MessageRecord;
  /** What the message that the mail answers refers to. */
  #answered?: Promise<string[]>;
  /** Our own side's turns count after this order. */
  readonly #oursSince: number;

  constructor(
    private readonly mail: MailRecord,
    private readonly conversation: StoredTurns,
    private readonly reader: Reader,
  ) {
    const { turns, since } = conversation;
    const isOurs = ownAddressTest(reader.account);
    const people = [...mail.to, mail.unlessAnswered?.author ?? ''];
    this.#people = new Set(people.filter((address) => address && !isOurs(address)).map(canonical));
    this.#order = turns.find(({ record }) => record.id === mail.id)?.order ?? since;
    this.#cause = turns.flatMap(({ record }) =>
      record.type === 'message' && record.id === mail.cause ? record : [],
    )[0];
    // An application schedules a reminder after the answer that it follows up, which must not withdraw it.
    this.#oursSince = this.#isFollowUp ? this.#order : since;
  }

  /** Resolves to the reason for withdrawing the mail, if this turn is one. */
  async reasonFrom({ record, order }: StoredTurn): Promise<string | undefined> {
    if (record.id === this.mail.id || record.id === this.mail.cause) return undefined;
    if (record.type === 'mail')
      return this.#isAnswerThroughUs(record, order) ? `A colleague has answered, in the mail ${record.id}.` : undefined;
    if (record.sentByHand)
      return (await this.#isAnswerByHand(record, order))
        ? `A colleague has answered by hand, in the message ${record.id}.`
        : undefined;
    const isAnswer = await this.#isTheirAnswer(record, order);
    return isAnswer ? `${record.from || 'Someone'} has written since, in the message ${record.id}.` : undefined;
  }

  get #isFollowUp(): boolean {
    const { wasScheduled, run, release, approval } = this.mail;
    return wasScheduled === true && !run && !release && !approval;
  }

  #concerns(addresses: (string | undefined)[]): boolean {
    return addresses.some((address) => address && this.#people.has(canonical(address)));
  }

  /** What one handler writes or approves is meant together, except that an escalation waits for its draft's approval. */
  #goesWith({ run, approval }: MailRecord): boolean {
    const { run: own, wasScheduled, to, unlessAnswered } = this.mail;
    const isEscalation = wasScheduled && !to.map(canonical).includes(canonical(unlessAnswered?.author ?? ''));
    return own !== undefined && (approval?.run === own || (run === own && !(approval && isEscalation)));
  }

  #isAnswerThroughUs(turn: MailRecord, order: number): boolean {
    const { wasScheduled, createdAt } = this.mail;
    const isReminder = turn.wasScheduled && turn.unlessAnswered && !turn.approval;
    if (!isPersons(turn) || isReminder || this.#goesWith(turn)) return false;
    if (order <= this.#oursSince || !this.#concerns(turn.to)) return false;
    // A conditional answer takes its turn again when it is sent, which may be after its follow-up was scheduled.
    if (this.#isFollowUp && !turn.wasScheduled && !turn.approval && turn.createdAt <= createdAt) return false;
    if (turn.state !== 'queued') return turn.state === 'sent' || turn.state === 'bounced';
    // Of two answers that would each withdraw the other, the first one goes.
    return !turn.wasScheduled && (!turn.unlessAnswered || order < this.#order || wasScheduled === true);
  }

  async #isAnswerByHand(turn: MessageRecord, order: number): Promise<boolean> {
    const message = await readTurn(turn, this.reader);
    if (!message) return order > this.#oursSince;
    const isToThem = this.#concerns(message.recipients.map(({ address }) => address));
    if (!isToThem || !(this.#isFollowUp ? order > this.#oursSince : await this.#isNews(turn, message, order)))
      return false;
    return !(await whyNotByHand(turn, message, this.conversation.turns, this.reader));
  }

  /** The Sent folder and the inbox are fetched apart, so the order of storing decides only where nothing else does. */
  async #isNews(turn: MessageRecord, message: Message, order: number): Promise<boolean> {
    const cause = this.#cause;
    const isLater = order > this.conversation.since;
    if (!cause) return isLater;
    if (ancestorsOf(message).includes(cause.messageId)) return true;
    this.#answered ??= readTurn(cause, this.reader).then((answered) => (answered ? ancestorsOf(answered) : []));
    if ((await this.#answered).includes(turn.messageId)) return false;
    const gap =
      turn.sentByHand !== cause.sentByHand && turn.receivedAt && cause.receivedAt && turn.receivedAt - cause.receivedAt;
    return gap ? gap > 0 : isLater;
  }

  /** A message that cannot be read counts, since withdrawing a mail does less harm than sending a stale one. */
  async #isTheirAnswer(turn: MessageRecord, order: number): Promise<boolean> {
    const { account } = this.reader;
    const isLater = order > this.conversation.since;
    if (turn.fingerprint === this.#cause?.fingerprint || !(isLater || this.#cause?.sentByHand)) return false;
    const message = await readTurn(turn, this.reader);
    if (!message) return isLater;
    if (!(await this.#isNews(turn, message, order))) return false;
    const isCopy = message.messageId !== undefined && message.messageId === this.#cause?.messageId;
    if (isCopy || message.automatic || isOwnMail(message, [], account.address)) return false;
    const people = [writerOf(message, account), ...message.to, ...message.cc].map((each) => each?.address);
    const parent = this.conversation.turns.find(({ record }) => messageIdsOf(record).includes(message.inReplyTo ?? ''));
    return this.#concerns([...people, parent?.record.from, ...(parent?.record.to ?? [])]);
  }
}

/** Resolves to the reason for withdrawing a conditional mail, if a person has written in its conversation. */
export async function whyAnswered(
  mail: MailRecord,
  conversation: StoredTurns,
  reader: Reader,
): Promise<string | undefined> {
  const judge = new Judge(mail, conversation, reader);
  for (const turn of conversation.turns) {
    const reason = await judge.reasonFrom(turn);
    if (reason) return reason;
  }
  return undefined;
}
