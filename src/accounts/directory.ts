import { batchPerTick } from '../base/batch-per-tick.js';
import { ConfigError, InputError } from '../base/errors.js';
import { Network } from '../base/network.js';
import type { Accounts } from '../outbound/account.js';
import { pages } from '../sources/batches.js';
import type { FetchAccount } from '../sources/services.js';
import type { Registry, StoredAccount } from '../store/accounts/registry.js';
import { addedAccount, faultyAccount } from './added.js';
import { configuredAccounts } from './configured.js';
import type { AccountsSettings } from './settings.js';

/** So many accounts are read and checked in one turn of the event loop. */
const batchSize = 100;

const pausedUntilSettled = (account: FetchAccount): FetchAccount =>
  account.paused ? account : { ...account, paused: true, awaitsSettling: true };

/** All accounts, as one process knows them: those of its configuration, and its copy of those in the store. */
export class Directory implements Accounts<FetchAccount> {
  /** Where accounts that are added at run time may connect. */
  readonly network: Network;
  readonly #accounts: Map<string, FetchAccount>;
  readonly #versions = new Map<string, string>();
  readonly #listeners: ((id: string) => void)[] = [];
  #version?: string;
  #awaitsSettling = false;
  #list?: FetchAccount[];
  readonly #refreshSoon = batchPerTick(() => this.#readChanges().then(() => []), { oneAtATime: true });

  /** Without a `registry`, it has only the accounts of the configuration. */
  constructor(
    private readonly settings: AccountsSettings,
    private readonly registry?: Registry,
  ) {
    this.network = new Network(settings.privateNetworks ?? []);
    this.#accounts = new Map(configuredAccounts(settings).map((account) => [account.id, account]));
  }

  /** Reads what has changed in the store. That takes one command when nothing has. */
  async refresh(): Promise<this> {
    if (this.registry) await this.#refreshSoon(undefined);
    return this;
  }

  async find(id: string): Promise<FetchAccount | undefined> {
    if (!this.known(id)?.isConfigured) await this.refresh();
    return this.known(id);
  }

  known(id: string): FetchAccount | undefined {
    return this.#accounts.get(id);
  }

  list(): FetchAccount[] {
    this.#list ??= [...this.#accounts.values()];
    return this.#list;
  }

  /** The version of an account that was added at run time, as it was last read. */
  versionOf(id: string): string | undefined {
    return this.#versions.get(id);
  }

  onChange(listener: (id: string) => void): void {
    this.#listeners.push(listener);
  }

  /** Makes an account of these keys without storing it. Throws an InputError that names the key at fault. */
  accountOf(id: string, config: object): FetchAccount {
    return addedAccount(id, config, this.settings, this.network);
  }

  async #readChanges(): Promise<void> {
    const versions = await this.registry?.versionsSince(this.#version);
    if (!this.registry || !versions) return;
    for (const id of this.#versions.keys()) if (!versions.each.has(id)) this.#replace(id);
    const { awaitsSettling } = versions;
    const haveAllChanged = awaitsSettling !== this.#awaitsSettling;
    const changed = [...versions.each].filter(
      ([id, version]) => (haveAllChanged || this.#versions.get(id) !== version) && !this.known(id)?.isConfigured,
    );
    for (const page of pages(changed, batchSize)) {
      const stored = await this.registry.read(page.map(([id]) => id));
      for (const [index, [id, version]] of page.entries()) {
        const entry = stored[index];
        const account = entry && this.#opened(id, entry);
        this.#replace(id, account && { version, account: awaitsSettling ? pausedUntilSettled(account) : account });
      }
    }
    this.#version = versions.all;
    this.#awaitsSettling = awaitsSettling;
  }

  #opened(id: string, stored: StoredAccount): FetchAccount {
    if ('fault' in stored) return faultyAccount(id, stored.address, stored.fault);
    try {
      return this.accountOf(id, stored.config);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return faultyAccount(
        id,
        stored.address,
        new ConfigError(`Its stored keys do not fit this configuration: ${error.message}`),
      );
    }
  }

  #replace(id: string, next?: { version: string; account: FetchAccount }): void {
    if (next) {
      this.#accounts.set(id, next.account);
      this.#versions.set(id, next.version);
    } else {
      this.#accounts.delete(id);
      this.#versions.delete(id);
    }
    this.#list = undefined;
    for (const listener of this.#listeners) listener(id);
  }
}
