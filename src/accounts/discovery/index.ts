import { setMaxListeners } from 'node:events';
import { isAddress, splitAddress, wireAddress } from '../../base/address.js';
import { InputError } from '../../base/errors.js';
import { type DiscoveryOptions, type Method, startLookups } from './lookups.js';
import { type Login, providerOfHosts, serversAt } from './providers.js';
import { registrableDomain, type Servers } from './servers.js';

export type { Server } from './servers.js';

/** A mailbox's servers. It has `imap`, `pop3` or both. No server has been dialled, so a host may still be private. */
export interface Discovered extends Servers, Login {
  /** A name to show: a known provider's, or else the domain of the mailbox's server. No file can choose it. */
  provider: string;
  foundBy: Method;
  /**
   * A host lies outside the address's domain, and we were led there by DNS, which can be forged. A person should
   * approve the hosts before a password goes to them.
   */
  needsConfirmation: boolean;
}

/** HTTPS vouches for the answers of the last two. The first gives only hosts from our own table. */
const trusted: Method[] = ['known-provider', 'autoconfig', 'ispdb'];

function describe(address: string, found: Servers, mailboxHost: string, foundBy: Method): Discovered {
  const known = providerOfHosts(mailboxHost, found.smtp?.host);
  // An OAuth token must go to its provider alone, whatever other servers a file names.
  const servers = known?.login.oauth ? serversAt(known, address) : found;
  const own = registrableDomain(splitAddress(address).domain);
  const isOutside = Object.values(servers).some((server) => server && registrableDomain(server.host) !== own);
  return {
    ...servers,
    ...(known?.login ?? { password: 'own' }),
    provider: known?.name ?? registrableDomain(mailboxHost) ?? mailboxHost,
    foundBy,
    needsConfirmation: isOutside && !known?.login.oauth && !trusted.includes(foundBy),
  };
}

/**
 * Finds the servers of an address, from DNS and from what its domain and its provider publish. It sends no password.
 * It rejects only for text that is no address: a failed lookup looks like an empty one, so that a stranger learns
 * nothing about the network from it.
 */
export async function discover(given: string, options: DiscoveryOptions): Promise<Discovered | undefined> {
  if (!isAddress(given)) throw new InputError('address', 'write one bare address, such as ann@example.com');
  const address = wireAddress(given);
  // Under a public suffix, anyone could register the name `autoconfig`.
  if (!registrableDomain(splitAddress(address).domain)) return undefined;

  const finished = new AbortController();
  setMaxListeners(100, finished.signal);
  try {
    for (const [method, lookup] of startLookups(address, options, finished.signal)) {
      const servers = await lookup;
      const mailbox = servers?.imap ?? servers?.pop3;
      if (servers && mailbox) return describe(address, servers, mailbox.host, method);
    }
    return undefined;
  } finally {
    finished.abort();
  }
}
