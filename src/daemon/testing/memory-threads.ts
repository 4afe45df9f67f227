import type {
  NewReplyToken,
  StoredReplyToken,
  ThreadEntry,
  ThreadState,
  ThreadStore,
} from '../../store/records/reply-token.js';

/** Tokens and threads, for the test yard. */
export class MemoryThreads implements ThreadStore {
  readonly #tokens: (NewReplyToken & { spentBy?: string })[] = [];
  readonly #entries: ThreadEntry[] = [];

  async addToken(token: NewReplyToken, ...entries: ThreadEntry[]): Promise<void> {
    this.#tokens.push({ ...token });
    this.#entries.push(...entries);
  }

  addEntry(entry: ThreadEntry): void {
    this.#entries.push(entry);
  }

  age(milliseconds: number): void {
    for (const token of this.#tokens) token.expiresAt -= milliseconds;
  }

  async findToken(token: string): Promise<StoredReplyToken | undefined> {
    return this.#find((each) => each.token === token);
  }

  async findTokenOfMail(messageId: string): Promise<StoredReplyToken | undefined> {
    return this.#find((each) => each.messageId === messageId);
  }

  async findThread(id: string): Promise<StoredReplyToken | undefined> {
    return this.#find((each) => each.threadId === id);
  }

  async findThreadsOf(messageIds: string[]): Promise<string[]> {
    const entriesOf = (id: string): ThreadEntry[] =>
      this.#entries.filter(({ messageId }) => messageId?.toLowerCase() === id.toLowerCase());
    return [...new Set(messageIds.flatMap(entriesOf).map(({ threadId }) => threadId))];
  }

  async spend(token: string, fingerprint: string): Promise<boolean> {
    const replyToken = this.#tokens.find((each) => each.token === token);
    if (replyToken) replyToken.spentBy ??= fingerprint;
    return replyToken?.spentBy === fingerprint;
  }

  #find(matches: (token: NewReplyToken) => boolean): StoredReplyToken | undefined {
    const token = this.#tokens.find(matches);
    return token && { ...token, data: this.#dataOf(token), threadState: this.#stateOf(token.threadId) };
  }

  #dataOf(token: NewReplyToken): unknown {
    if (token.once) return token.data;
    const alike = this.#tokens.filter(
      ({ threadId, name, once }) => threadId === token.threadId && name === token.name && !once,
    );
    return (alike.findLast(({ setsData }) => setsData) ?? alike[0])?.data;
  }

  #stateOf(id: string): ThreadState {
    const entries = this.#entries.filter(({ threadId }) => threadId === id);
    const aliases = [...new Set(entries.flatMap((entry) => entry.aliases))];
    const people = [...new Set(entries.flatMap((entry) => entry.participants))];
    const byTime = entries.toSorted((one, other) => one.acceptedAt - other.acceptedAt);
    const { messageId, references = [], details } = byTime.findLast((entry) => entry.messageId) ?? {};
    return {
      participants: people.filter((address) => !aliases.includes(address)),
      aliases,
      subject: entries.find((entry) => entry.subject)?.subject,
      latest: messageId ? { messageId, references, ...details } : undefined,
      currentToken: entries.findLast((entry) => entry.token)?.token,
    };
  }
}
