import { pause } from '../../base/time.js';

const most = { bytes: 16 * 2 ** 20, size: 2 ** 20 };

/** How long the cache waits for a worker that asks for nothing, and a source for one that is slow. */
const patience = 1000;

/** A small Buffer is a view of a pool, and would keep all of that in memory. */
function alone(raw: Buffer): Buffer {
  return raw.length * 2 < raw.buffer.byteLength ? Buffer.from(new Uint8Array(raw).buffer) : raw;
}

/**
 * The bytes that this process has just stored, kept for its own worker, since reading them back slows a backlog. They
 * are only a copy: whatever is missing here is read from the store.
 */
export class BodyCache {
  /** Oldest first, which is the order in which the queue hands them out. */
  readonly #kept = new Map<string, Buffer>();
  #bytes = 0;
  #sweep?: NodeJS.Timeout;

  /** Nothing is kept until there is a worker to take it. */
  open(): void {
    this.#sweep ??= setTimeout(() => this.#dropOldestWhile(() => true), patience).unref();
  }

  keep(id: string, raw: Buffer): void {
    this.#drop(id);
    if (!this.#sweep || raw.length > most.size) return;
    if (this.#kept.size === 0) this.#sweep.refresh();
    this.#dropOldestWhile(() => !this.#hasRoom(raw.length));
    this.#kept.set(id, alone(raw));
    this.#bytes += raw.length;
  }

  /** Gives the bytes once, so that a retry never sees what a handler did to them. */
  take(id: string): Buffer | undefined {
    this.#sweep?.refresh();
    const raw = this.#kept.get(id);
    // The older ones have gone to another daemon, or wait for a later turn.
    if (raw) this.#dropOldestWhile(() => this.#kept.has(id));
    return raw;
  }

  /** Holds a source to the pace of the worker, so that a backlog is handled before it has left the cache. */
  async makeRoom(bytes: number): Promise<void> {
    const deadline = performance.now() + patience;
    while (this.#kept.size > 0 && !this.#hasRoom(bytes) && performance.now() < deadline) await pause(5);
  }

  #hasRoom(bytes: number): boolean {
    return this.#bytes + bytes <= most.bytes;
  }

  #dropOldestWhile(condition: () => boolean): void {
    for (const id of this.#kept.keys()) {
      if (!condition()) return;
      this.#drop(id);
    }
  }

  #drop(id: string): void {
    this.#bytes -= this.#kept.get(id)?.length ?? 0;
    this.#kept.delete(id);
  }
}
