import { pino } from 'pino';
import { z } from 'zod';
import { Directory } from '../../accounts/directory.js';
import { duration } from '../../base/fields.js';
import { validate } from '../../base/validation.js';
import type { FormErrors, FormInput, SubmitOptions } from '../../forms/form.js';
import { formHandlersOf } from '../../forms/handlers.js';
import { createSubmitter } from '../../forms/submitter.js';
import type { Services } from '../../http/services.js';
import type { Message } from '../../message/message.js';
import { requireAccount } from '../../outbound/account.js';
import { checkMail } from '../../outbound/mail.js';
import { createMailer, type Mailer } from '../../outbound/mailer.js';
import { findCause } from '../../outbound/stored-cause.js';
import { loadTemplates } from '../../outbound/templates/index.js';
import type { DeliveryState } from '../../routing/deliveries.js';
import type { DraftChanges, Mail, Recipients, Reply } from '../../routing/mail.js';
import { recordArrival } from '../../sources/accept.js';
import { answerLetter, type Letter, writeLetter } from '../../sources/simulate.js';
import type { Arrival } from '../../sources/source.js';
import type { AccountChange, MessageState, NewMail } from '../../store/records/record.js';
import { defaultAccount } from '../../store/scope.js';
import { ownAddressTest } from '../../threads/people.js';
import { loadRoutes } from '../config/load.js';
import { resolveSettings } from '../config/resolve.js';
import type { Config } from '../config/schema.js';
import { Memory } from './memory.js';
import { type Outgoing, outgoingOf, parse, type Received } from './outcomes.js';
import { RepeatsInMemory } from './repeats.js';
import { type Circumstances, Runner } from './runner.js';

export type { Circumstances, Received };

/** What became of a submission. One that fills the honeypot, or repeats another, is `ignored`. */
export interface ReceivedSubmission extends Omit<Received, 'state'> {
  state: MessageState | 'invalid';
  /** What the visitor is told, by field. Empty unless the state is `invalid`. */
  errors: FormErrors;
}

export interface TestYard extends Pick<Mailer, 'openThread' | 'conversation'> {
  /**
   * Takes a letter, or the raw bytes of a message. `from` and `to` have defaults. Unless an `account` is named, a letter
   * comes to the first account that it is addressed to, or else to `default`.
   */
  receive(message: Letter | Uint8Array | string, circumstances?: Circumstances): Promise<Received>;
  /** Answers a sent mail as its first recipient would, or as `answer.from`. */
  replyTo(mail: Message | undefined, answer: Letter, circumstances?: Circumstances): Promise<Received>;
  /** Lets the sender of a received message, by its `id`, write again before she has had an answer. */
  followUp(id: string, letter: Letter): Promise<Received>;
  /** Answers a received message as a colleague would from her own client, under `watchSent`. */
  answerByHand(id: string, letter: Letter): Promise<Received>;
  /** Composes mail that no handler wrote, such as the first of a thread. */
  send(mail: Mail): Promise<Message>;
  /** Answers a received message later, by its `id`, as `connect()` and the API do. */
  reply(id: string, mail: Reply): Promise<Outgoing>;
  forward(id: string, mail: Mail & { to: Recipients }): Promise<Outgoing>;
  approve(id: string, changes?: DraftChanges): Promise<Outgoing>;
  cancel(id: string): Promise<Outgoing>;
  /** Lets a time such as '3d' pass: mail falls due, and reply addresses expire. `Date.now()` is not changed. */
  advance(time: string): Promise<Outgoing>;
  /** Tells `on.delivery` that a mail has, say, `failed`. Undefined when no route asks for that state. */
  delivery(mail: Message | undefined, state: DeliveryState, reason?: string): Promise<Received | undefined>;
  /**
   * What the `on.delivery` handlers have done. They are told automatically of sent and suppressed mail, and of bounces.
   */
  deliveries: Received[];
  /** Tells `on.accountChange` that an account is now, say, `refused`. Undefined when there is no such route. */
  accountChange(
    id: string,
    change: Pick<AccountChange, 'state'> & Partial<AccountChange>,
  ): Promise<Received | undefined>;
  /** Validates, stores and handles a submission of one of the `forms`. */
  submit(name: string, input: FormInput, options?: SubmitOptions): Promise<ReceivedSubmission>;
}

/**
 * Cc recipients are left out of the envelope, where they would be mistaken for our own addresses. They get their own
 * copies.
 */
async function arrivalOf(letter: Letter): Promise<Arrival> {
  const { raw, envelope } = await writeLetter(letter);
  const { to = [], bcc = [] } = checkMail(letter);
  return { raw, envelope: { from: envelope?.from, to: [...to, ...bcc].map(({ address }) => address) } };
}

function withoutServers<Keys extends Pick<Config, 'sources' | 'transport' | 'dkim'>>({
  sources,
  transport,
  dkim,
  ...others
}: Keys): Omit<Keys, 'sources' | 'transport' | 'dkim'> {
  return others;
}

