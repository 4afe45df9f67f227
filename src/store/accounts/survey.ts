import type { Backlog } from '../queue/backlog.js';
import type { Connection } from '../redis/connection.js';
import { scoped } from '../scope.js';

export interface OutboxFigures extends Pick<Backlog, 'due' | 'active' | 'later' | 'lag' | 'uncleared'> {
  account: string;
  /** Whether the account has a transport of its own, and that is paused. */
  hasPause: boolean;
}

/** What the survey must know of an account. */
export interface Surveyed {
  id: string;
  /** Whether to look for sent copies that wait. */
  mayFile: boolean;
  /** Its sources that fetch. Absent when it cannot send. */
  mailboxes?: string[];
}

/** Where work waits. It tells which accounts deserve a closer look. */
export interface Survey {
  /** Those that have mail, with the longest wait first. */
  outboxes: OutboxFigures[];
  /** The accounts that have sent copies to file. */
  filing: string[];
  /** The accounts that have a refused action. */
  refusing: string[];
  /** The few accounts that have pinned the most bytes. */
  largest: string[];
}

/** A flag or a move that was not done. `id` is the message's. */
export interface RefusedAction {
  id: string;
  reason: string;
  at: number;
}

const refusalLifetime = 86_400_000;

/** Takes one command, and writes nothing. The outboxes include those of accounts that are not given. */
export async function surveyAccounts(connection: Connection, accounts: Surveyed[]): Promise<Survey> {
  const [rows, filing, refusing, largest] = await connection.script<[string[], string[], string[], string[]]>(
    'surveyAccounts',
    refusalLifetime,
    JSON.stringify(accounts),
  );
  const outboxes = rows.map((row): OutboxFigures => JSON.parse(row));
  return { outboxes: outboxes.sort((one, other) => other.lag - one.lag), filing, refusing, largest };
}

/** An account's latest refused action, for a day. */
export async function readRefusedAction(connection: Connection, account: string): Promise<RefusedAction | undefined> {
  const key = connection.key(scoped(account, 'health'));
  const json = await connection.run((client) => client.hget(key, 'refusedAction'));
  const refusal: RefusedAction | undefined = json ? JSON.parse(json) : undefined;
  return refusal && refusal.at > Date.now() - refusalLifetime ? refusal : undefined;
}
