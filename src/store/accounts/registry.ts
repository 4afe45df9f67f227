import { randomUUID } from 'node:crypto';
import { ConfigError } from '../../base/errors.js';
import type { Connection } from '../redis/connection.js';
import { scoped } from '../scope.js';
import type { Sealer } from '../sealer.js';

/** An account that was added at run time. Without its key, only its address can be read. */
export type StoredAccount = { address: string } & ({ config: object } | { fault: ConfigError });

/** How an account is stored, as JSON in the hash `accounts`. */
export interface Entry {
  address: string;
  sealed: string;
}

export const accountContext = (id: string): string => `account:${id}`;

/** The version of all accounts together, and of each. A version is random, so none recurs after a restore. */
export interface Versions {
  all: string;
  each: Map<string, string>;
  /** The store is a copy, so it may have accounts that were removed from the original. */
  awaitsSettling: boolean;
}

/** write-account.lua explains each answer. */
export type Written = 'added' | 'changed' | 'configured' | 'removing' | 'stale' | 'spent';

/** The digests of a connect link that a write uses up, and of the browser that uses it. */
export type LinkUse = [link: string, browser: string];

/** The accounts that were added at run time, with all their keys sealed. */
export class Registry {
  constructor(
    private readonly connection: Connection,
    private readonly sealer: Sealer,
  ) {}

  /** Resolves to undefined while the accounts are at the version `known`. */
  async versionsSince(known = ''): Promise<Versions | undefined> {
    const answer = await this.connection.script<[string, string[], number] | null>('readAccounts', known);
    if (!answer) return undefined;
    const [all, pairs, awaitsSettling] = answer;
    const each = new Map(pairs.flatMap((id, at) => (at % 2 === 0 ? [[id, pairs[at + 1] ?? '']] : [])));
    return { all, each, awaitsSettling: awaitsSettling === 1 };
  }

  async read(ids: string[]): Promise<(StoredAccount | undefined)[]> {
    if (ids.length === 0) return [];
    const found = await this.connection.run((client) => client.hmget(this.connection.key('accounts'), ...ids));
    return found.map((json, at) => (json ? this.#opened(ids[at] ?? '', JSON.parse(json)) : undefined));
  }

  async write(id: string, address: string, config: object, expected?: string, use?: LinkUse): Promise<Written> {
    const entry: Entry = { address, sealed: await this.sealer.seal(JSON.stringify(config), accountContext(id)) };
    return this.connection.script(
      'writeAccount',
      id,
      JSON.stringify(entry),
      randomUUID(),
      ...(expected ? [expected, ...(use ?? [])] : []),
    );
  }

  /** Takes an account out of service. `finishRemoval` does the rest. The `marks` of its mailbox stay with its mail. */
  remove(id: string, purge: boolean, marks: string[]): Promise<'removed' | 'configured' | 'unknown'> {
    return this.connection.script('removeAccount', id, purge ? 'purge' : 'cancel', randomUUID(), marks.join(' '));
  }

  /** The marks that were given at the account's removal, until it is purged or added again. */
  async formerMarksOf(id: string): Promise<string[]> {
    const key = this.connection.key(scoped(id, 'former-marks'));
    return (await this.connection.run((client) => client.get(key)))?.split(' ') ?? [];
  }

  /** The ids of the accounts that were removed, and have been neither purged nor added again. */
  async removed(): Promise<string[]> {
    return (await this.connection.run((client) => client.smembers(this.connection.key('accounts:removed')))).sort();
  }

  async isRemoved(id: string): Promise<boolean> {
    return (await this.connection.script('isRemoved', id)) === 1;
  }

  /** Notes the accounts of a starting daemon's file. Throws a ConfigError if one would take over another's mail. */
  async noteConfigured(ids: string[]): Promise<void> {
    const taken = await this.connection.script<string | null>('configureAccounts', ...ids);
    if (!taken) return;
    throw new ConfigError(`accounts.${taken}: the store has an account with this id, which was added at run time.`, {
      hint: `Choose another id, or take it out of the file and run \`mailyard accounts remove ${taken}\` first.`,
    });
  }

  #opened(id: string, { address, sealed }: Entry): StoredAccount {
    try {
      return { address, config: JSON.parse(this.sealer.open(sealed, accountContext(id))) };
    } catch (fault) {
      if (fault instanceof ConfigError) return { address, fault };
      throw fault;
    }
  }
}
