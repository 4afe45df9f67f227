import { canonical } from '../../base/address.js';
import type { Identity } from '../../message/identity.js';
import type { StoredTurns } from '../../store/conversations.js';
import type { AnyRecord, MessageRecord, NewMail } from '../../store/records/record.js';
import { tokensAmong } from '../../threads/token.js';

interface Entry {
  account?: string;
  conversation: string;
  order: number;
  since: number;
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
    const conversation = this.#find(account, isParent)?.conversation ?? id;
    this.#entries.set(id, {
      account,
      conversation,
      order: ++this.#order,
      since: 0,
      messageId,
      people: people.map(canonical),
    });
  }

  addMail({ record, ancestors = [] }: NewMail): void {
    const { id, account, messageId, threadId, token, to } = record;
    const cause = [this.#entries.get(record.cause ?? '')].find((entry) => entry?.account === account);
    const inThread = threadId ? this.#find(account, (entry) => entry.threadId === threadId) : undefined;
    const { conversation = id } =
      inThread ?? cause ?? this.#find(account, (entry) => ancestors.includes(entry.messageId)) ?? {};
    const since = cause?.order ?? this.#order;
    this.#entries.set(id, {
      account,
      conversation,
      order: ++this.#order,
      since,
      messageId,
      people: to.map(canonical),
      threadId,
      token,
    });
  }

  /** Makes a mail the latest turn, since it has been approved or sent only now. */
  renew(id: string): void {
    const entry = this.#entries.get(id);
    if (entry) entry.order = ++this.#order;
  }

  async turnsOf({ id }: AnyRecord, limit: number): Promise<StoredTurns> {
    const { conversation, since = 0 } = this.#entries.get(id) ?? {};
    const turns = [...this.#entries].flatMap(([each, entry]) => {
      const record = entry.conversation === conversation && this.recordOf(each);
      return record ? { record, order: entry.order } : [];
    });
    return { turns: turns.sort((one, other) => one.order - other.order).slice(-limit), since, news: '' };
  }

  #find(account: string | undefined, matches: (entry: Entry) => boolean): Entry | undefined {
    return [...this.#entries.values()].findLast((entry) => entry.account === account && matches(entry));
  }
}
