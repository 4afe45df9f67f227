/** Lets a loop sleep until there is work. Waking it while the loop is busy ends its next sleep at once. */
export class Sleeper {
  #isWoken = false;
  #endSleep: (() => void) | undefined;

  wake(): void {
    this.#isWoken = true;
    this.#endSleep?.();
  }

  /** Takes back a wake that has not ended a sleep yet. */
  reset(): void {
    this.#isWoken = false;
  }

  /** Resolves to true when it is woken or `signal` aborts, and to false after `milliseconds`. */
  async sleep(milliseconds: number, signal: AbortSignal): Promise<boolean> {
    if (!this.#isWoken && !signal.aborted) {
      const wake = (): void => this.wake();
      const timer = setTimeout(() => this.#endSleep?.(), Math.max(milliseconds, 0));
      signal.addEventListener('abort', wake);
      await new Promise<void>((resolve) => {
        this.#endSleep = resolve;
      });
      clearTimeout(timer);
      signal.removeEventListener('abort', wake);
    }
    const wasWoken = this.#isWoken || signal.aborted;
    this.#isWoken = false;
    return wasWoken;
  }
}
