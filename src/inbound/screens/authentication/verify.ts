import { Readable } from 'node:stream';
import type { DKIMResult } from 'mailauth';
import { hasMoreLines, inWholeLines, pieceSize } from '../../../base/bytes.js';
import { domainOf, isAligned, organizationOf } from '../../../base/domains.js';
import type { Auth } from '../../../message/message.js';
import { alignedSignatures, type Claim, type Header, leavesBodyOpen, tagOf, unproven } from './claim.js';
import { DnsError, type Lookup } from './dns.js';

/** Each may cost a hash of the body and a lookup. */
const maxSignatures = 5;

/** mailauth keeps an object for each blank line. An attachment of 50 MB has 690,000 lines. */
const maxLines = 750_000;

/** With the fields that mailauth gives but does not declare. */
type Verified = DKIMResult & { algo?: string; canonBodyLengthLimited?: boolean; signingHeaders?: { keys: string } };

/** Why a signature proves nothing, if it is flawed. mailauth itself accepts the last three of these flaws. */
function flawOf({ status, algo = '', canonBodyLengthLimited, signingHeaders }: Verified): string | undefined {
  if (status.result !== 'pass') return status.comment ?? 'its key is too short';
  if (canonBodyLengthLimited) return 'it leaves the body open (l=)';
  if (!/-sha256$/i.test(algo)) return 'it uses SHA-1';
  if (!signingHeaders?.keys.toLowerCase().split(': ').includes('from')) return 'it does not cover From';
  return undefined;
}

/** Verifies the given signatures alone. `outage` is set when DNS left one of them undecided. */
async function verify(
  claim: Claim,
  signatures: Header[],
  lookup: Lookup,
  at: Date,
): Promise<{ results: Verified[]; outage?: unknown }> {
  const { dkimVerify } = await import('mailauth/lib/dkim/verify.js');
  // mailauth would also look up the keys of an ARC chain, which says nothing about From.
  const isLeftOut = (header: Header): boolean =>
    /^(dkim-signature|arc-seal|arc-message-signature)$/.test(header.name) && !signatures.includes(header);
  const head = claim.headers.flatMap((header) => (isLeftOut(header) ? [] : header.text)).join('');
  const ending = claim.body.length > 0 ? claim.body : Buffer.from(head.endsWith('\n') ? '\r\n' : '\r\n\r\n');
  let outage: unknown;
  async function resolver(name: string): Promise<string[][]> {
    const records = await lookup(name).catch((error) => {
      outage = error;
      throw error;
    });
    const keys = records.filter((record) => tagOf(record, 'p') !== undefined);
    if (keys.length === 0) throw Object.assign(new Error('no key'), { code: 'ENOTFOUND' });
    return keys.map((key) => [key]);
  }
  const bytes = Buffer.concat([Buffer.from(head, 'latin1'), ending]);
  // mailauth reads an unfinished line again with each piece that it is given.
  const input = bytes.length <= pieceSize ? bytes : Readable.from(inWholeLines(bytes));
  // mailauth throws on some malformed signatures. They prove nothing, and trying again cannot help.
  const { results } = await dkimVerify(input, { resolver, curTime: at }).catch(() => ({ results: [] }));
  return { results: results.filter((each) => isAligned(domainOf(each.signingDomain), claim.domain)), outage };
}

/** The DMARC record that governs a domain (RFC 7489 section 6.6.3). mailauth's own check ignores `adkim=s`. */
async function dmarcRecord(domain: string, lookup: Lookup): Promise<string | undefined> {
  for (const name of new Set([domain, organizationOf(domain)])) {
    const records = (await lookup(`_dmarc.${name}`)).filter((record) => /^v\s*=\s*DMARC1\s*(;|$)/i.test(record));
    if (records.length > 0) return records.length === 1 ? records[0] : undefined;
  }
  return undefined;
}

/**
 * Verifies DKIM as of the time `at`. Rejects with a DnsError only when the missing answer could change the verdict.
 * SPF needs the sender's IP address, which few sources know: so without DKIM, DMARC is unknown rather than failed.
 */
export async function verifySender(claim: Claim, lookup: Lookup, at: Date): Promise<Auth> {
  const { domain } = claim;
  const aligned = alignedSignatures(claim);
  if (aligned.length === 0) return unproven(`it has no DKIM signature of ${domain}`);
  const closed = aligned.filter((signature) => !leavesBodyOpen(signature));
  if (closed.length === 0) return unproven(`the signature of ${domain} leaves the body open (l=)`, 'fail');
  if (hasMoreLines(claim.body, maxLines)) return unproven(`it has over ${maxLines} lines, too many to verify`);

  const { results, outage } = await verify(claim, closed.slice(0, maxSignatures), lookup, at);
  const signers = results.filter((result) => !flawOf(result)).map(({ signingDomain }) => domainOf(signingDomain));
  if (signers.length === 0) {
    if (outage) throw outage;
    return unproven(`the signature of ${domain} fails: ${results[0] ? flawOf(results[0]) : 'it is malformed'}`, 'fail');
  }

  const isExact = signers.includes(domain);
  const record = await dmarcRecord(domain, lookup).catch((error) => {
    if (!isExact || !(error instanceof DnsError)) throw error;
    return undefined;
  });
  if (!isExact && record && tagOf(record, 'adkim') === 's') {
    if (outage) throw outage;
    return unproven(`it is signed by ${signers[0]}, but ${domain} allows only its own signature (adkim=s)`, 'fail');
  }
  const reason = `it is signed by ${isExact ? domain : signers[0]}`;
  return { authenticated: true, dkim: 'pass', dmarc: record ? 'pass' : 'unknown', reason };
}
