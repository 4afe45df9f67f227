import type { RecordType } from '../records/record.js';

/** A record is from the person, is mail to her, names her, quotes her, or is an `on.delivery` event of such mail. */
export const reasons = ['from', 'to', 'names', 'quotes', 'event'] as const;

export interface ErasedRecord {
  type: RecordType;
  id: string;
  account: string;
  state: string;
  from: string;
  subject: string;
  why: (typeof reasons)[number];
  /** Whether someone else wrote it, or is among its recipients. */
  isOthers: boolean;
}

export interface ErasedThread {
  id: string;
  account: string;
  /** Whether the thread goes on without her. Otherwise it is removed. */
  isKept: boolean;
}

/** What an erasure has removed, or what a dry run would. */
export interface Erasure {
  dryRun: boolean;
  records: ErasedRecord[];
  threads: ErasedThread[];
  /** How many other traces there are of each kind. */
  traces: { kind: string; count: number }[];
  /** What is out of reach, each as a sentence. */
  unreached: string[];
}
