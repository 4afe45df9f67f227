import { domainToASCII } from 'node:url';
import { getDomain } from 'tldts';

/** The domain of an address, or a bare domain, in lower-case ASCII. '' when it is no domain name. */
export function domainOf(text = ''): string {
  const domain = text.slice(text.lastIndexOf('@') + 1);
  const isName = domain.length <= 253 && /^[\p{L}\p{M}\p{N}_-]+(\.[\p{L}\p{M}\p{N}_-]+)*$/u.test(domain);
  return isName ? domainToASCII(domain) : '';
}

/** Private suffixes count, so that two customers of one hosting domain are two organizations. */
export function organizationOf(domain: string): string {
  return getDomain(domain, { allowPrivateDomains: true, extractHostname: false }) ?? domain;
}

/** Relaxed alignment (RFC 7489 section 3.1). */
export function isAligned(domain: string, from: string): boolean {
  return domain !== '' && organizationOf(domain) === organizationOf(from);
}
