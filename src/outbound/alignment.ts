import { domainOf, isAligned } from '../base/domains.js';
import { InputError } from '../base/errors.js';

export const signsFor = (address: string, dkim: { domain: string }): boolean =>
  isAligned(dkim.domain, domainOf(address));

/** DMARC counts a signature only when its domain aligns with From. Any other just tells recipients whose key we hold. */
export function checkAlignment(field: string, address: string, dkim: { domain: string }): void {
  if (signsFor(address, dkim)) return;
  throw new InputError(
    field,
    `a DKIM signature for ${dkim.domain} cannot align with ${address}. Use a key of that address's domain, or give the address an account of its own.`,
  );
}