/**
 * Runs the real decoder, router, threads and composer, with no Redis and no network. It takes the keys of a
 * configuration, and ignores those that would reach a server.
 *
 * @example
 * const yard = await createTestYard({ routes });
 * const { state, sent } = await yard.receive({ from: 'ann@example.com', to: 'support@example.com', text: 'Help' });
 * await yard.replyTo(sent[0], { text: 'Thanks' });
 */
export async function createTestYard(config: Partial<Config> = {}): Promise<TestYard> {
  const { redis, http, authentication, spam, secretKeys, ...own } = withoutServers(config);
  const settings = resolveSettings({
    address: 'postoffice@example.com',
    logLevel: 'silent',
    ...own,
    accounts:
      own.accounts && Object.fromEntries(Object.entries(own.accounts).map(([id, keys]) => [id, withoutServers(keys)])),
  });
  const accounts = new Directory(settings);
  const memory = new Memory();
  const templates = await loadTemplates(settings);
  const mailer = createMailer({ settings, store: memory, accounts, templates: () => templates });
  const runner = new Runner(
    {
      accounts,
      settings,
      templates,
      routes: await loadRoutes(settings),
      formHandlers: await formHandlersOf(settings),
      store: memory,
      threadsOf: (account) => memory.of(account).threads,
      commit: (commit) => memory.commit(commit),
      log: pino({ level: settings.logLevel }),
      stop: new AbortController().signal,
    },
    memory,
  );

  const relayAfter = (step: Promise<unknown>): Promise<Outgoing> => step.then(() => runner.relay());

  /** `sentByHand` says which side writes the answer. */
  async function answer(id: string, letter: Letter, sentByHand?: true): Promise<Received> {
    const { cause, account } = await findCause(id, { store: memory, settings, accounts });
    const { from, to } = cause.message;
    const sides = sentByHand ? { from: account.address } : { from, to };
    const arrival = await arrivalOf(answerLetter(cause.message, { ...sides, ...letter }));
    return runner.handle({ ...arrival, sentByHand }, { account: account.id });
  }

  const receive: TestYard['receive'] = async (message, circumstances = {}) => {
    if (typeof message === 'string' || message instanceof Uint8Array)
      return runner.handle({ raw: Buffer.from(message) }, circumstances);
    const to = checkMail(message).to?.map(({ address }) => address) ?? [];
    const addressed = accounts.list().find((each) => to.some(ownAddressTest(each)));
    const { id, address } = await requireAccount(accounts, circumstances.account ?? addressed?.id ?? defaultAccount);
    return runner.handle(await arrivalOf({ from: 'sender@example.org', to: address, ...message }), {
      ...circumstances,
      account: id,
    });
  };

  const repeats = new RepeatsInMemory();
  const submit: TestYard['submit'] = async (name, input, options) => {
    const reason = 'The submission was dropped, because it fills in the honeypot or repeats an earlier one.';
    let received: Received = {
      id: '',
      state: 'ignored',
      reason,
      params: {},
      mailbox: { flag: [] },
      ...(await outgoingOf([])),
    };
    const accept: Services['accept'] = (source, arrivals) =>
      Promise.all(
        arrivals.map(async (arrival) => {
          received = await runner.handle(arrival, { source });
          return { id: recordArrival(source, arrival).id, isNew: true };
        }),
      );
    const result = await createSubmitter(settings, accept, repeats).submit(name, input, options);
    return result.ok
      ? { ...received, errors: {} }
      : { ...received, state: 'invalid', reason: undefined, errors: result.errors };
  };

  return {
    receive,
    submit,
    async replyTo(mail, answer, circumstances) {
      if (!mail) throw new TypeError('replyTo() was given no mail. Did the handler send any?');
      const account = memory.composed.find(({ record }) => record.messageId === mail.messageId)?.record.account;
      return receive(answerLetter(mail, answer), { account, ...circumstances });
    },
    followUp: (id, letter) => answer(id, letter),
    answerByHand: (id, letter) => answer(id, letter, true),
    async send(mail) {
      const { id } = await mailer.send(mail);
      await runner.relay();
      return parse(memory.composed.find(({ record }) => record.id === id) as NewMail);
    },
    reply: (id, mail) => relayAfter(mailer.reply(id, mail)),
    forward: (id, mail) => relayAfter(mailer.forward(id, mail)),
    approve: (id, changes) => relayAfter(mailer.approve(id, changes)),
    cancel: (id) => relayAfter(mailer.cancel(id)),
    async advance(time) {
      memory.age(validate(z.object({ time: duration }), { time }).time);
      return runner.relay();
    },
    conversation: mailer.conversation,
    openThread: mailer.openThread,
    deliveries: runner.deliveries,
    accountChange: (id, change) =>
      runner.changeAccount(id, { previous: change.state === 'working' ? 'starting' : 'working', ...change }),
    async delivery(mail, state, reason) {
      const composed = memory.composed.find(({ record }) => record.messageId === mail?.messageId);
      if (!composed) throw new TypeError('delivery() was given no mail of this yard. Did the handler send any?');
      return runner.report(composed.record, state, reason);
    },
  };
}
