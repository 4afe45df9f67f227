import type { MailerStore } from '../../outbound/stored-cause.js';
import type { ApiTokens } from '../../store/api-tokens.js';
import type { Commit } from '../../store/records/commits.js';
import { receiptOf } from '../../store/records/mail.js';
import {
  type Claim,
  type MailboxAction,
  type MailChange,
  type MailRecord,
  type MailState,
  type MessageRecord,
  type NewMail,
  runKey,
  withState,
  withThread,
} from '../../store/records/record.js';
import { accountIdOf, defaultAccount } from '../../store/scope.js';
import { MemoryConversations } from './memory-conversations.js';
import { MemoryThreads } from './memory-threads.js';

const hour = 3_600_000;

/** An in-memory version of the few parts of the store that handling and the mailer need. */
export class Memory implements MailerStore {
  readonly #threads = new Map<string, MemoryThreads>();
  /** All mail, oldest first. */
  readonly #mail = new Map<string, NewMail>();
  /** The ids of the mail that has been written or changed since `takeChanged`. */
  readonly #changed = new Set<string>();
  readonly #messages = new Map<string, { record: MessageRecord; raw?: Buffer; action: MailboxAction }>();
  readonly #claims = new Map<string, Map<string, Claim>>();

  readonly conversations = new MemoryConversations((id) => this.#mail.get(id)?.record ?? this.#recordOf(id));
  readonly deliveries: MailerStore['deliveries'] = { follow: async () => {} };

  /** The test yard has no API, so its tokens open nothing. */
  readonly apiTokens: Pick<ApiTokens, 'add'> = {
    add: async (facts) => ({ ...facts, id: 'test', createdAt: Date.now(), token: 'myt_test' }),
  };

  readonly messages: MailerStore['messages'] = {
    get: async (id) => this.#recordOf(id),
    raw: async (id) => this.#messages.get(id)?.raw,
    file: async ({ id }, action) => this.#file(id, action),
  };

  readonly mail: MailerStore['mail'] = {
    get: async (id) => this.#mail.get(id)?.record,
    raw: async (id) => this.#mail.get(id)?.raw,
    add: async (mail) => {
      this.#add(mail);
      return receiptOf(mail.record);
    },
    change: async (change) => this.change(change),
  };

  get composed(): NewMail[] {
    return [...this.#mail.values()];
  }

  of(account = defaultAccount): { threads: MemoryThreads } {
    const threads = this.#threads.get(account) ?? new MemoryThreads();
    this.#threads.set(account, threads);
    return { threads };
  }

  accept(record: MessageRecord, raw?: Buffer): void {
    this.#messages.set(record.id, { action: { flag: [] }, raw, ...this.#messages.get(record.id), record });
  }

  /** What has been done with a message in its mailbox. */
  actionOn(id: string): MailboxAction {
    return structuredClone(this.#messages.get(id)?.action ?? { flag: [] });
  }

  claimsOn(fingerprint: string): Map<string, Claim> {
    const claims = this.#claims.get(fingerprint) ?? new Map();
    this.#claims.set(fingerprint, claims);
    return claims;
  }

  async commit({ record, mail, changes = [], actions = [], threadEntry }: Commit): Promise<boolean> {
    const { id, deliveredTo, fingerprint } = record;
    this.accept(record);
    for (const run of record.runs) {
      // A run that failed stays unclaimed, so that receiving the same bytes again plays the retry.
      if (run.done) this.claimsOn(fingerprint).set(runKey(run), { id, deliveredTo });
    }
    if (threadEntry) this.of(record.account).threads.addEntry(threadEntry);
    for (const each of mail) this.#add(each);
    for (const each of changes) this.change(each);
    for (const each of actions) this.#file(id, each);
    return true;
  }

  /** Returns the mail's new state. */
  change(change: MailChange): MailState | null {
    const before = this.#mail.get(change.record.id);
    if (before?.record.version !== change.record.version) return null;
    const record = { ...change.record, version: before.record.version + 1 };
    const isReleased = before.record.state === 'draft' && record.state === 'queued';
    const changed = { ...before, ...change, record };
    if (isReleased) this.conversations.renew(record.id);
    return this.#store(isReleased ? this.#entered(changed) : changed).state;
  }

  takeChanged(): NewMail[] {
    const changed = this.composed.filter(({ record }) => this.#changed.has(record.id));
    this.#changed.clear();
    return changed;
  }

  /** Notes that the relay has taken a mail. */
  noteSent(mail: NewMail): void {
    const recipients = mail.record.recipients.map((each) => ({ ...each, state: 'sent' as const }));
    mail.record = withState({ ...mail.record, recipients }, 'sent');
    if (mail.record.wasScheduled) this.conversations.renew(mail.record.id);
  }

  /** Makes all that is stored older, which is how time passes here. A handler's own clock stays the real one. */
  age(milliseconds: number): void {
    for (const { record } of [...this.#mail.values(), ...this.#messages.values()]) {
      for (const time of ['createdAt', 'updatedAt', 'nextAttemptAt'] as const) {
        if (record[time]) record[time] -= milliseconds;
      }
    }
    for (const threads of this.#threads.values()) threads.age(milliseconds);
  }

  #file(id: string, { flag, move }: MailboxAction): boolean {
    const stored = this.#messages.get(id);
    if (stored)
      stored.action = { flag: [...new Set([...stored.action.flag, ...flag])], move: move ?? stored.action.move };
    return stored !== undefined;
  }

  /** Returns a message's record, updated with the mail that has answered it since. */
  #recordOf(id: string): MessageRecord | undefined {
    const record = this.#messages.get(id)?.record;
    const mail = this.composed.filter((each) => each.record.cause === id);
    const joined = mail.reduce(
      (listed, { record: own, replyToken, joinsCause = false }) =>
        listed && replyToken && accountIdOf(own) === accountIdOf(listed)
          ? withThread(listed, replyToken.threadId, joinsCause)
          : listed,
      record,
    );
    return joined && { ...joined, mail: mail.map((each) => each.record.id) };
  }

  #add(mail: NewMail): void {
    this.conversations.addMail(mail);
    this.#store(this.#entered(mail));
  }

  #store(mail: NewMail): MailRecord {
    this.#mail.set(mail.record.id, mail);
    this.#changed.add(mail.record.id);
    return mail.record;
  }

  /** Enters a mail in its thread, and suppresses it if it is over the cap. A draft has neither a thread nor a cap yet. */
  #entered(mail: NewMail): NewMail {
    const { cap, replyToken, threadEntries = [], record } = mail;
    const recent = this.composed.filter(
      ({ record: { account, state, updatedAt } }) =>
        account === record.account && state !== 'suppressed' && updatedAt > Date.now() - hour,
    );
    const count = (address: string): number =>
      recent.filter((each) => each.cap?.correspondents.includes(address)).length;
    if (replyToken) void this.of(record.account).threads.addToken(replyToken, ...threadEntries);
    const isCapped = cap?.correspondents.some((address) => count(address) >= cap.perHour);
    return isCapped ? { ...mail, record: withState(record, 'suppressed', cap?.reason) } : mail;
  }
}
