import { InputError } from '../base/errors.js';
import { validate } from '../base/validation.js';
import type { DraftChanges, Mail, Recipients, Reply, Turn } from '../routing/mail.js';
import { type Receipt, receiptOf } from '../store/records/mail.js';
import type { AnyRecord, MailRecord } from '../store/records/record.js';
import { type ThreadStore, ThreadTakenError } from '../store/records/reply-token.js';
import { accountIdOf, defaultAccount } from '../store/scope.js';
import { ForbiddenError } from '../threads/access.js';
import { participantsAmong } from '../threads/entries.js';
import { openThread, threadSchema } from '../threads/open.js';
import { type Account, type Accounts, requireAccount } from './account.js';
import { type Caller, checkRecipients, confine, isAddressOf } from './caller.js';
import type { Cause } from './compose/cause.js';
import { compose } from './compose/index.js';
import { type MailRequest, requestForward, requestMail, requestReply } from './compose/requests.js';
import { conversationOf } from './conversation/turns.js';
import { type Decision, decide, findMail, MailConflictError } from './decisions.js';
import { idempotencyOf } from './idempotency.js';
import { accountField, checkChanges, recipients } from './mail.js';
import { checkAction } from './mailbox-action.js';
import type { Activity } from './services.js';
import {
  type AnsweringSettings,
  findCause,
  findContinuedToken,
  findMessage,
  type MailerStore,
} from './stored-cause.js';
import type { Templates } from './templates/index.js';

/** What an application puts on mail that it sends by itself, for the answers to reach `on.reply(name)`. */
export interface ReplyAddress {
  /** The thread's id. */
  id: string;
  replyTo: string;
  /** The value for the References header. */
  references: string;
}

export interface AnswerReceipt extends Receipt {
  /** Set to the reason when the mail is suppressed as a possible loop. */
  suppressed?: string;
}

interface SendOptions {
  /** A repeat with the same key, within a week, sends nothing more. */
  idempotencyKey?: string;
}

/** Sends mail from outside a handler. Bad input is refused with an InputError that names the field. */
export interface Mailer {
  /** Resolves once the mail is durable. */
  send(mail: Mail, options?: SendOptions): Promise<Receipt>;
  /**
   * Answers a stored message as its handler's `reply` would: in its thread, and with the same guards.
   *
   * @example
   * await mailyard.reply(id, { text: 'It is fixed.', all: true, quote: true, automatic: false });
   */
  reply(id: string, mail: Reply, options?: SendOptions): Promise<AnswerReceipt>;
  /** Passes a stored message on, as its handler's `forward` would. */
  forward(id: string, mail: Mail & { to: Recipients }, options?: SendOptions): Promise<AnswerReceipt>;
  /**
   * Sends a draft, with any changes. It is refused unless the mail is still a draft, at the `version` that was seen.
   *
   * @example
   * await mailyard.approve(id, { version, text: 'It is fixed.' });
   */
  approve(id: string, changes?: DraftChanges): Promise<AnswerReceipt>;
  /** Changes a draft, which stays a draft and gets a new `version`. */
  edit(id: string, changes: DraftChanges): Promise<Receipt>;
  /** Cancels a draft or a queued mail. It is refused once the mail may have been sent. */
  cancel(id: string): Promise<void>;
  /** The turns of a stored message's conversation, as its handler's `conversation()` gives them. */
  conversation(id: string): Promise<Turn[]>;
  /** Flags or moves a stored message where it lies, as its handler's `mailbox` would. */
  file(id: string, action: { flag?: string | string[]; move?: string }): Promise<void>;
  /** Makes a token that only `to` may answer with. */
  openThread(thread: NonNullable<Mail['thread']> & { to: Recipients; account?: string }): Promise<ReplyAddress>;
}

export const replyAddressSchema = threadSchema.safeExtend({
  account: accountField,
  to: recipients.refine((list) => list.length > 0, 'name at least one recipient'),
});

/**
 * When another caller opens the same thread first, the write is tried again with a new token. One retry is enough,
 * unless the thread is removed in between.
 */
const maxTries = 3;

async function untilThreadSettles<Result>(write: () => Promise<Result>): Promise<Result> {
  for (let tries = 1; ; tries++) {
    try {
      return await write();
    } catch (error) {
      if (!(error instanceof ThreadTakenError) || tries === maxTries) throw error;
    }
  }
}

export interface MailerServices {
  settings: AnsweringSettings;
  store: MailerStore;
  accounts: Pick<Accounts, 'find'>;
  templates(): Templates;
  /** Only a daemon has it. */
  activity?: Activity;
}

interface AllAccounts {
  refresh(): Promise<Pick<Accounts, 'list'>>;
}

/** Mail that names no account would leave through the login and the Sent folder of `default`, whatever its `from`. */
async function checkUnnamedFrom(from: string | undefined, home: Account, accounts: AllAccounts): Promise<void> {
  if (!from || isAddressOf(from, home)) return;
  const owner = (await accounts.refresh()).list().find((account) => isAddressOf(from, account));
  if (owner)
    throw new InputError(
      'account',
      `is missing, and 'from' is an address of the account ${owner.id}. Set account to '${owner.id}'.`,
    );
}

