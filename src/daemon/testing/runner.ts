import { randomBytes } from 'node:crypto';
import { canonical } from '../../base/address.js';
import { attemptMessage, type Handled } from '../../inbound/attempt.js';
import type { HandlerServices, Screen } from '../../inbound/services.js';
import { identify } from '../../message/identity.js';
import type { Bounce, Envelope } from '../../message/message.js';
import { requireAccount } from '../../outbound/account.js';
import { whyAnswered } from '../../outbound/conversation/answer.js';
import { maxTurns } from '../../outbound/conversation/reader.js';
import { forAccount } from '../../outbound/services.js';
import type { DeliveryState } from '../../routing/deliveries.js';
import { type Incoming, recordArrival } from '../../sources/accept.js';
import { changeRecord } from '../../store/accounts/states.js';
import { deliveryRecord } from '../../store/records/deliveries.js';
import type { AccountChange, MailRecord, MessageRecord, NewMail } from '../../store/records/record.js';
import { isScheduled, withdrawn } from '../../store/records/record.js';
import { accountIdOf, defaultAccount, scoped } from '../../store/scope.js';
import type { Memory } from './memory.js';
import { isWaiting, type Outgoing, outgoingOf, type Received, receivedOf } from './outcomes.js';

/** How a message arrives. */
export interface Circumstances {
  /** The account that it comes to. */
  account?: string;
  /** For `on.source()`; 'test' by default. */
  source?: string;
  envelope?: Envelope;
  /** Whether it passes `authenticated()`. */
  authenticated?: boolean;
}

/** Gives each message one attempt, and plays the relay that takes its mail. */
export class Runner {
  /** What each `on.delivery` handler has done, oldest first. */
  readonly deliveries: Received[] = [];
  /** The bytes of the first message with each Message-ID. */
  readonly #received = new Map<string, Buffer>();
  /** Mail with only a `sendAt` is reported when it is written, and not again when its time comes. */
  readonly #reported = new Set<string>();

  constructor(
    private readonly handling: Omit<HandlerServices, 'screens' | 'account' | 'blank'>,
    private readonly memory: Memory,
  ) {}

