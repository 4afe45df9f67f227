import { setImmediate as nextTurn } from 'node:timers/promises';
import { DamagedRecordError } from '../../base/errors.js';
import { once } from '../../message/lazy.js';
import { hasBody } from '../records/entries.js';
import type { AnyRecord, MailRecord, MessageRecord } from '../records/record.js';
import { accountIdOf } from '../scope.js';
import type { Store } from '../store.js';
import { type Contents, contentsOf, decoded, textOf } from './contents.js';
import { links, Origins, threadsOf } from './origins.js';
import type { Person } from './person.js';
import type { ErasedRecord } from './report.js';
import type { ErasureRequest } from './requests.js';
import { Sentences } from './sentences.js';
import { lastOrder, type Stored, storedIn } from './stored.js';

/** A record that is to be removed. */
export interface Doomed {
  name: string;
  /** The version at which all that it has caused was known. */
  version: number;
  listed: ErasedRecord;
}

/** Bodies are read side by side up to this many bytes, since a bucket is slow to answer. */
const bytesAtOnce = 4 * 2 ** 20;

function* groupsOf(page: Stored[]): Generator<Stored[]> {
  let [start, bytes] = [0, 0];
  for (const [index, { record }] of page.entries()) {
    bytes += record.size;
    if (bytes < bytesAtOnce && index < page.length - 1) continue;
    yield page.slice(start, index + 1);
    [start, bytes] = [index + 1, 0];
  }
}

/** What a record says of its mail, as opposed to the notes on what became of it. */
function factsOf({ record, fields }: Stored): unknown[] {
  const shared = [record.from, record.to, record.subject, record.messageId, fields.people, fields.place];
  if (record.type === 'mail') return [...shared, record.returnPath, { ...record.release, cap: undefined }];
  const captured = record.runs.map(({ address, params, captures }) => [address, params, captures]);
  return [...shared, record.envelope, record.deliveredTo, record.delivery, captured];
}

/** The record that this one follows from. */
const causeOf = (record: AnyRecord): string | undefined =>
  record.type === 'mail' ? record.cause : record.delivery?.mailId;

/** Reads the records and their bodies, and sorts out those that must go and those that only mention her in a note. */
export class Finder {
  /** By the record's id. */
  readonly doomed = new Map<string, Doomed>();
  /** The names of the records that stay, and have her as their owner or in a note. */
  readonly mentions = new Set<string>();
  /** The scoped ids of the threads that list a doomed record. */
  readonly threads = new Set<string>();
  readonly origins: Origins;
  /** The ids of the records that have come since the request, which are none of its business. */
  readonly later = new Set<string>();
  /** How many of those name her. */
  laterCount = 0;
  /** The ids of the records that stay although their bodies could not be read. */
  readonly unread: string[] = [];
  readonly #hers = new Set<string>();
  readonly #sentences = new Sentences();
  #readUpTo?: number;

  constructor(
    private readonly store: Store,
    private readonly person: Person,
    private readonly request: ErasureRequest,
  ) {
    this.origins = new Origins(store);
  }

