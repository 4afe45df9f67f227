import { domainOf, isAligned } from '../../../base/domains.js';
import type { Auth, AuthResult } from '../../../message/message.js';
import { alignedSignatures, type Claim, leavesBodyOpen, unproven } from './claim.js';
import { type Result, readResultsHeader } from './results-header.js';

const failures = ['fail', 'neutral', 'policy', 'permerror'];

/** The domain that a result is about. */
function subjectOf({ method, properties }: Result): string {
  if (method === 'dkim') return domainOf(properties.get('header.d') ?? properties.get('header.i'));
  return domainOf(properties.get(method === 'dmarc' ? 'header.from' : 'smtp.mailfrom'));
}

/** One good signature is enough. */
function dkimOf(results: Result[]): AuthResult {
  if (results.some(({ result }) => result === 'pass')) return 'pass';
  return results.some(({ result }) => failures.includes(result)) ? 'fail' : 'unknown';
}

/** A message has one DMARC result, so a second can only have been smuggled in. */
function dmarcOf(results: Result[], from: string): AuthResult {
  if (results.some(({ result }) => result === 'fail')) return 'fail';
  const passes = (each: Result): boolean => each.result === 'pass' && isAligned(subjectOf(each), from);
  return results.length > 0 && results.every(passes) ? 'pass' : 'unknown';
}

/** Believes the topmost header of `receiver`. Any below it were there before it wrote its own. */
export function believeReceiver(claim: Claim, receiver: string): Auth {
  const { domain, headers } = claim;
  const header = headers
    .filter(({ name }) => name === 'authentication-results')
    .map(({ value }) => readResultsHeader(value))
    .find((each) => each.receiver === receiver.toLowerCase());
  if (!header) return unproven(`it has no Authentication-Results from ${receiver}`);

  const of = (method: string): Result[] => header.results.filter((result) => result.method === method);
  const aligned = (method: string): Result[] => of(method).filter((result) => isAligned(subjectOf(result), domain));
  const [dkim, dmarc] = [dkimOf(aligned('dkim')), dmarcOf(of('dmarc'), domain)];
  if (alignedSignatures(claim).some(leavesBodyOpen)) {
    // The header does not say which signature passed, so a DMARC pass is trusted only if SPF passed too.
    const isBorneOut = dmarc === 'pass' && aligned('spf').some(({ result }) => result === 'pass');
    if (!isBorneOut) return unproven(`a signature of ${domain} leaves the body open (l=)`, 'fail');
  }
  if (dmarc === 'fail') return unproven(`${receiver} found that DMARC fails for ${domain}`, dkim, dmarc);
  if (dkim !== 'pass' && dmarc !== 'pass') {
    return unproven(`${receiver} reports no pass of DKIM or DMARC for ${domain}`, dkim, dmarc);
  }
  const reason = `${receiver} found that ${dmarc === 'pass' ? 'DMARC' : 'DKIM'} passes for ${domain}`;
  return { authenticated: true, dkim, dmarc, reason };
}
