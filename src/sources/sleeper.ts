/** Lets a loop sleep until there is work. A ring that comes while the loop is busy ends its next sleep at once. */
export class Alarm {
  #rung = false;
  #wake: (() => void) | undefined;

  ring(): void {
    this.#rung = true;
    this.#wake?.();
  }

  /** Resolves at a ring, after `milliseconds`, or when `signal` aborts. */
  async sleep(milliseconds: number, signal: AbortSignal): Promise<void> {
    if (!this.#rung && !signal.aborted) {
      const ring = (): void => this.ring();
      const timer = setTimeout(ring, Math.max(milliseconds, 0));
      signal.addEventListener('abort', ring);
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
      clearTimeout(timer);
      signal.removeEventListener('abort', ring);
    }
    this.#rung = false;
  }
}
