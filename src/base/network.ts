import dns from 'node:dns/promises';
import type { LookupFunction } from 'node:net';
import ipaddr from 'ipaddr.js';
import { ConfigError } from './errors.js';

/** Gives the IP addresses of a name, as the system's resolver does. */
export type Lookup = (host: string) => Promise<string[]>;

const systemLookup: Lookup = async (host) => (await dns.lookup(host, { all: true })).map(({ address }) => address);

type Range = ReturnType<typeof ipaddr.parseCIDR>;

const rangeOf = (text: string): Range =>
  ipaddr.parseCIDR(text.includes('/') ? text : `${text}/${text.includes(':') ? 128 : 32}`);

const isIn = (address: Range[0], [base, bits]: Range): boolean =>
  address.kind() === base.kind() && address.match(base, bits);

/** Every other IPv6 address is local, or stands for an IPv4 address. */
const globalIpv6 = rangeOf('2000::/3');

/** Azure's host agent has a public address, but answers only the machine itself. */
const azureAgent = rangeOf('168.63.129.16');

function isPublic(address: Range[0]): boolean {
  return (
    address.range() === 'unicast' &&
    (address.kind() === 'ipv4' ? !isIn(address, azureAgent) : isIn(address, globalIpv6))
  );
}

/** A host that someone other than the operator has named is not on the public internet. */
export class PrivateAddressError extends ConfigError {
  constructor(host: string) {
    super(`${host} is not a public address.`, { hint: 'Correct the host, or add its range to privateNetworks.' });
  }
}

/**
 * Where connections may go when someone other than the operator has named the host: to public addresses, and to
 * `privateNetworks`. A name is resolved once for each connection, and the address that passed is the one that is dialled.
 */
export class Network {
  readonly #allowed: Range[];
  #agent?: import('undici').Agent;

  constructor(
    privateNetworks: readonly string[],
    private readonly lookup: Lookup = systemLookup,
  ) {
    this.#allowed = privateNetworks.map(rangeOf);
  }

  allows(ip: string): boolean {
    const address = ipaddr.process(ip);
    return isPublic(address) || this.#allowed.some((range) => isIn(address, range));
  }

  /** The address to dial for a name or an IP address. IPv4 is preferred, since many machines have no other route. */
  async addressOf(host: string): Promise<string> {
    const found = ipaddr.isValid(host) ? [ipaddr.process(host).toString()] : await this.lookup(host);
    const allowed = found.filter((ip) => this.allows(ip));
    const ipv4 = allowed.filter((ip) => !ip.includes(':'));
    const choices = ipv4.length > 0 ? ipv4 : allowed;
    const chosen = choices[Math.floor(Math.random() * choices.length)];
    if (!chosen) throw new PrivateAddressError(host);
    return chosen;
  }

  /** Like the global `fetch`, but it follows no redirect. It rejects with a PrivateAddressError for a refused host. */
  async fetch(url: string, init: RequestInit = {}): Promise<Response> {
    const { Agent, fetch } = await import('undici');
    const host = new URL(url).hostname.replace(/^\[|\]$/g, '');
    // Node asks no lookup function about an IP address.
    if (ipaddr.isValid(host)) await this.addressOf(host);
    const lookup: LookupFunction = (name, { all }, done) => {
      this.addressOf(name).then(
        (address) => {
          const family = address.includes(':') ? 6 : 4;
          done(null, all ? [{ address, family }] : address, family);
        },
        (error) => done(error, ''),
      );
    };
    this.#agent ??= new Agent({ connect: { lookup } });
    const request = { ...(init as object), redirect: 'manual', dispatcher: this.#agent } as const;
    const response = await fetch(url, request).catch((error) =>
      Promise.reject(error.cause instanceof PrivateAddressError ? error.cause : error),
    );
    return response as unknown as Response;
  }
}
