import { once } from 'node:events';
import { harmless, harmlessJson } from '../base/terminal.js';

export { harmless };

/** Bytes go as they are to a file or a pipe, and as harmless text to a terminal. */
export async function write(output: string | Buffer): Promise<void> {
  const isShown = typeof output !== 'string' && process.stdout.isTTY;
  const written = isShown ? harmless(String(output).replaceAll('\r\n', '\n')) : output;
  if (!process.stdout.write(written)) await once(process.stdout, 'drain');
}

/** Prints a line for a person to read, with harmful characters spelled out. */
export function print(text: string): Promise<void> {
  return write(`${harmless(text)}\n`);
}

/** Prints a line of JSON for a script to read. */
export function printJson(value: unknown): Promise<void> {
  return write(`${harmlessJson(JSON.stringify(value))}\n`);
}

/**
 * Shows how far long work has come, on a line of the terminal that `clear` takes away again. With `inFiles`, a standard
 * error that is no terminal gets a line every ten seconds.
 */
export function progressLine({ inFiles = false } = {}): { show(text: string): void; clear(): void } {
  const { isTTY } = process.stderr;
  let shownAt = Date.now();
  let isDrawn = false;
  return {
    show(text) {
      if (Date.now() - shownAt < (isTTY ? 250 : 10_000)) return;
      if (isTTY || inFiles) process.stderr.write(isTTY ? `\r\x1b[K${text}` : `${text}\n`);
      shownAt = Date.now();
      isDrawn = isTTY;
    },
    clear() {
      if (isDrawn) process.stderr.write('\r\x1b[K');
      isDrawn = false;
    },
  };
}

/** Lines up the cells in columns. */
export function table(rows: (string | number | undefined)[][]): string {
  const cells = rows.map((row) => row.map((cell) => String(cell ?? '').replace(/\s*[\n\t]\s*/g, ' ')));
  const widths = cells.reduce<number[]>((widest, row) => {
    for (const [column, cell] of row.entries()) widest[column] = Math.max(widest[column] ?? 0, cell.length);
    return widest;
  }, []);
  return cells
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

/** In UTC, to the second. */
export function timestamp(at: number): string {
  return `${new Date(at).toISOString().slice(0, 19)}Z`;
}
