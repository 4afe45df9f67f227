import type { Backlog } from '../queue/backlog.js';
import type { Connection } from '../redis/connection.js';

export interface OutboxFigures extends Pick<Backlog, 'due' | 'active' | 'later' | 'lag'> {
  account: string;
  /** Whether the account has a transport of its own, and that is paused. */
  hasPause: boolean;
}

/** Where work waits. It tells which accounts deserve a closer look. */
export interface Survey {
  /** Those that have mail, with the longest wait first. */
  outboxes: OutboxFigures[];
  /** The accounts that have sent copies to file. */
  filing: string[];
  /** The few accounts that have pinned the most bytes. */
  largest: string[];
}

/** Takes one command, and writes nothing. Sent copies are looked for only in the accounts of `mayFile`. */
export async function surveyAccounts(connection: Connection, mayFile: string[]): Promise<Survey> {
  type Row = [account: string, due: number, active: number, later: number, lag: number, hasPause: number];
  const [rows, filing, largest] = await connection.script<[Row[], string[], string[]]>('surveyAccounts', ...mayFile);
  const outboxes = rows.map(([account, due, active, later, lag, hasPause]) => ({
    account,
    due,
    active,
    later,
    lag,
    hasPause: hasPause === 1,
  }));
  return { outboxes: outboxes.sort((one, other) => other.lag - one.lag), filing, largest };
}
