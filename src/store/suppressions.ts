import { createHmac, randomBytes } from 'node:crypto';
import { canonical } from '../base/address.js';
import type { Connection } from './redis/connection.js';
import { scoped } from './scope.js';

export interface Suppression {
  /** Once the address has been erased, this is `erased:` and a keyed digest of it. */
  address: string;
  /** The distinct reasons for which the address was added, one on each line. */
  reason: string;
  at: number;
  /** The id of the bounce or complaint that put it on the list. */
  report?: string;
}

const hiddenName = /^erased:[\da-f]{24}$/;

const hiddenNameOf = (address: string, key: string): string =>
  `erased:${createHmac('sha256', key).update(canonical(address)).digest('hex').slice(0, 24)}`;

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
    if ((await this.#findHidden([address]))[0]) return false;
    for (;;) {
      const known = (await this.connection.run((client) => client.hget(this.#key, address))) ?? '';
      const suppression: Suppression = known
        ? merged(JSON.parse(known), { reason, report })
        : { address, reason: reason || 'Added by an operator.', at: Date.now(), report };
      if (await this.connection.script('writeSuppression', this.account, address, known, JSON.stringify(suppression)))
        return !known;
    }
  }

  /** An erased address may also be given as the list shows it. */
  async remove(address: string): Promise<boolean> {
    const names = hiddenName.test(address) ? [address] : [canonical(address), ...(await this.#hiddenNames([address]))];
    return (await this.connection.run((client) => client.hdel(this.#key, ...names))) > 0;
  }

  /** Keeps a suppression in force, and forgets its address and its reasons. */
  async hide(address: string): Promise<void> {
    const key = await this.connection.script<string>('suppressionKey', randomBytes(32).toString('base64url'));
    const [{ at = Date.now() } = {}] = await this.#read([address]);
    const hidden: Suppression = { address: hiddenNameOf(address, key), reason: 'The address has been erased.', at };
    await this.connection.script('hideSuppression', this.account, address, hidden.address, JSON.stringify(hidden));
  }

  /** For each address, its suppression if it has one. */
  async find(addresses: string[]): Promise<(Suppression | undefined)[]> {
    // In this order, a suppression that is being hidden is found under one name or the other.
    const [plain, hidden] = await Promise.all([this.#read(addresses.map(canonical)), this.#findHidden(addresses)]);
    return plain.map((suppression, index) => suppression ?? hidden[index]);
  }

  /** Newest first. */
  async list(): Promise<Suppression[]> {
    const all = await this.connection.run((client) => client.hvals(this.#key));
    return all.map((json): Suppression => JSON.parse(json)).sort((one, other) => other.at - one.at);
  }

  async #read(names: string[]): Promise<(Suppression | undefined)[]> {
    if (names.length === 0) return [];
    const found = await this.connection.run((client) => client.hmget(this.#key, ...names));
    return found.map((json) => (json ? JSON.parse(json) : undefined));
  }

  async #findHidden(addresses: string[]): Promise<(Suppression | undefined)[]> {
    return this.#read(await this.#hiddenNames(addresses));
  }

  /** There are none until a suppressed address has been erased. */
  async #hiddenNames(addresses: string[]): Promise<string[]> {
    if (addresses.length === 0) return [];
    const key = await this.connection.run((client) => client.hget(this.connection.key('meta'), 'suppressionKey'));
    return key ? addresses.map((address) => hiddenNameOf(address, key)) : [];
  }
}
