import systemDns from 'node:dns/promises';
import { splitAddress } from '../../base/address.js';
import type { Network } from '../../base/network.js';
import { pause } from '../../base/time.js';
import { readAutoconfig } from './autoconfig.js';
import { bestExchange, bestService, type Dns } from './dns.js';
import { download } from './download.js';
import { providerOfMx, serversAt } from './providers.js';
import { registrableDomain, type Server, type Servers } from './servers.js';

export interface DiscoveryOptions {
  /** Every HTTP request goes through this, redirects too. */
  network: Pick<Network, 'fetch'>;
  dns?: Dns;
  /** Milliseconds for each lookup, 5000 by default. Some wait for the MX, so discovery can take twice as long. */
  timeout?: number;
}

/** The methods that begin with `mx-` ask about the domain of the MX host, and not about the address's own. */
export type Method = 'known-provider' | 'autoconfig' | 'ispdb' | 'mx-autoconfig' | 'mx-ispdb' | 'srv';

type Lookup = [Method, Promise<Servers | undefined>];

/** The MX host without its first label, and its registrable domain. Nothing above that has the same owner. */
function domainsOf(exchange = ''): (string | undefined)[] {
  const base = registrableDomain(exchange);
  const parent = exchange.slice(exchange.indexOf('.') + 1);
  return [base && parent.length > base.length ? parent : undefined, base];
}

/** Starts every lookup, and lists them best first. One that fails or takes too long has found nothing. */
export function startLookups(address: string, options: DiscoveryOptions, finished: AbortSignal): Lookup[] {
  const { network, dns = systemDns, timeout = 5000 } = options;
  const { domain } = splitAddress(address);

  async function inTime<Found>(ask: () => Promise<Found>): Promise<Found | undefined> {
    if (finished.aborted) return undefined;
    return Promise.race([ask(), pause(timeout, finished).then(() => undefined)]).catch(() => undefined);
  }

  const file = (url: string): Promise<Servers | undefined> =>
    inTime(async () => readAutoconfig((await download(url, network, finished)) ?? '', address));
  const autoconfig = (name: string): Promise<Servers | undefined> =>
    file(`https://autoconfig.${name}/mail/config-v1.1.xml?emailaddress=${encodeURIComponent(address)}`);
  const ispdb = (name: string): Promise<Servers | undefined> => file(`https://v1.ispdb.net/${name}`);

  async function service(name: string): Promise<Server | undefined> {
    const ask = (label: string) => inTime(() => dns.resolveSrv(`_${label}._tcp.${domain}`));
    const [implicit = [], starttls = []] = await Promise.all([ask(`${name}s`), ask(name)]);
    return bestService(implicit, starttls, address);
  }
  const services = Promise.all(['imap', 'pop3', 'submission'].map(service));

  const exchange = inTime(async () => bestExchange(await dns.resolveMx(domain)));
  const known = exchange.then((host) => (host ? providerOfMx(host) : undefined));
  const viaMx = (method: Method, ask: typeof ispdb): Lookup[] =>
    [0, 1].map((index) => [
      method,
      exchange.then((host) => {
        const name = domainsOf(host)[index];
        return host && name && name !== domain && !providerOfMx(host) ? ask(name) : undefined;
      }),
    ]);

  return [
    ['known-provider', known.then((provider) => provider && serversAt(provider, address))],
    ['autoconfig', autoconfig(domain)],
    ['autoconfig', file(`https://${domain}/.well-known/autoconfig/mail/config-v1.1.xml`)],
    ['ispdb', ispdb(domain)],
    ...viaMx('mx-autoconfig', autoconfig),
    ...viaMx('mx-ispdb', ispdb),
    ['srv', services.then(([imap, pop3, smtp]) => ({ imap, pop3, smtp }))],
  ];
}
