/**
 * How far a search has come, as two orders. Both are Infinity at the start, and 0 at the end. The scan of the summaries
 * can be ahead of the reading of the bodies, and is never behind it.
 */
export interface Position {
  /** Every hit with this order or a higher one has been given. */
  read: number;
  /** Every hit that its summary shows, with this order or a higher one, has been given. */
  scanned: number;
}

// A cursor is one safe integer, with `read` in its low 32 bits and the scan's lead in the 21 above them. Without a lead
// it is a plain order. The highest lead means that the scan is at the end.
const orders = 2 ** 32;
const toTheEnd = 2 ** 21 - 1;

/** Whether a text from a request has the form of a cursor. */
export const isCursor = (text: string): boolean => /^[1-9]\d{0,15}$/.test(text);

export const fitsCursor = ({ read, scanned }: Position): boolean => scanned === 0 || read - scanned < toTheEnd;

export function cursorOf({ read, scanned }: Position): number | undefined {
  return read === 0 ? undefined : read + orders * (scanned === 0 ? toTheEnd : read - scanned);
}

export function positionOf(cursor: number | undefined): Position {
  if (!cursor) return { read: Number.POSITIVE_INFINITY, scanned: Number.POSITIVE_INFINITY };
  const [read, lead] = [cursor % orders, Math.floor(cursor / orders)];
  return { read, scanned: lead >= toTheEnd ? 0 : Math.max(read - lead, 0) };
}