export function createMailer(services: MailerServices & { accounts: AllAccounts }, caller: Caller = {}): Mailer {
  const { isSendOnly = false, account: own, conversation, actor = { label: 'by the application' } } = caller;
  const { settings, store, accounts } = services;

  function checkNamed(id: string | undefined): void {
    if (own && id !== undefined && id !== own)
      throw new ForbiddenError('account', `the token is for the account ${own} only`);
  }

  function accountNamed(id: string | undefined): Promise<Account> {
    checkNamed(id);
    return requireAccount(accounts, id ?? own ?? defaultAccount);
  }

  function queue(
    given: MailRequest,
    { idempotencyKey }: SendOptions = {},
    home: Account,
    cause?: Cause,
  ): Promise<Receipt> {
    checkNamed(given.mail.account);
    const request = confine(given, caller, home);
    // A token with limits must neither learn nor use up the application's keys.
    const keys = conversation ? `${conversation.message} ` : caller.onlyDrafts ? 'draft ' : '';
    const composing = {
      accounts,
      settings,
      threadsOf: (account: string): ThreadStore => store.of(account).threads,
      isSendOnly: isSendOnly || (caller.onlyDrafts ?? false),
      actor: caller.actor,
    };
    return untilThreadSettles(async () => {
      const composed = await compose(request, { ...composing, templates: services.templates() }, home, cause);
      checkRecipients(composed.record, caller);
      return store.mail.add(
        composed,
        idempotencyKey === undefined ? undefined : idempotencyOf(keys + idempotencyKey, request, cause),
      );
    });
  }

  /** A record that the caller may not see counts as unknown. */
  const isSeen = (record: AnyRecord): boolean =>
    (!own || accountIdOf(record) === own) && (conversation?.ids.has(record.id) ?? true);

  async function decideOn(decision: Decision): Promise<MailRecord> {
    const { state, drafter } = await findMail(decision.id, services, isSeen);
    if (caller.onlyOwnDrafts && (state !== 'draft' || drafter !== actor.drafter))
      throw new ForbiddenError('Authorization', 'a token that cannot approve can change only its own drafts.');
    return decide(decision, services);
  }

  async function answer(...request: Parameters<typeof queue>): Promise<AnswerReceipt> {
    const receipt = await queue(...request);
    // The mail is safe by now, so a failure to read it back must not make the caller send it again.
    const record = await store.mail.get(receipt.id).catch(() => undefined);
    return record?.state === 'suppressed' && record.attempts === 0
      ? { ...receipt, suppressed: record.reason }
      : receipt;
  }

  const mailer: Mailer = {
    async send(mail, options) {
      const request = requestMail(mail);
      // As a reply it is part of the conversation, and under the same guards against loops.
      if (conversation) return mailer.reply(conversation.message, { ...mail, to: mail.to ?? [] }, options);
      const { account, from } = request.mail;
      const home = await accountNamed(account);
      // A token with limits is refused any such `from` by `confine`, which names no other account.
      if (account === undefined && !own && !caller.onlyDrafts) await checkUnnamedFrom(from?.address, home, accounts);
      return queue(request, options, home);
    },

    async reply(id, mail, options) {
      const { record, cause, account } = await findCause(id, services, isSeen);
      const continues = await findContinuedToken(record, cause.message, store, account);
      return answer(requestReply(mail, cause.message, continues), options, account, cause);
    },

    async forward(id, mail, options) {
      const { cause, account } = await findCause(id, services, isSeen);
      return answer(requestForward(mail?.to, mail, cause.message), options, account, cause);
    },

    async approve(id, changes) {
      const record = await decideOn({ kind: 'approve', id, changes: checkChanges(changes), actor });
      return { ...receiptOf(record), ...(record.state === 'suppressed' && { suppressed: record.reason }) };
    },
    edit: async (id, changes) => receiptOf(await decideOn({ kind: 'edit', id, changes: checkChanges(changes), actor })),
    cancel: async (id) => void (await decideOn({ kind: 'cancel', id, actor })),
    async conversation(id) {
      const record = await findMessage(id, store, isSeen);
      const account = await requireAccount(accounts, accountIdOf(record));
      return conversationOf(record, { store, account, limits: settings.limits });
    },
    async file(id, given) {
      const action = checkAction(given);
      const record = await findMessage(id, store, isSeen);
      if (await store.messages.file(record, action)) return void services.activity?.emit('nudge', accountIdOf(record));
      throw new MailConflictError(
        'id',
        'the message lies in no mailbox that can flag or move it. Only IMAP and Graph sources can.',
      );
    },
    async openThread(thread) {
      const { to, account: named, ...request } = validate(replyAddressSchema, thread);
      const account = await accountNamed(named);
      const { threads } = store.of(account.id);
      const carrier = { recipients: to.map(({ address }) => address) };
      return untilThreadSettles(async () => {
        const opened = await openThread(request, { isSendOnly }, carrier, account, threads);
        const participants = opened.state ? [] : participantsAmong(to, account);
        await threads.addToken(opened.replyToken, { ...opened.entry, participants });
        return { id: opened.replyToken.threadId, replyTo: opened.replyTo, references: opened.references.join(' ') };
      });
    },
  };
  return mailer;
}
