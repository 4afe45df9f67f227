import { canonical } from '../../base/address.js';
import type { Limits } from '../../message/limits.js';
import type { Message } from '../../message/message.js';
import { type Accounts, requireAccount } from '../../outbound/account.js';
import type { Caller } from '../../outbound/caller.js';
import { maxTurns, type Reader } from '../../outbound/conversation/reader.js';
import { readConversation } from '../../outbound/conversation/turns.js';
import type { AnyRecord, MessageRecord, RecordType } from '../../store/records/record.js';
import type { AnyRecordStore } from '../../store/records/record-store.js';
import { accountIdOf, defaultAccount } from '../../store/scope.js';
import type { Found, Query } from '../../store/search/index.js';
import { findPage } from '../../store/search/page.js';
import type { Store } from '../../store/store.js';
import { ForbiddenError } from '../../threads/access.js';
import { ownAddressTest, writerOf } from '../../threads/people.js';
import { actorOf, type Bearer, has } from './bearer.js';

export interface SightServices {
  store: Store;
  accounts: Pick<Accounts, 'find'>;
  settings: { limits: Limits };
}

/** What a token for one conversation has of it. */
type Confines = NonNullable<Caller['conversation']>;

/** A record without what lies outside the conversation: the ids of asides, and who had a blind copy. */
function within(confines: Confines | undefined, record: AnyRecord): AnyRecord {
  if (!confines) return record;
  const untold = { reason: undefined, history: record.history.map(({ at, event }) => ({ at, event })) };
  if (record.type === 'message') {
    const mail = record.mail.filter((id) => confines.ids.has(id));
    return mail.length === record.mail.length ? record : { ...record, ...untold, mail };
  }
  const isOpen = (address: string): boolean => confines.people.has(canonical(address));
  if (record.to.every(isOpen)) return record;
  const recipients = record.recipients.filter(({ address }) => isOpen(address));
  return { ...record, ...untold, to: record.to.filter(isOpen), recipients };
}

/** The stored mail as one token sees it, for one request. Whatever it may not see counts as not being there. */
export class Sight {
  #confines?: Promise<Confines | undefined>;

  constructor(
    readonly bearer: Bearer,
    private readonly services: SightServices,
  ) {}

  async find(type: RecordType, id: string): Promise<AnyRecord | undefined> {
    const [record, confines] = await Promise.all([this.#recordsOf(type).get(id), this.#confined()]);
    const { account } = this.bearer;
    const isSeen = record && (!account || accountIdOf(record) === account) && (confines?.ids.has(id) ?? true);
    return isSeen ? within(confines, record) : undefined;
  }

  async search(types: RecordType[], query: Query<AnyRecord['state']>): Promise<Found<AnyRecord>> {
    const account = this.accountFor(query.account) ?? (query.threadId && defaultAccount);
    const confines = await this.#confined();
    const searches = types.map((type) => this.#recordsOf(type).search);
    const found = await findPage(searches, { ...query, account, among: confines && [...confines.ids] });
    return { ...found, hits: found.hits.map((hit) => ({ ...hit, record: within(confines, hit.record) })) };
  }

  /** Reads the conversation of a message that `find` has given. */
  async conversation<Shown>(
    record: MessageRecord,
    show: (record: AnyRecord, message: Message, reader: Reader) => Shown,
  ): Promise<Shown[]> {
    const [reader, confines] = await Promise.all([this.#readerFor(record), this.#confined()]);
    const turns = await readConversation(record, reader, (turn, message) =>
      (confines?.ids.has(turn.id) ?? true) ? [show(turn, message, reader)] : [],
    );
    return turns.flat();
  }

  /** The account that a request is about: the one that it names, or its token's. Undefined when there is neither. */
  accountFor(named: string | undefined): string | undefined {
    const { account } = this.bearer;
    if (account && named !== undefined && named !== account)
      throw new ForbiddenError('account', `the token is for the account ${account} only`);
    return account ?? named;
  }

  /** The limits under which the token writes. */
  async caller(): Promise<Caller> {
    const { bearer } = this;
    return {
      actor: actorOf(bearer),
      account: bearer.account,
      conversation: await this.#confined(),
      isSendOnly: !has(bearer, 'read'),
      onlyDrafts: !has(bearer, 'send'),
      onlyOwnDrafts: !has(bearer, 'approve'),
    };
  }

  #recordsOf(type: RecordType): AnyRecordStore {
    return type === 'mail' ? this.services.store.mail : this.services.store.messages;
  }

  async #readerFor(record: MessageRecord): Promise<Reader> {
    const { store, accounts, settings } = this.services;
    return { store, account: await requireAccount(accounts, accountIdOf(record)), limits: settings.limits };
  }

  #confined(): Promise<Confines | undefined> {
    const { conversation } = this.bearer;
    this.#confines ??= conversation ? this.#readConfines(conversation) : Promise.resolve(undefined);
    return this.#confines;
  }

  /** The turns that `conversation()` gives, and the unsent mail that goes only to their people. */
  async #readConfines(message: string): Promise<Confines> {
    const { store } = this.services;
    const confines: Confines = { message, ids: new Set(), people: new Set() };
    const record = await store.messages.get(message);
    if (!record) return confines;
    const reader = await this.#readerFor(record);
    const isOurs = ownAddressTest(reader.account);
    const writers = new Set<string>();
    await readConversation(record, reader, ({ id }, turn) => {
      confines.ids.add(id);
      const writer = writerOf(turn, reader.account);
      if (writer) writers.add(canonical(writer.address));
      for (const person of [writer, ...turn.replyTo, ...turn.to, ...turn.cc]) {
        if (person && !isOurs(person.address)) confines.people.add(canonical(person.address));
      }
    });
    // A stranger can put a colleague on Cc, and must not see by that what was written to the colleague about her.
    const answers = (turn: AnyRecord): boolean =>
      turn.type === 'mail' &&
      confines.ids.has(turn.cause ?? '') &&
      (turn.drafter === this.bearer.drafter ||
        (turn.origin === 'reply' && turn.to.some((address) => writers.has(canonical(address))))) &&
      turn.to.every((address) => confines.people.has(canonical(address)));
    const { turns } = await store.conversations.turnsOf(record, maxTurns);
    for (const { record: turn } of turns) if (answers(turn)) confines.ids.add(turn.id);
    return confines;
  }
}
