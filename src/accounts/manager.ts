import { isIP } from 'node:net';
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { InputError } from '../base/errors.js';
import { PrivateAddressError } from '../base/network.js';
import { pause } from '../base/time.js';
import { validate } from '../base/validation.js';
import { UnknownAccountError } from '../outbound/account.js';
import { pages } from '../sources/batches.js';
import type { FetchAccount } from '../sources/services.js';
import type { LinkUse, Written } from '../store/accounts/registry.js';
import { finishRemoval } from '../store/accounts/removal.js';
import type { Store } from '../store/store.js';
import { serversOf } from './added.js';
import type { ConnectLink, ConnectLinkOptions } from './connect/link.js';
import { loginsOf, marksOf } from './connect/logins.js';
import type { Directory } from './directory.js';
import { type AccountConfig, accountId } from './settings.js';
import { readCondition } from './state.js';
import { type AccountView, viewOf } from './view.js';

/** Adds, changes and removes accounts while the daemons run. Bad keys are refused with an InputError that names one. */
export interface AccountsApi {
  /**
   * Adds an account, or replaces all of its keys. Every daemon follows within seconds.
   *
   * @example
   * await mailyard.accounts.set('acme', { address, sources: { inbox }, transport, data: { customer: 7 } });
   */
  set(id: string, config: AccountConfig): Promise<AccountView>;
  /** Replaces some keys of an account, and keeps the others with their logins. `null` removes a key. */
  update(id: string, changes: { [Key in keyof AccountConfig]?: AccountConfig[Key] | null }): Promise<AccountView>;
  get(id: string): Promise<AccountView | undefined>;
  list(): Promise<AccountView[]>;
  /**
   * Stops an account, forgets its logins and its tokens, and cancels its queued mail. `purge` also deletes all that is
   * stored of it. Resolves to false when there is no such account.
   */
  remove(id: string, options?: { purge?: boolean }): Promise<boolean>;
  /**
   * Makes a link to a page on which a mailbox's owner connects it as this account, or reconnects it.
   *
   * @example
   * const { url } = await mailyard.accounts.connectLink('acme', { returnUrl: 'https://app.example/settings' });
   */
  connectLink(id: string, options?: ConnectLinkOptions): Promise<ConnectLink>;
}

type Managing = Omit<AccountsApi, 'connectLink'>;

/** The account cannot be changed in this way, at least not now. */
export class AccountConflictError extends InputError {}

const conflicts = {
  configured: 'is in the configuration, and can be changed only there',
  removing: 'is still being removed. Try again in a few seconds.',
};

/** How long a removal waits for a mail that is being sent. After that, the daemons finish it. */
const removalTimeoutMs = 10_000;

const maxConfigBytes = 128 * 1024;

/** Whoever changes one field deep inside a key is told why the fields beside it are missing. */
function explainPartialKey(error: unknown, changes: object): unknown {
  if (!(error instanceof InputError)) return error;
  const [key = '', ...path] = error.field.split('.');
  const given: unknown = Object(changes)[key];
  if (!given || path.reduce((value, name) => Object(value)[name], given) !== undefined) return error;
  const hint = `A key is replaced whole, so give all of '${key}' as the account shows it, and add its secrets.`;
  return new InputError(error.field, `${error.problem.replace(/\.$/, '')}. ${hint}`);
}

export class AccountManager implements Managing {
  constructor(
    private readonly store: Store,
    private readonly directory: Directory,
  ) {}

  async set(id: string, config: AccountConfig): Promise<AccountView> {
    return (await this.put(id, config)).account;
  }

