import type { MailerStore } from '../../outbound/stored-cause.js';
import type { Commit } from '../../store/records/commits.js';
import {
  type Claim,
  type MessageRecord,
  type NewMail,
  runKey,
  withState,
  withThread,
} from '../../store/records/record.js';
import { accountIdOf, defaultAccount } from '../../store/scope.js';
import { MemoryThreads } from './memory-threads.js';

const hour = 3_600_000;

/** An in-memory version of the few parts of the store that handling and the mailer need. */
export class Memory implements MailerStore {
  readonly #threads = new Map<string, MemoryThreads>();
  /** All mail, oldest first. */
  readonly composed: NewMail[] = [];
  readonly #messages = new Map<string, { record: MessageRecord; raw?: Buffer }>();
  readonly #claims = new Map<string, Map<string, Claim>>();

  readonly messages: MailerStore['messages'] = {
    get: async (id) => this.#recordOf(id),
    raw: async (id) => this.#messages.get(id)?.raw,
  };

  readonly mail: MailerStore['mail'] = {
    get: async (id) => this.composed.find(({ record }) => record.id === id)?.record,
    add: async (mail) => {
      this.#add(mail);
      const { id, messageId, threadId } = mail.record;
      return { id, messageId, threadId };
    },
  };

  of(account = defaultAccount): { threads: MemoryThreads } {
    const threads = this.#threads.get(account) ?? new MemoryThreads();
    this.#threads.set(account, threads);
    return { threads };
  }

  accept(record: MessageRecord, raw?: Buffer): void {
    this.#messages.set(record.id, { record, raw });
  }

  claimsOn(fingerprint: string): Map<string, Claim> {
    const claims = this.#claims.get(fingerprint) ?? new Map();
    this.#claims.set(fingerprint, claims);
    return claims;
  }

  async commit({ record, mail, threadEntry }: Commit): Promise<boolean> {
    const { id, deliveredTo, fingerprint } = record;
    this.accept(record, this.#messages.get(id)?.raw);
    for (const run of record.runs) {
      // A run that failed stays unclaimed, so that receiving the same bytes again plays the retry.
      if (run.done) this.claimsOn(fingerprint).set(runKey(run), { id, deliveredTo });
    }
    if (threadEntry) this.of(record.account).threads.addEntry(threadEntry);
    for (const each of mail) this.#add(each);
    return true;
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
    const { cap, replyToken, threadEntries = [], record } = mail;
    const recent = this.composed.filter(
      (each) =>
        each.record.account === record.account &&
        each.record.state === 'queued' &&
        each.record.createdAt > Date.now() - hour,
    );
    const count = (address: string): number =>
      recent.filter((each) => each.cap?.correspondents.includes(address)).length;
    const isCapped = cap?.correspondents.some((address) => count(address) >= cap.perHour);
    const stored = isCapped ? { ...mail, record: withState(record, 'suppressed', cap?.reason) } : mail;
    this.composed.push(stored);
    if (replyToken) void this.of(record.account).threads.addToken(replyToken, ...threadEntries);
  }
}
