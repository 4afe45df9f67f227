import { canonical } from '../base/address.js';
import type { Connection } from './redis/connection.js';
import { scoped } from './scope.js';

export interface Suppression {
  address: string;
  /** The distinct reasons for which the address was added, one on each line. */
  reason: string;
  at: number;
  /** The id of the bounce or complaint that put it on the list. */
  report?: string;
}

/** The first reason and the latest ones are kept. */
const maxReasons = 5;

function merged(known: Suppression, { reason, report }: Partial<Suppression>): Suppression {
  const reasons = [...new Set([...known.reason.split('\n'), ...(reason ? [reason] : [])])];
  if (reasons.length > maxReasons) reasons.splice(1, reasons.length - maxReasons);
  return { ...known, reason: reasons.join('\n'), report: report ?? known.report };
}

/** The addresses that get no mail from one account. They stay until someone removes them. */
export class Suppressions {
  readonly #key: string;

  constructor(
    private readonly connection: Connection,
    private readonly account: string,
  ) {
    this.#key = connection.key(scoped(account, 'suppressions'));
  }

  /** An address that is listed already keeps its date and its reasons. Resolves to whether it is new. */
  async add(given: string, givenReason?: string, report?: string): Promise<boolean> {
    const [address, reason] = [canonical(given), givenReason?.replace(/\s+/g, ' ').trim()];
    for (;;) {
      const known = (await this.connection.run((client) => client.hget(this.#key, address))) ?? '';
      const suppression: Suppression = known
        ? merged(JSON.parse(known), { reason, report })
        : { address, reason: reason || 'Added by an operator.', at: Date.now(), report };
      if (await this.connection.script('writeSuppression', this.account, address, known, JSON.stringify(suppression)))
        return !known;
    }
  }

  async remove(address: string): Promise<boolean> {
    return (await this.connection.run((client) => client.hdel(this.#key, canonical(address)))) === 1;
  }

  /** For each address, its suppression if it has one. */
  async find(addresses: string[]): Promise<(Suppression | undefined)[]> {
    if (addresses.length === 0) return [];
    const found = await this.connection.run((client) => client.hmget(this.#key, ...addresses.map(canonical)));
    return found.map((json) => (json ? JSON.parse(json) : undefined));
  }

  /** Newest first. */
  async list(): Promise<Suppression[]> {
    const all = await this.connection.run((client) => client.hvals(this.#key));
    return all.map((json): Suppression => JSON.parse(json)).sort((one, other) => other.at - one.at);
  }
}
