import type { Logger } from 'pino';
import { LimitError, type Limits } from '../message/limits.js';
import { type MessageRecord, newRecord, withState } from '../store/records/record.js';
import { defaultAccount, scoped } from '../store/scope.js';
import type { Store } from '../store/store.js';
import { idOf } from './accept.js';
import type { Unfetched } from './source.js';

/** Lists the messages that stay in a source's mailbox, as failed records with no bytes. Each call is repeatable. */
export class SetApart {
  constructor(
    private readonly store: Store,
    private readonly source: string,
    private readonly log: Logger,
    private readonly account = defaultAccount,
  ) {}

  tooLarge(place: string, size: number, limits: Limits): Promise<void> {
    const reason = `${new LimitError('size', limits).message} It has ${size}, and stays in its mailbox as ${place}.`;
    return this.#list(idOf(scoped(this.account, this.source), place, size), { place, size, reason }, {});
  }

  unfetched({ key, place, size, reason }: Unfetched): Promise<void> {
    const id = idOf(scoped(this.account, key));
    const hint = `Read, repair or remove it there. It is tried again from time to time, and after \`mailyard messages retry ${id}\`.`;
    return this.#list(
      id,
      { place, size, reason: `${reason} It stays in its mailbox as ${place}. ${hint}` },
      { unfetched: true },
    );
  }

  /** Removes a message's failed record, because the message has been stored or waits no longer. */
  async recovered(key: string): Promise<void> {
    const id = idOf(scoped(this.account, key));
    if (await this.store.messages.remove(id)) this.log.info({ id }, 'a message is no longer set apart');
  }

  async #list(
    id: string,
    { place, size, reason }: Omit<Unfetched, 'key'>,
    extras: Partial<MessageRecord>,
  ): Promise<void> {
    const { account, source, store, log } = this;
    const base = newRecord(
      { id, account, size, subject: place, from: '', to: [], messageId: '' },
      'seen',
      `in ${source}`,
    );
    const empty = { type: 'message' as const, deliveredTo: [], runs: [], mail: [] };
    const record: MessageRecord = {
      ...base,
      source,
      fingerprint: scoped(account, id),
      ...empty,
      leftInMailbox: true,
      ...extras,
    };
    const [isNew] = await store.messages.accept([{ record: withState(record, 'failed', reason) }]);
    if (isNew) log.error({ id, reason }, 'failed');
  }
}