  async handle(arrival: Incoming, circumstances: Circumstances): Promise<Received> {
    const { account = defaultAccount, source = 'test', envelope = arrival.envelope, authenticated } = circumstances;
    const identity = identify(arrival.raw, envelope);
    const fresh = {
      ...recordArrival(source, { ...arrival, envelope }, { account, identity }),
      id: randomBytes(12).toString('hex'),
    };
    const parent = this.#bytesOf(identity.ancestors.at(-1), account);
    const name = scoped(account, fresh.messageId);
    if (!this.#received.has(name)) this.#received.set(name, arrival.raw);
    this.memory.accept(fresh, arrival.raw);
    this.memory.conversations.addMessage(fresh, identity);
    await this.#withdrawAnswered();
    const screen: Screen = async (message, record) => {
      const result = authenticated ? 'pass' : 'fail';
      if (authenticated !== undefined)
        message.auth = { authenticated, dkim: result, dmarc: result, reason: 'set by the test' };
      if (message.bounce) await this.#noteBounce(message.bounce, account);
      return record;
    };
    const handled = await this.#attempt(fresh, arrival.raw, [screen], parent);
    return receivedOf(handled, await this.relay(), this.memory.actionOn(fresh.id));
  }

  /** Sends what is due, tells the `on.delivery` handlers, and gives all that has become of mail since the last call. */
  async relay(): Promise<Outgoing> {
    const changed = new Set<string>();
    const isDue = ({ record }: NewMail): boolean => record.state === 'queued' && !isScheduled(record);
    for (;;) {
      await this.#withdrawAnswered();
      const due = this.memory.composed.filter(isDue);
      const [next] = due.sort((one, other) => (one.record.nextAttemptAt ?? 0) - (other.record.nextAttemptAt ?? 0));
      if (!next) break;
      this.memory.noteSent(next);
      changed.add(next.record.id);
    }
    for (const { record } of this.memory.takeChanged()) changed.add(record.id);
    const mail = this.memory.composed.filter(({ record }) => changed.has(record.id));
    const outgoing = await outgoingOf(mail);
    for (const { record } of mail.filter((each) => !isWaiting(each.record))) {
      const state = record.state === 'suppressed' || record.state === 'cancelled' ? record.state : 'sent';
      if (this.#reported.has(`${record.id} ${state}`)) continue;
      this.#reported.add(`${record.id} ${state}`);
      await this.report(record, state, record.reason);
    }
    return outgoing;
  }

  async #withdrawAnswered(): Promise<void> {
    const { memory, handling } = this;
    for (const { record } of memory.composed.filter((each) => each.record.unlessAnswered && isWaiting(each.record))) {
      const account = await requireAccount(handling.accounts, accountIdOf(record));
      const reader = { store: memory, account, limits: handling.settings.limits };
      const reason = await whyAnswered(record, await memory.conversations.turnsOf(record, maxTurns), reader);
      if (reason) memory.change({ record: withdrawn(record, reason) });
    }
  }

  /**
   * Reports a delivery state for `addresses`; the other recipients count as sent. Returns undefined if no handler
   * receives it.
   */
  async report(
    mail: MailRecord,
    state: DeliveryState,
    reason?: string,
    addresses = mail.to,
  ): Promise<Received | undefined> {
    if (mail.afterDelivery || !this.handling.routes.deliveries.some(({ states }) => states.includes(state)))
      return undefined;
    const recipients = mail.to.map((address) =>
      addresses.includes(address) ? { address, state, response: reason } : { address, state: 'sent' as const },
    );
    const record = deliveryRecord({ ...mail, state, reason, recipients, version: this.deliveries.length });
    const received = await this.#handleEvent(record);
    this.deliveries.push(received);
    return received;
  }

  /** Tells the `on.accountChange` handler of a change. Returns undefined if there is none. */
  async changeAccount(id: string, change: AccountChange): Promise<Received | undefined> {
    const account = await requireAccount(this.handling.accounts, id);
    return this.handling.routes.accountChange && this.#handleEvent(changeRecord(account, change));
  }

  async #handleEvent(record: MessageRecord): Promise<Received> {
    const handled = await this.#attempt(record, Buffer.alloc(0), []);
    return receivedOf(handled, await this.relay(), { flag: [] });
  }

  #mailOf(messageId: string | undefined, account: string): NewMail | undefined {
    return this.memory.composed.find(({ record }) => record.messageId === messageId && record.account === account);
  }

  #bytesOf(messageId: string | undefined, account: string): Buffer | undefined {
    return messageId
      ? (this.#received.get(scoped(account, messageId)) ?? this.#mailOf(messageId, account)?.raw)
      : undefined;
  }

  async #noteBounce({ originalMessageId, recipients }: Bounce, account: string): Promise<void> {
    const mail = this.#mailOf(originalMessageId, account)?.record;
    const failures = recipients.filter(({ permanent }) => permanent);
    const addresses = mail?.to.filter((to) => failures.some(({ address }) => canonical(address) === canonical(to)));
    const reason = `Bounced: ${failures[0]?.diagnostic ?? failures[0]?.status ?? 'no reason was given'}`;
    if (mail && addresses?.length) await this.report(mail, 'bounced', reason, addresses);
  }

  async #attempt(record: MessageRecord, raw: Buffer, screens: Screen[], parent?: Buffer): Promise<Handled> {
    const begun = { record, raw, claims: this.memory.claimsOn(record.fingerprint), interruptions: 0, seed: record.id };
    const readParent = parent && (async (): Promise<Buffer> => parent);
    const handling = forAccount(this.handling, await requireAccount(this.handling.accounts, accountIdOf(record)));
    return (await attemptMessage(begun, { ...handling, screens, readParent })) ?? { record, errors: [] };
  }
}
