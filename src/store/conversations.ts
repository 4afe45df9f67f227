import type { MailStore } from './records/mail.js';
import type { MessageStore } from './records/messages.js';
import type { AnyRecord } from './records/record.js';
import type { Connection } from './redis/connection.js';
import { accountIdOf } from './scope.js';

const nameOf = (record: AnyRecord): string => `${record.type}:${record.id}`;

/** The mail that a message has caused, or the message that has caused a mail. */
const namesTiedTo = (record: AnyRecord): string[] =>
  record.type === 'message' ? record.mail.map((id) => `mail:${id}`) : record.cause ? [`message:${record.cause}`] : [];

/** A message or a mail of a conversation. */
export interface StoredTurn {
  record: AnyRecord;
  /** It rises as turns are taken. A draft takes its turn when it is approved. */
  order: number;
  /** Set when the message refers to our mail, but its sender is not known to be one of the conversation's people. */
  isUnverified?: boolean;
}

export interface StoredTurns {
  /** Oldest first. */
  turns: StoredTurn[];
  /** For a conditional mail, the order after which a turn is news to it. */
  since: number;
  /** What `endReview` must be given. */
  news: string;
}

/** The messages and mail that answer one another. They need no thread. */
export class Conversations {
  constructor(
    private readonly connection: Connection,
    private readonly messages: MessageStore,
    private readonly mail: MailStore,
  ) {}

  /** The latest `limit` records of the conversation that this one is part of, oldest first. */
  async around(record: AnyRecord, limit: number): Promise<AnyRecord[]> {
    const tied = namesTiedTo(record).slice(-limit);
    const own = await this.#turnsBeside(nameOf(record), limit);
    // A message with no Message-ID is in no conversation, but the answer to it has begun one.
    const listed = own.length > 0 || !tied[0] ? own : await this.#turnsBeside(tied[0], limit);
    const turns = await this.#read([nameOf(record), ...tied, ...listed]);
    const known = new Set(turns.map(nameOf));
    const causes = turns.flatMap((each) => (each.type === 'message' ? [] : namesTiedTo(each)));
    const all = [...(await this.#read(causes.filter((name) => !known.has(name)))), ...turns];
    // A handler may write mail for another account, which is part of that account's conversations only.
    const isOwn = (each: AnyRecord): boolean => accountIdOf(each) === accountIdOf(record);
    return all
      .filter(isOwn)
      .sort((one, other) => one.createdAt - other.createdAt)
      .slice(-limit);
  }

  /** The latest `limit` turns of the conversation that this record is part of, as they are listed at one instant. */
  async turnsOf(record: AnyRecord, limit: number): Promise<StoredTurns> {
    const [since, news, listed] = await this.#list(nameOf(record), limit);
    const records = new Map((await this.#read(listed.map(([name]) => name))).map((each) => [nameOf(each), each]));
    const turns = listed.flatMap(([name, order, isUnverified]) => {
      const turn = records.get(name);
      return turn ? { record: turn, order, isUnverified: isUnverified === 1 } : [];
    });
    return { turns, since, news };
  }

  #list(name: string, limit: number): Promise<[number, string, [name: string, order: number, isUnverified: number][]]> {
    return this.connection.script('readTurns', name, limit);
  }

  async #turnsBeside(name: string, limit: number): Promise<string[]> {
    return (await this.#list(name, limit))[2].flatMap(([turn, , isUnverified]) => (isUnverified ? [] : turn));
  }

  async #read(names: string[]): Promise<AnyRecord[]> {
    const read = (name: string): Promise<AnyRecord | undefined> => {
      const [type, id = ''] = name.split(':');
      return (type === 'message' ? this.messages : this.mail).get(id);
    };
    return (await Promise.all([...new Set(names)].map(read))).flatMap((record) => record ?? []);
  }
}
