import { setImmediate } from 'node:timers/promises';
import { DamagedRecordError, StoreUnavailableError } from '../../base/errors.js';
import type { AnyRecord, RecordType, Summary } from '../records/record.js';
import type { Connection } from '../redis/connection.js';
import { type Preview, previewOf, type Summarised, summarise } from './summary.js';
import { decodeLeniently } from './texts.js';

/** How much is read in one batch. A body larger than `bytes` is read alone. */
const batch = { records: 25, bytes: 4 * 2 ** 20 };

async function contentOf(raw: Buffer | undefined): Promise<Summarised> {
  const { message, isWhole } = raw ? await decodeLeniently(raw) : { isWhole: false };
  return isWhole && message ? message : Object.assign(message ?? {}, { hasMore: true });
}

/** Takes as many from the start of the list as are read at once. */
export function takeBatch<Sized extends { size: number }>(records: Sized[]): Sized[] {
  let bytes = 0;
  const end = records.findIndex(({ size }, index) => {
    bytes += size;
    return index === batch.records || (index > 0 && bytes > batch.bytes);
  });
  return records.splice(0, end < 0 ? records.length : end);
}

/**
 * A summary is normally made by code that has the content anyway: a message's attempt, or a mail's composer. This class
 * makes the missing ones, for messages that are still queued and for records from before format 2.
 */
export class Summaries {
  constructor(
    private readonly connection: Connection,
    private readonly type: RecordType,
    private readonly raw: (id: string) => Promise<Buffer | undefined>,
  ) {}

  /** Resolves to whether all were made. It gives up at `deadline`, and when bodies cannot be read or Redis is full. */
  async make(records: AnyRecord[], deadline: number): Promise<boolean> {
    const waiting = [...records];
    try {
      while (waiting.length > 0 && Date.now() < deadline) await this.#write(takeBatch(waiting));
    } catch (error) {
      if (error instanceof StoreUnavailableError) return false;
      throw error;
    }
    return waiting.length === 0;
  }

  /** One for each record. Those that are missing are made until `deadline`, and after that left undefined. */
  async previews(records: AnyRecord[], deadline: number): Promise<(Preview | undefined)[]> {
    const key = ({ id }: AnyRecord): string => this.connection.key(`${this.type}:${id}`);
    const read = (): Promise<(string | null)[]> =>
      this.connection.run((client) => Promise.all(records.map((record) => client.hget(key(record), 'preview'))));
    let fields = await read();
    const missing = records.filter((_, index) => !fields[index]);
    if (missing.length > 0) fields = await this.make(missing, deadline).then(read);
    return fields.map((field) => (field ? previewOf(field) : undefined));
  }

  async #write(records: AnyRecord[]): Promise<void> {
    const lost = (error: unknown): undefined | Promise<never> =>
      error instanceof DamagedRecordError ? undefined : Promise.reject(error);
    const bodies = await Promise.all(records.map(({ id }) => this.raw(id).catch(lost)));
    const summaries: Summary[] = [];
    // Empty summaries are stored first, so that a large message which crashes the decoder isn't retried at each start.
    if (records.some(({ size }) => size > batch.bytes))
      await this.#store(
        records,
        records.map((each) => summarise(each, { hasMore: true })),
      );
    for (const [index, record] of records.entries()) {
      summaries.push(summarise(record, await contentOf(bodies[index])));
      await setImmediate();
    }
    await this.#store(records, summaries);
  }

  async #store(records: AnyRecord[], summaries: Summary[]): Promise<void> {
    const args = summaries.flatMap(({ words, preview }, index) => [
      `${this.type}:${records[index]?.id}`,
      words,
      preview,
    ]);
    await this.connection.script('addSummaries', ...args);
  }
}
