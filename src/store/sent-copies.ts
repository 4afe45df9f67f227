import { pendingCopyLabel } from './records/entries.js';
import { idsInOrder } from './records/indexes.js';
import type { MailStore } from './records/mail.js';
import { type MailRecord, withEvent } from './records/record.js';
import { Transitions } from './records/transitions.js';
import type { Connection } from './redis/connection.js';

const events = { filed: 'filed as sent', abandoned: 'not filed as sent' };

/** One account's mail whose copy has yet to reach the Sent folder. It is not pruned until then. */
export class SentCopies {
  readonly #index: string;
  readonly #transitions: Transitions<MailRecord>;

  constructor(
    private readonly connection: Connection,
    private readonly mail: MailStore,
    account: string,
  ) {
    this.#index = connection.key(`index:mail:${pendingCopyLabel(account)}`);
    this.#transitions = new Transitions(connection, (id) => mail.get(id));
  }

  count(): Promise<number> {
    return this.connection.run((client) => client.zcard(this.#index));
  }

  /** Oldest first, in bounded memory. */
  async *pending(): AsyncGenerator<MailRecord> {
    for await (const id of idsInOrder(this.connection, this.#index)) {
      const record = await this.mail.get(id);
      if (record) yield record;
    }
  }

  /** For a change of `sentCopy` alone. Nothing is written when `after` leaves that as it is. */
  async change(id: string, after: (record: MailRecord) => MailRecord): Promise<void> {
    await this.#transitions.apply('recordSentCopy', id, (record) => {
      const changed = after(record);
      return changed.sentCopy === record.sentCopy ? undefined : changed;
    });
  }

  /** `detail` is the folder, or the reason for giving up. */
  settle(id: string, sentCopy: keyof typeof events, detail: string): Promise<void> {
    return this.change(id, (record) => withEvent({ ...record, sentCopy }, events[sentCopy], detail));
  }
}
