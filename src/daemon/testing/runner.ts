import { randomBytes } from 'node:crypto';
import { canonical } from '../../base/address.js';
import { attemptMessage, type Handled, type HandlerServices, type Screen } from '../../inbound/attempt.js';
import { identify } from '../../message/identity.js';
import type { Bounce, Envelope } from '../../message/message.js';
import { requireAccount } from '../../outbound/account.js';
import { forAccount } from '../../outbound/services.js';
import type { DeliveryState } from '../../routing/deliveries.js';
import { type Incoming, recordArrival } from '../../sources/accept.js';
import { changeRecord } from '../../store/accounts/states.js';
import { deliveryRecord } from '../../store/records/deliveries.js';
import type { AccountChange, MailRecord, MessageRecord, NewMail } from '../../store/records/record.js';
import { accountIdOf, defaultAccount, scoped } from '../../store/scope.js';
import type { Memory } from './memory.js';
import { type Received, receivedOf } from './outcomes.js';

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
    const screen: Screen = async (message, record) => {
      const result = authenticated ? 'pass' : 'fail';
      if (authenticated !== undefined)
        message.auth = { authenticated, dkim: result, dmarc: result, reason: 'set by the test' };
      if (message.bounce) await this.#noteBounce(message.bounce, account);
      return record;
    };
    const handled = await this.#attempt(fresh, arrival.raw, [screen], parent);
    const mail = this.memory.composed.filter(({ record }) => record.cause === fresh.id);
    await this.relay(mail);
    return receivedOf(handled, mail);
  }

  /** Tells the `on.delivery` handlers that each of these mails was sent or suppressed. */
  async relay(mail: NewMail[]): Promise<void> {
    for (const { record } of mail) {
      await this.report(record, record.state === 'suppressed' ? 'suppressed' : 'sent', record.reason);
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
    return receivedOf(
      handled,
      this.memory.composed.filter((each) => handled.record.mail.includes(each.record.id)),
    );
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
    const begun = { record, raw, claims: this.memory.claimsOn(record.fingerprint), interruptions: 0 };
    const readParent = parent && (async (): Promise<Buffer> => parent);
    const handling = forAccount(this.handling, await requireAccount(this.handling.accounts, accountIdOf(record)));
    return (await attemptMessage(begun, { ...handling, screens, readParent })) ?? { record, errors: [] };
  }
}
