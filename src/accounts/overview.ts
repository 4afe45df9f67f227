import type { Accounts } from '../outbound/account.js';
import type { FetchAccount } from '../sources/services.js';
import { type AccountState, accountStates } from '../store/records/record.js';
import { defaultAccount } from '../store/scope.js';
import type { Store } from '../store/store.js';
import { type Condition, readCondition } from './state.js';

/** So few accounts can each be read, and shown, in every report. */
export const handful = 10;

export interface Standing extends Condition {
  account: FetchAccount;
}

const worstFirst: AccountState[] = ['refused', 'unreachable', 'paused', 'starting', 'working'];

/** Whether there is more to tell apart than `default`. If not, an operator is shown nothing about accounts. */
export function hasSeveral(accounts: Pick<Accounts, 'list' | 'known'>): boolean {
  return accounts.list().length !== 1 || !accounts.known(defaultAccount);
}

/** Every account with its state, the worst first. Of more than a handful, these are the states that have lasted. */
export async function readStandings(store: Store, accounts: FetchAccount[]): Promise<Standing[]> {
  const [daemons, noted] = await Promise.all([
    store.daemons(),
    accounts.length > handful ? store.accountStates.all() : undefined,
  ]);
  async function standingOf(account: FetchAccount): Promise<Standing> {
    if (!noted || account.fault || account.paused)
      return { account, ...(await readCondition(store, account, daemons)) };
    const { state = 'starting', problem } = noted.get(account.id) ?? {};
    return { account, state: state === 'paused' ? 'starting' : state, problem };
  }
  const standings = await Promise.all(accounts.map(standingOf));
  return standings.sort((one, other) => worstFirst.indexOf(one.state) - worstFirst.indexOf(other.state));
}

export function countByState(conditions: Condition[]): Record<AccountState, number> {
  const counts = accountStates.map((state) => [state, conditions.filter((each) => each.state === state).length]);
  return Object.fromEntries(counts);
}

/** Whether an id is an account's, or was one's whose mail is still stored. */
export async function isKnownOrStored(store: Store, accounts: Accounts, account: string): Promise<boolean> {
  return (await accounts.find(account)) !== undefined || hasMail(store, account);
}

/** The ids of the accounts that were removed without a purge, and whose mail has yet to expire. */
export async function removedWithMail(store: Store): Promise<string[]> {
  const found: string[] = [];
  for (const id of await store.registry.removed()) if (await hasMail(store, id)) found.push(id);
  return found;
}

async function hasMail(store: Store, account: string): Promise<boolean> {
  const pages = await Promise.all([store.messages, store.mail].map((each) => each.list({ account, limit: 1 })));
  return pages.some(({ records }) => records.length > 0);
}
