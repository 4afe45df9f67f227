import { randomBytes } from 'node:crypto';
import type { JobQueue } from '../queue/job-queue.js';
import { entryOf } from '../records/entries.js';
import { type AccountChange, type AccountState, type MessageRecord, newRecord } from '../records/record.js';
import type { Connection } from '../redis/connection.js';

/** The state that an account has last stayed in. */
export interface NotedState {
  state: AccountState;
  problem?: string;
  since: number;
  /** Another state that it has been in since then, though not yet for long. */
  next?: { state: AccountState; since: number };
}

/** An account whose sources or transport have done something that may change its state. Times are the store's. */
export interface Unsettled {
  id: string;
  now: number;
  noted?: NotedState;
  /** Writes nothing if another daemon came first. With no `state`, the account is forgotten. */
  settle(outcome: { state?: NotedState; lookAt?: number; event?: MessageRecord }): Promise<void>;
}

/** Builds the record that tells an `on.accountChange` handler of a change. */
export function changeRecord(
  { id: account, address }: { id: string; address: string },
  accountChange: AccountChange,
): MessageRecord {
  const id = randomBytes(12).toString('hex');
  const subject = `The account ${account} is ${accountChange.state}`;
  const record = newRecord({ id, account, size: 0, subject, from: address, to: [], messageId: '' }, 'noted');
  return {
    ...record,
    type: 'message',
    source: 'account',
    fingerprint: id,
    deliveredTo: [],
    runs: [],
    mail: [],
    accountChange,
  };
}

/** The lasting state of each account. Scripts list the accounts that need a look, so that nobody has to poll them all. */
export class AccountStates {
  constructor(
    private readonly connection: Connection,
    private readonly inbound: JobQueue,
  ) {}

  async all(): Promise<Map<string, NotedState>> {
    const noted = await this.connection.run((client) => client.hgetall(this.connection.key('accounts:states')));
    return new Map(Object.entries(noted).map(([id, json]) => [id, JSON.parse(json)]));
  }

  /** Makes these accounts due for a look. */
  async unsettle(ids: string[]): Promise<void> {
    if (ids.length > 0) await this.connection.script('unsettleAccounts', ...ids);
  }

  async unsettled(max: number): Promise<Unsettled[]> {
    const [now, found] = await this.connection.script<[number, [string, string, string][]]>('listUnsettled', max);
    return found.map(([id, dueAt, before]) => ({
      id,
      now,
      noted: before ? JSON.parse(before) : undefined,
      settle: async ({ state, lookAt = '', event }) => {
        await this.connection.transaction((transaction) => {
          // One account's events run in order, as a conversation's messages do.
          const entry = event
            ? entryOf(event, { job: this.inbound.add(transaction, [event])[0], conversation: `of:${id}` })
            : [];
          transaction.script('settleAccount', [
            id,
            dueAt,
            before,
            state ? JSON.stringify(state) : '',
            lookAt,
            ...entry,
          ]);
        });
      },
    }));
  }
}
