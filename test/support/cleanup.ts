const pending: (() => void)[] = [];

export function cleanUp(): void {
  for (const step of pending.splice(0).reverse()) step();
}

process.once('exit', cleanUp);
// A test runner ends its workers with a signal, and a process that dies of one has no 'exit' event.
for (const signal of ['SIGTERM', 'SIGINT'] as const) {
  process.once(signal, () => {
    cleanUp();
    if (process.listenerCount(signal) === 0) process.kill(process.pid, signal);
  });
}

/** Runs a synchronous step when the test file or this process ends, last given first. */
export function atExit(step: () => void): void {
  pending.push(step);
}
