import type { MxRecord, SrvRecord } from 'node:dns';
import { domain as domainName } from '../../base/fields.js';
import { firstUsable, type Server } from './servers.js';

/** The part of `node:dns/promises` that discovery uses. */
export interface Dns {
  resolveMx(name: string): Promise<MxRecord[]>;
  resolveSrv(name: string): Promise<SrvRecord[]>;
}

/** The host that is tried first. A backup says nothing about where the mailboxes are. */
export function bestExchange(records: MxRecord[]): string | undefined {
  const [best] = records.toSorted((a, b) => a.priority - b.priority || a.exchange.localeCompare(b.exchange));
  return domainName.safeParse(best?.exchange.replace(/\.$/, '')).data;
}

/**
 * Chooses among the SRV records of a protocol's two services (RFC 6186 and RFC 8314). The lowest priority wins, then
 * implicit TLS, then the greatest weight. The target `.`, which declines a service, is no usable host.
 */
export function bestService(implicit: SrvRecord[], starttls: SrvRecord[], user: string): Server | undefined {
  const offers = (records: SrvRecord[], tls: Server['tls']) =>
    records.toSorted((a, b) => b.weight - a.weight).map((record) => ({ ...record, host: record.name, tls, user }));
  const all = [...offers(implicit, 'implicit'), ...offers(starttls, 'starttls')];
  return firstUsable(all.toSorted((a, b) => a.priority - b.priority));
}
