import type { Filter } from '../records/entries.js';

export interface Query<State> extends Filter {
  state?: State;
  /** Words that must all occur, each alone or as part of a longer one. Or an address, a record's id or a Message-ID. */
  q?: string;
  /** The bounds of `createdAt`, both included. */
  since?: number;
  until?: number;
  /** Only the records with these ids, of which there are few. */
  among?: string[];
  /** 50 by default. */
  limit?: number;
  /** The `next` of the page before. */
  cursor?: number;
  /** When to stop reading bodies. Without it no page is `incomplete`, and the pages together are newest first. */
  deadline?: number;
  /** Called for each body that has been searched. */
  onBody?: () => void;
}

export interface Found<Of> {
  /** Newest first. `order` is a record's place among the records of both types. */
  hits: { record: Of; order: number }[];
  next?: number;
  /** Some bodies have not been searched yet. `next` goes on with them, and may give hits that are newer than these. */
  incomplete: boolean;
  /** How many bodies of this page's records could not be searched, since they are lost, out of reach or past limits. */
  unreadable: number;
}