  /** Reads the records that have been stored since the last call. */
  async readOn(signal?: AbortSignal): Promise<void> {
    const { connection } = this.store;
    if (this.#readUpTo === undefined) await this.#findHers(signal);
    const range = { account: this.request.account, after: this.#readUpTo ?? 0, upTo: await lastOrder(connection) };
    for await (const page of storedIn(connection, ['message', 'mail'], range)) {
      for (const group of groupsOf(page.filter((each) => !this.#spare(each)))) {
        signal?.throwIfAborted();
        const bodies = await Promise.all(group.map((each) => this.#bodyOf(each)));
        for (const [index, stored] of group.entries()) await this.#judge(stored, bodies[index]);
      }
    }
    this.#readUpTo = range.upTo;
  }

  /** Her messages are found first, since a quote may have been stored before its original. */
  async #findHers(signal?: AbortSignal): Promise<void> {
    const { account, order } = this.request;
    for await (const page of storedIn(this.store.connection, ['message'], { account, after: 0, upTo: order })) {
      signal?.throwIfAborted();
      for (const stored of page.filter((each) => this.#isHers(each))) {
        const { record } = stored;
        const raw = await this.#bodyOf(stored);
        const message = raw && (await decoded(raw));
        if (message) this.#sentences.addHers(record, message);
        this.#hers.add(record.id);
        this.origins.addHers(record);
      }
    }
  }

  #isHers({ record, fields: { owner = '' } }: Stored): boolean {
    const { from, delivery, sentByHand } = record as MessageRecord;
    return (
      !delivery && (this.person.has(from) || (!sentByHand && this.person.has(owner.slice(owner.indexOf('/') + 1))))
    );
  }

  #spare(stored: Stored): boolean {
    const cause = causeOf(stored.record);
    if (stored.order <= this.request.order || (cause && !this.later.has(cause))) return false;
    this.later.add(stored.record.id);
    if (this.person.isNamedIn(factsOf(stored))) this.laterCount++;
    return true;
  }

  /** Resolves to null for a body that is damaged. */
  async #bodyOf({ name, record, fields }: Stored): Promise<Buffer | undefined | null> {
    if (!hasBody(record) || this.#hers.has(record.id)) return undefined;
    return this.store.bodies.read(name, fields.body).catch(async (error) => {
      if (!(error instanceof DamagedRecordError)) throw error;
      return (await (record.type === 'mail' ? this.store.mail : this.store.messages).get(record.id)) && null;
    });
  }

  async #judge(stored: Stored, raw: Buffer | undefined | null): Promise<void> {
    const { name, record, fields } = stored;
    const { id, type, state, version, from, subject, account } = record;
    // Decoding never waits for anything, so it would otherwise keep mail from its turn.
    if (raw) await nextTurn();
    const contents = raw ? await contentsOf(raw) : { headers: [subject], texts: [], files: [], references: [] };
    const reason = this.#reasonInRecord(stored) ?? ((await this.#isNamedIn(contents)) ? 'names' : undefined);
    if (!reason && record.messageId) this.origins.claimMessageId(record);
    const cause = causeOf(record);
    const causes = this.origins.behind(cause ? [links.record(cause)] : []);
    const referred = contents.references.map((each) => links.messageId(account, each));
    const decode = once(async () => (raw ? decoded(raw) : undefined));
    const linked = this.origins.behind([...threadsOf(record).map(links.thread), ...referred]);
    const follows = (hers: string): boolean => this.doomed.has(hers);
    const candidate = { account, texts: contents.texts, linked: [...linked, ...causes], follows, decode };
    const unreferred = reason ? [] : await this.#sentences.weigh(candidate);
    const origins = [...new Set([...unreferred, ...linked, ...causes])];
    const isQuoting = async (): Promise<boolean> => {
      const message = origins.length > causes.length ? await decode() : undefined;
      return this.origins.areQuotedIn({ ...contents, ownText: message?.replyText ?? '' }, origins, causes);
    };
    const why = reason ?? ((await isQuoting()) ? 'quotes' : undefined);
    if (!why) {
      if (this.person.isNamedIn(Object.values(fields).join('\n'))) this.mentions.add(name);
      if (raw === null) this.unread.push(id);
      this.origins.noteKept(record);
      return;
    }
    const isOthers =
      why === 'to' ? this.#hasOtherRecipients(record as MailRecord) : why === 'names' || why === 'quotes';
    const listed = { type, id, account: accountIdOf(record), state, from, subject, why, isOthers };
    this.doomed.set(id, { name, version, listed });
    if (why === 'from') this.origins.noteReached(id);
    this.origins.add(record, why === 'from' ? [id] : origins);
    for (const thread of threadsOf(record)) this.threads.add(thread);
  }

  #reasonInRecord(stored: Stored): ErasedRecord['why'] | undefined {
    const { record } = stored;
    if (this.#hers.has(record.id)) return 'from';
    if (record.type === 'mail' && record.recipients.some(({ address }) => this.person.has(address))) return 'to';
    const isNamed = this.person.isNamedIn(factsOf(stored));
    if (record.type === 'message' && record.delivery)
      return isNamed || this.doomed.has(record.delivery.mailId) ? 'event' : undefined;
    return isNamed && !(record.type === 'message' && record.accountChange) ? 'names' : undefined;
  }

  #hasOtherRecipients({ recipients }: MailRecord): boolean {
    return recipients.some(({ address }) => !this.person.has(address));
  }

  async #isNamedIn({ headers, texts, files }: Contents): Promise<boolean> {
    for (const piece of [...headers, ...texts, ...files]) {
      if (piece.length > bytesAtOnce) await nextTurn();
      if (this.person.isNamedIn(typeof piece === 'string' ? piece : textOf(piece))) return true;
    }
    return false;
  }
}
