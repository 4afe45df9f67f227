/** Lets a loop sleep until there is work. Waking it while the loop is busy ends its next sleep at once. */
export class Sleeper {
  #isWoken = false;
  #endSleep: (() => void) | undefined;

  wake(): void {
    this.#isWoken = true;
    this.#endSleep?.();
  }

  /** Resolves when it is woken, after `milliseconds`, or when `signal` aborts. */
  async sleep(milliseconds: number, signal: AbortSignal): Promise<void> {
    if (!this.#isWoken && !signal.aborted) {
      const wake = (): void => this.wake();
      const timer = setTimeout(wake, Math.max(milliseconds, 0));
      signal.addEventListener('abort', wake);
      await new Promise<void>((resolve) => {
        this.#endSleep = resolve;
      });
      clearTimeout(timer);
      signal.removeEventListener('abort', wake);
    }
    this.#isWoken = false;
  }
}
