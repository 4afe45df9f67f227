import { canonical } from '../base/address.js';
import type { Loops } from './loops/index.js';
import { jsonForLua, ownerOf } from './records/entries.js';
import type { MailStore } from './records/mail.js';
import { idDigest } from './records/message-ids.js';
import type { MessageStore } from './records/messages.js';
import { checkAdmitted } from './records/record-store.js';
import {
  type NewReplyToken,
  type StoredReplyToken,
  type ThreadEntry,
  type ThreadState,
  type ThreadStore,
  ThreadTakenError,
} from './records/reply-token.js';
import {
  mayHaveOldData,
  type TokenFields,
  threadEntryFields,
  tokenEntry,
  tokenOf,
  wordsIn,
} from './records/thread-entries.js';
import type { Connection } from './redis/connection.js';
import { scoped, unscoped } from './scope.js';
import { adoptOlderKeys } from './upgrade/lifetimes.js';

/** A thread as the API and the console show it. */
export interface ThreadSummary {
  id: string;
  name: string;
  data: unknown;
  participants: string[];
}

interface Sized {
  id: string;
  bytes: number;
}

const bySize = (one: Sized, other: Sized): number => other.bytes - one.bytes;

/** Ids come from users too, and must not name a key of another kind. */
const isThreadId = (id: string): boolean => /^[\w-]+$/.test(id);

/** One account's reply tokens, and what is known of their threads. */
export class Threads implements ThreadStore {
  constructor(
    private readonly connection: Connection,
    private readonly mail: MailStore,
    private readonly messages: MessageStore,
    private readonly loops: Loops,
    private readonly account: string,
  ) {}

  /** Stores a token for mail that the application sends itself. A token in our own mail is stored with that mail. */
  async addToken(token: NewReplyToken, entry: ThreadEntry): Promise<void> {
    const { account } = this;
    const prompts = await this.loops.notesOfUncaused(account, token.recipients, token);
    const fields = {
      account,
      token: tokenEntry(token, account),
      entry: threadEntryFields(entry, account),
      owner: ownerOf(account),
      prompts,
    };
    const outcome = await this.connection.script<string>(
      'addReplyToken',
      jsonForLua({ ...fields, limit: this.mail.limit }),
    );
    checkAdmitted(outcome, account);
    if (outcome === 'taken') throw new ThreadTakenError();
  }

  /** Adds a message that format 1 stored to its thread. Newer messages join their threads when they are committed. */
  async addEntry(entry: ThreadEntry): Promise<void> {
    await this.connection.script('addThreadEntry', jsonForLua(threadEntryFields(entry, this.account)));
  }

  /** Whether all the messages from format 1 have been added to their threads. */
  async areOlderRead(): Promise<boolean> {
    return (await this.connection.run((client) => client.hexists(this.connection.key('meta'), 'threadsRead'))) === 1;
  }

  async noteOlderRead(): Promise<void> {
    await this.connection.run((client) => client.hset(this.connection.key('meta'), 'threadsRead', 1));
  }

  findToken(token: string): Promise<StoredReplyToken | undefined> {
    return this.#read('token', token);
  }

  async findTokenOfMail(messageId: string): Promise<StoredReplyToken | undefined> {
    const mail = await this.mail.findByMessageId(messageId, this.account);
    return mail?.token ? this.findToken(mail.token) : undefined;
  }

  async findThread(id: string): Promise<StoredReplyToken | undefined> {
    const first = isThreadId(id) ? await this.#read('thread', id) : undefined;
    if (!first?.messageId || first.threadState.latest) return first;
    return { ...first, threadState: await this.#stateFromRecords(first, first.messageId) };
  }

  async findThreadsOf(messageIds: string[]): Promise<string[]> {
    const keys = messageIds.map((id) => this.connection.key(`threads-of:${this.#scoped(idDigest(id))}`));
    const lists = await this.connection.run((client) => client.mget(keys));
    return [...new Set(lists.flatMap(wordsIn).map((id) => unscoped(id).name))];
  }

  /** The name and the data are the latest, as a follow-up would get them. */
  async describe(id: string): Promise<ThreadSummary | undefined> {
    const first = await this.findThread(id);
    if (!first) return undefined;
    const { currentToken, participants } = first.threadState;
    const { name, data } = (currentToken && (await this.findToken(currentToken))) || first;
    return { id, name, data, participants };
  }

  /** The largest threads, with the bytes that each takes. A `limit` of 0 gives them all. */
  async largest(limit: number): Promise<Sized[]> {
    let largest: Sized[] = [];
    for await (const page of this.#pages()) {
      largest.push(...page);
      if (limit > 0) largest = largest.sort(bySize).slice(0, limit);
    }
    return [...new Map(largest.map((each) => [each.id, each])).values()].sort(bySize);
  }

  /** Removes a thread with its data, so that its reply addresses lead nowhere. Its records stay. */
  async remove(id: string): Promise<boolean> {
    await adoptOlderKeys(this.connection);
    return isThreadId(id) && (await this.connection.script('removeThreads', 0, this.#scoped(id))) === 1;
  }

  /** Removes each thread of which no record is stored, and resolves to how many. */
  async removeEmpty(): Promise<number> {
    let removed = 0;
    for await (const page of this.#pages())
      removed += await this.connection.script<number>('removeThreads', 1, ...page.map(({ id }) => this.#scoped(id)));
    return removed;
  }

  async spend(token: string, fingerprint: string): Promise<boolean> {
    return (await this.connection.script('spendReplyToken', this.#scoped(token), fingerprint)) === 1;
  }

  #scoped(name: string): string {
    return scoped(this.account, name);
  }

  /** The account's threads, some at a time. One may come twice. */
  async *#pages(): AsyncGenerator<Sized[]> {
    await adoptOlderKeys(this.connection);
    let cursor = '0';
    do {
      const [next, page] = await this.connection.run((client) =>
        client.zscan(this.connection.key('threads'), cursor, 'COUNT', 200),
      );
      yield page.flatMap((member, at) => {
        const { account, name: id } = unscoped(member);
        return at % 2 === 0 && account === this.account ? { id, bytes: Number(page[at + 1]) } : [];
      });
      cursor = next;
    } while (cursor !== '0');
  }

  async #read(kind: 'token' | 'thread', id: string): Promise<StoredReplyToken | undefined> {
    const fields = await this.connection.script<TokenFields | null>('readReplyToken', kind, this.#scoped(id));
    if (!fields) return undefined;
    const found = tokenOf(fields);
    const { currentToken = found.token } = found.threadState;
    if (currentToken === found.token || !mayHaveOldData(found, fields)) return found;
    const current = await this.findToken(currentToken);
    return current?.name === found.name ? { ...found, data: current.data } : found;
  }

  /** Format 1 kept no state of a thread, so it is read from the records that are left. */
  async #stateFromRecords({ threadId, threadState }: StoredReplyToken, firstId: string): Promise<ThreadState> {
    const [mail, { records }] = await Promise.all([
      this.mail.findByMessageId(firstId, this.account),
      this.messages.list({ account: this.account, threadId }),
    ]);
    const messageId = records.find((record) => /^<[!-;=?-~]+>$/.test(record.messageId))?.messageId ?? firstId;
    const senders = records.toReversed().flatMap(({ from }) => (from ? canonical(from) : []));
    return {
      ...threadState,
      participants: [...new Set(senders)],
      subject: mail?.subject,
      latest: { messageId, references: [messageId] },
    };
  }
}
