import { pause } from '../../base/time.js';

const most = { bytes: 16 * 2 ** 20, size: 2 ** 20, wait: 200 };

/** A small Buffer is a view of a pool, and would keep all of that in memory. */
function alone(raw: Buffer): Buffer {
  return raw.length * 2 < raw.buffer.byteLength ? Buffer.from(new Uint8Array(raw).buffer) : raw;
}

/**
 * The bytes that this process has just stored, kept for its own worker, since reading them back slows a backlog, most
 * of all from a bucket. They are only a copy: whatever is missing here is read from the store.
 */
export class BodyCache {
  /** Oldest first. */
  readonly #kept = new Map<string, { raw: Buffer; at: number }>();
  #bytes = 0;
  #sweep?: NodeJS.Timeout;

  /** Bytes are kept for `lifetime` milliseconds. */
  constructor(private readonly lifetime: number) {}

  /** Nothing is kept until there is a worker to take it. */
  open(): void {
    this.#sweep ??= setTimeout(() => this.#dropOlderThan(0), this.lifetime).unref();
  }

  keep(id: string, raw: Buffer): void {
    this.take(id);
    this.#dropOlderThan(this.lifetime);
    if (!this.#sweep || raw.length > most.size || this.#bytes + raw.length > most.bytes) return;
    this.#kept.set(id, { raw: alone(raw), at: performance.now() });
    this.#bytes += raw.length;
    this.#sweep.refresh();
  }

  /** Gives the bytes once, so that a retry never sees what a handler did to them. */
  take(id: string): Buffer | undefined {
    const { raw } = this.#kept.get(id) ?? {};
    this.#kept.delete(id);
    this.#bytes -= raw?.length ?? 0;
    return raw;
  }

  /** Lets a quick worker catch up with a backlog that is being fetched. A slow one is not waited for. */
  async makeRoom(bytes: number): Promise<void> {
    for (const deadline = performance.now() + most.wait; performance.now() < deadline; await pause(5)) {
      this.#dropOlderThan(this.lifetime);
      if (this.#bytes === 0 || this.#bytes + bytes <= most.bytes) return;
    }
  }

  #dropOlderThan(age: number): void {
    for (const [id, { at }] of this.#kept) {
      if (performance.now() - at < age) return;
      this.take(id);
    }
  }
}
