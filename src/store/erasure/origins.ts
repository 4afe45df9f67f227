import { DamagedRecordError } from '../../base/errors.js';
import { idDigest } from '../records/message-ids.js';
import type { AnyRecord } from '../records/record.js';
import { scoped } from '../scope.js';
import type { Store } from '../store.js';
import { type Contents, decoded } from './contents.js';
import { Words } from './words.js';

/** A record is compared with at most this many of her messages for each thing that it refers to, the latest ones. */
const maxPerLink = 20;
const maxCached = 40;

/** The things by which one record leads to another. Each is a name within one account. */
export const links = {
  record: (id: string): string => `record ${id}`,
  messageId: (account: string | undefined, id: string): string => `id ${scoped(account, idDigest(id))}`,
  thread: (scopedId: string): string => `thread ${scopedId}`,
};

/** The scoped ids of the threads that list a record. */
export function threadsOf(record: AnyRecord): string[] {
  const ids = [record.threadId, record.type === 'message' ? record.sideThreadId : undefined];
  return ids.flatMap((id) => (id ? scoped(record.account, id) : []));
}

/** Knows which of her messages a record may quote, and whether it does. Their words are read only when they are needed. */
export class Origins {
  readonly #byLink = new Map<string, string[]>();
  readonly #words = new Map<string, Words | undefined>();

  constructor(private readonly store: Store) {}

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

  /** `causes` are those of the `origins` from which the application made the contents. */
  async areQuotedIn(contents: Omit<Contents, 'references'>, origins: string[], causes: string[]): Promise<boolean> {
    for (const id of origins.toReversed())
      if (await (await this.#wordsOf(id))?.areRepeatedIn(contents, causes.includes(id))) return true;
    return false;
  }

  async #wordsOf(id: string): Promise<Words | undefined> {
    if (this.#words.has(id)) return this.#words.get(id);
    const raw = await this.store.messages
      .raw(id)
      .catch((error) => (error instanceof DamagedRecordError ? undefined : Promise.reject(error)));
    const message = raw && (await decoded(raw));
    this.#words.set(id, message && new Words(message));
    for (const oldest of [...this.#words.keys()].slice(0, -maxCached)) this.#words.delete(oldest);
    return this.#words.get(id);
  }
}
