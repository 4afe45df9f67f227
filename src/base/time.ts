import { setTimeout as wait } from 'node:timers/promises';

/** Waits, but no longer than until `signal` aborts. Never rejects. */
export function pause(milliseconds: number, signal?: AbortSignal): Promise<void> {
  return wait(milliseconds, undefined, { signal }).catch(() => {});
}

/** Whether the promise settled in time. It is not cancelled, and its failure is not reported. */
export function settlesWithin(milliseconds: number, promise: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, milliseconds, false);
    const settled = (): void => {
      clearTimeout(timer);
      resolve(true);
    };
    promise.then(settled, settled);
  });
}

/** The wait after the given number of failures: it triples each time, with jitter so that retries spread out. */
export function backoff(failures: number, first: number, max: number): number {
  return Math.round(Math.min(first * 3 ** (failures - 1), max) * (0.8 + Math.random() * 0.2));
}

/** Does `work` after each interval, until `signal` aborts. */
export async function every(intervalMs: number, signal: AbortSignal, work: () => Promise<unknown>): Promise<void> {
  for (await pause(intervalMs, signal); !signal.aborted; await pause(intervalMs, signal)) await work();
}
