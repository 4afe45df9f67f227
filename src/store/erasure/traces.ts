import { hash } from 'node:crypto';
import { mailboxKey } from '../loops/speaker.js';
import { unscoped } from '../scope.js';
import type { Store } from '../store.js';
import { contentsOf } from './contents.js';
import type { Finder } from './finder.js';
import { allKeys, type KeyPage } from './keys.js';
import type { Person } from './person.js';

/** Something of hers in a key that is neither a record nor a thread. */
interface Trace {
  /** The first word of its key. */
  kind: string;
  erase(): Promise<unknown>;
}

interface Traces {
  /** By the key and the entry. */
  found: Map<string, Trace>;
  /** The scoped ids of the threads that name her. */
  threads: Set<string>;
  /** How many of her messages wait in a mailbox, because the store had no room for them. */
  deferred: number;
}

/** These are the configuration's, or follow their records. Changing them would break what is not hers. */
const untouched = /^(?:accounts(?!:states)|grants?|daemons|provenance|volumes|leases|shares|queue|outbox|erasures)\b/;

/** These serve all accounts. The first cannot tell one from another, and the second says so in each entry. */
const [ofAll, ofEach] = [
  /^(?:console|form|transport|meta|pruned)\b/,
  /^(?:deliveries|api-tokens|loops:(?:keys|timers))$/,
];

/** Splits the account from a key's name, where it stands at the start or after the kind. */
function splitKey(key: string): { account: string; name: string } {
  const [, kind = '', rest = key] = /^((?:loops:)?[a-z-]+:)([\w.@+-]+\/.*)$/s.exec(key) ?? [];
  const { account, name } = unscoped(rest);
  return { account, name: kind + name };
}

function accountIn(entry: string): string {
  return /\\?"account\\?":\\?"([^"\\]+)/.exec(entry)?.[1] ?? splitKey(entry).account;
}

/** Reads every key by one rule, so that a new kind of key is covered too: what names her is removed or blanked. */
class Sweep implements Traces {
  readonly found = new Map<string, Trace>();
  readonly threads = new Set<string>();
  deferred = 0;
  /** How the guard against loops knows her, and how a mailbox's position does. */
  readonly #digests: { loops: string; deferrals: string };

  constructor(
    private readonly store: Store,
    private readonly person: Person,
    private readonly finder: Finder,
    private readonly account?: string,
  ) {
    const { address } = person;
    this.#digests = { loops: mailboxKey(address), deferrals: hash('sha256', address, 'base64url').slice(0, 16) };
  }

  async read(page: KeyPage): Promise<void> {
    const { account, name } = splitKey(page.name);
    const isOurs = !this.account || account === this.account || ofAll.test(name) || ofEach.test(name);
    if (!isOurs || untouched.test(name)) return;
    const kind = name.split(':', 1)[0] ?? '';
    if (kind === 'thread' || kind === 'token' || kind === 'thread-data') return this.#readThread(kind, page);
    if (this.#isHers(kind, name) || (page.type === 'string' && (await this.#isHersByValue(name, page))))
      return this.#add(kind, page.name, 'key');
    if (page.type === 'string') return;
    for (const [entry, value] of page.entries) {
      if (this.account && ofEach.test(name) && accountIn(value ?? entry) !== this.account) continue;
      if (kind === 'position' && value?.includes(`"${this.#digests.deferrals}"`)) this.deferred++;
      // The rest of a position says which mail has been fetched.
      if (kind !== 'position' || entry.startsWith('failed:')) this.#readEntry(kind, account, page, entry, value);
    }
  }

  #readEntry(kind: string, account: string, { name, type }: KeyPage, entry: string, value?: string): void {
    const { store, person, finder } = this;
    const set = (erase: Trace['erase']): void => void this.found.set(`${name} ${entry}`, { kind, erase });
    if (kind === 'suppressions' && person.has(entry)) set(() => store.of(account).suppressions.hide(entry));
    else if (name === 'api-tokens' && finder.doomed.has(JSON.parse(value ?? '{}').conversation))
      set(() => store.apiTokens.remove(entry));
    else if (kind !== 'position' && this.#isHers(kind, entry)) this.#add(kind, name, type, entry);
    else if (value && person.isNamedIn(value)) this.#add(kind, name, type, entry, value, person.blankedIn(value));
  }

  #isHers(kind: string, text: string): boolean {
    // The guard may be holding mail that she has written since, which only its timers release.
    const isInGuard = kind === 'loops' && this.finder.laterCount === 0 && text.includes(this.#digests.loops);
    return isInGuard || this.person.isNamedIn(text);
  }

  async #isHersByValue(name: string, { entries }: KeyPage): Promise<boolean> {
    const [text = ''] = entries[0] ?? [];
    // Only its visitor can open a form's draft, so any of them may be hers. A page that misses one still works.
    if (name.startsWith('form:draft:')) return text !== '';
    if (!name.startsWith('form:repeat:') || !text.includes('\n')) return this.person.isNamedIn(text);
    const { headers, texts, files } = await contentsOf(Buffer.from(text));
    return this.person.isNamedIn([...headers, ...texts, ...files].join('\n'));
  }

  async #readThread(kind: string, { name, entries }: KeyPage): Promise<void> {
    if (!this.person.isNamedIn(entries.flat().join('\n'))) return;
    const { connection } = this.store;
    const [, grant] = entries.find(([field]) => field === 'grant') ?? [];
    if (grant) this.threads.add(JSON.parse(grant).threadId);
    if (kind === 'thread') this.threads.add(name.split(':')[1] ?? '');
    if (kind !== 'thread-data') return;
    for (const id of await connection.run((client) => client.smembers(connection.key(`${name}:threads`))))
      this.threads.add(id);
  }

  #add(kind: string, name: string, type: string, ...entry: string[]): void {
    const erase = (): Promise<unknown> => this.store.connection.script('eraseEntry', name, type, ...entry);
    this.found.set(`${name} ${entry[0] ?? ''}`, { kind, erase });
  }
}

/** Finds her in all keys other than records, and changes nothing. */
export async function findTraces(
  store: Store,
  person: Person,
  finder: Finder,
  account?: string,
  signal?: AbortSignal,
): Promise<Traces> {
  const sweep = new Sweep(store, person, finder, account);
  for await (const page of allKeys(store.connection, signal)) await sweep.read(page);
  return sweep;
}
