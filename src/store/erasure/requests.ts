import { randomUUID } from 'node:crypto';
import { every } from '../../base/time.js';
import type { Connection } from '../redis/connection.js';

export interface ErasureRequest {
  address: string;
  account?: string;
  /** The order of the newest record when the request was made. */
  order: number;
}

/** In milliseconds. Each step of an erasure is safe to repeat, so a lease only saves two processes from the same work. */
const lease = { lifetime: 6000, renewal: 2000 };

/** The erasures that have been asked for and are not done. A note is all that a killed process leaves to the next. */
export class Requests {
  constructor(private readonly connection: Connection) {}

  /** Resolves to the id of the note, which the caller then holds. */
  async add(request: ErasureRequest): Promise<string> {
    const id = randomUUID();
    await this.connection.script('holdErasure', id, lease.lifetime, 'add', JSON.stringify(request));
    return id;
  }

  async list(): Promise<[id: string, request: ErasureRequest][]> {
    const notes = await this.connection.run((client) => client.hgetall(this.connection.key('erasures')));
    return Object.entries(notes).map(([id, json]) => [id, JSON.parse(json)]);
  }

  /** Resolves to false while another process holds the note. */
  async take(id: string): Promise<boolean> {
    return (await this.connection.script('holdErasure', id, lease.lifetime, 'take')) === 1;
  }

  async whileHolding<Result>(id: string, work: () => Promise<Result>): Promise<Result> {
    const ended = new AbortController();
    const renew = (): Promise<unknown> => this.connection.script('holdErasure', id, lease.lifetime, 'renew');
    void every(lease.renewal, ended.signal, () => renew().catch(() => {}));
    return work().finally(() => ended.abort());
  }

  /** Removes the notes. Their addresses are then only in Redis's log, which is marked to be rewritten. */
  async end(ids: string[]): Promise<void> {
    await this.connection.script('endErasure', ...ids);
  }
}
