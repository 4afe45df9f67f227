import { canonical } from '../../base/address.js';
import type { Identity } from '../../message/identity.js';
import type { StoredTurns } from '../../store/conversations.js';
import type { AnyRecord, MessageRecord, NewMail } from '../../store/records/record.js';
import { tokensAmong } from '../../threads/token.js';

interface Entry {
  account?: string;
  /** The one that it is part of comes first. */
  conversations: string[];
  order: number;
  since: number;
  isMail: boolean;
  messageId: string;
  people: string[];
  threadId?: string;
  token?: string;
}

/** Which messages and mail answer one another, for the test yard. It follows includes/find-conversation.lua. */
export class MemoryConversations {
  readonly #entries = new Map<string, Entry>();
  #order = 0;

  constructor(private readonly recordOf: (id: string) => AnyRecord | undefined) {}

  addMessage({ id, account, messageId, sentByHand }: MessageRecord, identity: Identity): void {
    const { author, people, ancestors, deliveredTo } = identity;
    const tokens = tokensAmong([...deliveredTo, ...people], ancestors);
    const isParent = (entry: Entry): boolean =>
      tokens.includes(entry.token ?? '') ||
      (ancestors.includes(entry.messageId) && (sentByHand || entry.people.includes(canonical(author))));
    const own = this.#find(account, isParent)?.conversations[0] ?? id;
    const referred = this.#find(account, (entry) => entry.isMail && ancestors.includes(entry.messageId));
    const conversations = [own, ...(referred?.conversations.slice(0, 1) ?? [])];
    const order = ++this.#order;
    this.#entries.set(id, {
      account,
      conversations,
      order,
      since: 0,
      messageId,
      people: people.map(canonical),
      isMail: false,
    });
  }

  addMail({ record, ancestors = [] }: NewMail): void {
    const { id, account, messageId, threadId, token, to } = record;
    const cause = [this.#entries.get(record.cause ?? '')].find((entry) => entry?.account === account);
    const inThread = threadId ? this.#find(account, (entry) => entry.threadId === threadId) : undefined;
    const answered = cause ?? this.#find(account, (entry) => ancestors.includes(entry.messageId));
    const conversations = [...[inThread, answered].flatMap((entry) => entry?.conversations[0] ?? []), id].slice(0, 2);
    const [since, order] = [cause?.order ?? this.#order, ++this.#order];
    this.#entries.set(id, {
      account,
      conversations,
      order,
      since,
      messageId,
      people: to.map(canonical),
      threadId,
      token,
      isMail: true,
    });
  }

  /** Makes a mail the latest turn, since it has been approved or sent only now. */
  renew(id: string): void {
    const entry = this.#entries.get(id);
    if (entry) entry.order = ++this.#order;
  }

  async turnsOf({ id }: AnyRecord, limit: number): Promise<StoredTurns> {
    const { conversations = [], since = 0, isMail } = this.#entries.get(id) ?? {};
    const isRead = (conversation = ''): boolean => conversations.slice(0, isMail ? 2 : 1).includes(conversation);
    const turns = [...this.#entries].flatMap(([each, entry]) => {
      const record = entry.conversations.some(isRead) && this.recordOf(each);
      return record
        ? { record, order: entry.order, isUnverified: !entry.isMail && !isRead(entry.conversations[0]) }
        : [];
    });
    return { turns: turns.sort((one, other) => one.order - other.order).slice(-limit), since, news: '' };
  }

  #find(account: string | undefined, matches: (entry: Entry) => boolean): Entry | undefined {
    return [...this.#entries.values()].findLast((entry) => entry.account === account && matches(entry));
  }
}
