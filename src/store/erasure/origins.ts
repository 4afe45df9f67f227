import { DamagedRecordError } from '../../base/errors.js';
import type { Message } from '../../message/message.js';
import { ancestorsOf } from '../../message/message-ids.js';
import { hasBody } from '../records/entries.js';
import { idDigest } from '../records/message-ids.js';
import type { AnyRecord } from '../records/record.js';
import { scoped } from '../scope.js';
import type { Store } from '../store.js';
import { contentsOf, decoded } from './contents.js';
import { type Suspect, Words } from './words.js';

/** A record is compared with at most this many of her messages for each thing that it refers to, the latest ones. */
const maxPerLink = 20;
const maxCached = 40;

/** A precedent is a record that is older than a message of hers and owes nothing to her. What both say is not hers. */
const precedents = { perLink: 10, maxSize: 4 * 2 ** 20 };

interface Known {
  words: Words;
  /** The Message-IDs that her message answers. It is undefined once the precedents have been taken out of the words. */
  parents?: string[];
}

/** The things by which one record leads to another. Each is a name within one account. */
export const links = {
  record: (id: string): string => `record ${id}`,
  messageId: (account: string | undefined, id: string): string => `id ${scoped(account, idDigest(id))}`,
  thread: (scopedId: string): string => `thread ${scopedId}`,
  outbox: (account: string | undefined): string => scoped(account, 'outbox'),
};

/** The scoped ids of the threads that list a record. */
export function threadsOf(record: AnyRecord): string[] {
  const ids = [record.threadId, record.type === 'message' ? record.sideThreadId : undefined];
  return ids.flatMap((id) => (id ? scoped(record.account, id) : []));
}

/** Where the precedents of a message are: in its threads, under its Message-ID, and among the account's own mail. */
function surroundingsOf(record: AnyRecord): string[] {
  const { account, messageId } = record;
  const namesakes = messageId ? [links.messageId(account, messageId)] : [];
  return [...threadsOf(record).map(links.thread), ...namesakes, links.outbox(account)];
}

const parentsOf = (message: Message): string[] => ancestorsOf(message).slice(-precedents.perLink);

const rawOf = (records: Pick<Store['mail'], 'raw'>, id: string): Promise<Buffer | undefined> =>
  records.raw(id).catch((error) => (error instanceof DamagedRecordError ? undefined : Promise.reject(error)));

/** Knows which of her messages a record may quote, and whether it does. Their words are read only when they are needed. */
export class Origins {
  readonly #byLink = new Map<string, string[]>();
  readonly #words = new Map<string, Known | undefined>();
  /** These two are by the id of her message. */
  readonly #surroundings = new Map<string, string[]>();
  readonly #precedents = new Map<string, AnyRecord[]>();
  /** The latest records that stay, for each link in the surroundings of her messages. */
  readonly #kept = new Map<string, AnyRecord[]>();

  constructor(private readonly store: Store) {}

  /** Is told of each of her messages before any record is judged. */
  addHers(record: AnyRecord): void {
    // What a thread held before she wrote in it is no quote of hers.
    this.add(record, [record.id], { withThreads: false });
    this.#surroundings.set(record.id, surroundingsOf(record));
    for (const link of surroundingsOf(record)) this.#kept.set(link, []);
  }

  /** Notes that whatever refers to this record may quote these messages of hers. */
  add(record: AnyRecord, origins: string[], { withThreads = true } = {}): void {
    if (origins.length === 0) return;
    const { id, account, messageId } = record;
    const messageIds = [messageId, ...((record.type === 'mail' && record.aliases) || [])].filter(Boolean);
    const all = [
      links.record(id),
      ...messageIds.map((each) => links.messageId(account, each)),
      ...(withThreads ? threadsOf(record).map(links.thread) : []),
    ];
    for (const link of all)
      this.#byLink.set(link, [...new Set([...this.behind([link]), ...origins])].slice(-maxPerLink));
  }

  /** The ids of her messages that these links lead to. */
  behind(given: string[]): string[] {
    return [...new Set(given.flatMap((link) => this.#byLink.get(link) ?? []))];
  }

  /** Anyone can write any Message-ID. Until her message is reached, one that an older record has stands for that record. */
  claimMessageId({ account, messageId }: AnyRecord): void {
    const link = links.messageId(account, messageId);
    const reached = this.#byLink.get(link)?.filter((id) => this.#precedents.has(id));
    if (reached) this.#byLink.set(link, reached);
  }

  /** Is told of each record that stays, oldest first. */
  noteKept(record: AnyRecord): void {
    if (!hasBody(record)) return;
    for (const link of surroundingsOf(record)) {
      if (record.type === 'message' && link === links.outbox(record.account)) continue;
      const kept = this.#kept.get(link);
      if (kept && kept.push(record) > precedents.perLink) kept.shift();
    }
  }

  /** Is told of each of her messages in its turn, after which the records that stay are no precedents for it. */
  noteReached(id: string): void {
    this.#precedents.set(id, this.#keptAround(id));
    this.#words.delete(id);
  }

  /** `causes` are those of the `origins` from which the application made the contents. */
  async areQuotedIn(suspect: Suspect, origins: string[], causes: string[]): Promise<boolean> {
    for (const id of origins.toReversed()) {
      const compared = causes.includes(id) ? { ...suspect, ownText: undefined } : suspect;
      const known = await this.#wordsOf(id);
      if (!known || !(await known.words.areRepeatedIn(compared))) continue;
      // Precedents can only take words away, so they are read only when it matters.
      if (!known.parents) return true;
      for await (const raw of this.#readPrecedents(id, known.parents)) await known.words.disown(await contentsOf(raw));
      known.parents = undefined;
      if (await known.words.areRepeatedIn(compared)) return true;
    }
    return false;
  }

  #keptAround(id: string): AnyRecord[] {
    return (this.#surroundings.get(id) ?? []).flatMap((link) => this.#kept.get(link) ?? []);
  }

  async *#readPrecedents(id: string, parents: string[]): AsyncGenerator<Buffer> {
    const { messages, mail } = this.store;
    const { account, createdAt = 0 } = (await messages.get(id)) ?? {};
    const answered = await Promise.all(
      parents.flatMap((each) => [mail.findByMessageId(each, account), messages.findByMessageId(each, account)]),
    );
    const older = answered.flatMap((each) =>
      each && each.createdAt <= createdAt && !this.#byLink.has(links.record(each.id)) ? each : [],
    );
    const all = [...(this.#precedents.get(id) ?? this.#keptAround(id)), ...older];
    for (const record of new Map(all.map((each) => [each.id, each])).values()) {
      const raw =
        record.size <= precedents.maxSize && (await rawOf(record.type === 'mail' ? mail : messages, record.id));
      if (raw) yield raw;
    }
  }

  async #wordsOf(id: string): Promise<Known | undefined> {
    if (this.#words.has(id)) return this.#words.get(id);
    const raw = await rawOf(this.store.messages, id);
    const message = raw && (await decoded(raw));
    this.#words.set(id, message && { words: new Words(message), parents: parentsOf(message) });
    for (const oldest of [...this.#words.keys()].slice(0, -maxCached)) this.#words.delete(oldest);
    return this.#words.get(id);
  }
}