  /** Like `set`, and also tells whether the account is new. */
  async put(id: string, config: unknown): Promise<{ account: AccountView; isNew: boolean }> {
    const written = await this.#write(id, config);
    return { account: await this.#require(id), isNew: written === 'added' };
  }

  async update(id: string, changes: object): Promise<AccountView> {
    for (let written: Written = 'stale'; written === 'stale'; ) {
      const account = await this.directory.find(id);
      this.#checkChangeable(id);
      const [version, config] = [this.directory.versionOf(id), await this.configOf(id)];
      if (account?.fault && !config)
        throw new AccountConflictError('id', `'${id}' cannot be read. ${account.fault.message}`);
      if (!config) throw new UnknownAccountError(id);
      const given = Object.entries(changes).filter(([, value]) => value !== undefined);
      const merged = Object.entries({ ...config, ...Object.fromEntries(given) }).filter(([, value]) => value !== null);
      written = await this.#write(id, Object.fromEntries(merged), version).catch((error) => {
        throw explainPartialKey(error, changes);
      });
    }
    return this.#require(id);
  }

  /** Stores the keys that `change` makes of the present ones, and uses up a connect link. False means that it was spent. */
  async connect(id: string, use: LinkUse, change: (config?: AccountConfig) => object): Promise<boolean> {
    for (;;) {
      await this.directory.refresh();
      const version = this.directory.versionOf(id) ?? 'none';
      const written = await this.#write(id, change(await this.changeableConfigOf(id)), version, use);
      if (written !== 'stale') return written !== 'spent';
    }
  }

  /** Like `configOf`, but throws an AccountConflictError for an account that is in the file, or cannot be read. */
  async changeableConfigOf(id: string): Promise<AccountConfig | undefined> {
    this.#checkChangeable(id);
    const [stored] = await this.store.registry.read([id]);
    if (stored && 'fault' in stored) {
      const wayOn = `To have its owner connect it anew, run \`mailyard accounts remove ${id}\` without --purge, which keeps its mail, and then make a link.`;
      throw new AccountConflictError('id', `'${id}' cannot be read. ${stored.fault.problem} ${wayOn}`);
    }
    return stored?.config as AccountConfig | undefined;
  }

  /** The keys of an account that was added at run time, as they were given, with their secrets. */
  async configOf(id: string): Promise<AccountConfig | undefined> {
    const [stored] = await this.store.registry.read([id]);
    return stored && 'config' in stored ? (stored.config as AccountConfig) : undefined;
  }

  async get(id: string): Promise<AccountView | undefined> {
    const account = await this.directory.find(id);
    return account && (await this.views([account]))[0];
  }

  async list(): Promise<AccountView[]> {
    const accounts = (await this.directory.refresh()).list();
    return this.views(
      accounts.toSorted(
        (one, other) =>
          Number(other.isConfigured) - Number(one.isConfigured) ||
          (one.isConfigured ? 0 : one.id.localeCompare(other.id, 'en', { numeric: true })),
      ),
    );
  }

  /** These accounts, each with its state at this moment. */
  async views(accounts: FetchAccount[]): Promise<AccountView[]> {
    const daemons = await this.store.daemons();
    const view = async (account: FetchAccount): Promise<AccountView> =>
      viewOf(account, await readCondition(this.store, account, daemons));
    const views: AccountView[] = [];
    for (const page of pages(accounts, 100)) views.push(...(await Promise.all(page.map(view))));
    return views;
  }

  async remove(id: string, { purge = false } = {}): Promise<boolean> {
    this.#checkChangeable(id);
    if (!accountId.safeParse(id).success) return false;
    // Of an account whose key is missing, only the address is known.
    const [stored] = await this.store.registry.read([id]);
    const config = stored && 'config' in stored ? (stored.config as AccountConfig) : { address: stored?.address ?? '' };
    const marks = marksOf(loginsOf(config));
    const outcome = await this.store.registry.remove(id, purge, marks);
    if (outcome === 'configured') throw new AccountConflictError('id', `'${id}' ${conflicts.configured}`);
    if (outcome === 'unknown') return false;
    await this.directory.refresh();
    const deadline = Date.now() + removalTimeoutMs;
    while (!(await finishRemoval(this.store, id)) && Date.now() < deadline) await pause(200);
    // What cannot be collected now is left to the daemons.
    if (purge) await this.store.bodies.collectNow().catch(() => {});
    return true;
  }

  #checkChangeable(id: string): void {
    if (this.directory.known(id)?.isConfigured) throw new AccountConflictError('id', `'${id}' ${conflicts.configured}`);
  }

  async #write(id: string, given: unknown, expected?: string, use?: LinkUse): Promise<Written> {
    this.#checkChangeable(id);
    validate(z.object({ id: accountId }), { id });
    if (typeof given !== 'object' || !given || Array.isArray(given))
      throw new InputError('', "An account is an object, such as { address: 'ann@example.com' }.");
    const account = this.directory.accountOf(id, given);
    this.#checkHosts(account);
    await this.#checkFormerAddress(account);
    const json = JSON.stringify(given);
    if (Buffer.byteLength(json) > maxConfigBytes) throw new InputError('', "An account's keys may take at most 128KB.");
    const config: object = JSON.parse(json);
    if (!use && (await this.#isUnchanged(id, config))) return 'changed';
    const written = await this.store.registry.write(id, account.address, config, expected, use);
    if (written === 'configured' || written === 'removing')
      throw new AccountConflictError('id', `'${id}' ${conflicts[written]}`);
    return written;
  }

  /** The mail of a removed account stays under its id, and must not pass to another mailbox. */
  async #checkFormerAddress({ id, address }: FetchAccount): Promise<void> {
    const [former] = await this.store.registry.formerMarksOf(id);
    if (!former || former === marksOf({ address })[0]) return;
    throw new AccountConflictError(
      'address',
      `is not that of the removed account '${id}', whose mail is still stored. Purge that first, with \`mailyard accounts remove ${id} --purge\` or DELETE with ?purge=true, or choose another id.`,
    );
  }

  /** A name is checked each time that it is dialled. An IP address can be refused at once. */
  #checkHosts({ id, sources, transport, transportOwner }: FetchAccount): void {
    for (const [key, { host }] of serversOf({ sources, transport: transportOwner.id === id && transport })) {
      if (typeof host === 'string' && isIP(host) && !this.directory.network.allows(host))
        throw new InputError(`${key}.host`, new PrivateAddressError(host).message);
    }
  }

  /** An application may set all its accounts at each start, which must not drop their connections. One in trouble is tried anew. */
  async #isUnchanged(id: string, config: object): Promise<boolean> {
    return isDeepStrictEqual(config, await this.configOf(id)) && !(await this.get(id))?.problem;
  }

  async #require(id: string): Promise<AccountView> {
    const account = await this.get(id);
    if (!account) throw new UnknownAccountError(id);
    return account;
  }
}

/** Only the public methods, for `start()` and `connect()`. */
export function accountsApiOf(manager: AccountManager): Managing {
  return {
    set: (id, config) => manager.set(id, config),
    update: (id, changes) => manager.update(id, changes),
    get: (id) => manager.get(id),
    list: () => manager.list(),
    remove: (id, options) => manager.remove(id, options),
  };
}
