import type { Logger } from 'pino';
import { canonical } from '../base/address.js';
import type { Claimed } from '../store/outbox.js';
import type { MailRecord, Recipient } from '../store/records/record.js';
import type { Finding, PauseChange } from '../store/transport.js';
import type { Account } from './account.js';
import { findingOnMail, findingOnRefusals, hasOwnFault } from './blame.js';
import { destinationOf } from './intercept.js';
import type { Attempt } from './outcome.js';
import type { SendingServices } from './services.js';
import { type Transmission, type Transport, TransportError, type Verdict } from './transports/transport.js';

/** A claimed mail, with all that trying it needs. */
export interface Outgoing {
  record: MailRecord;
  raw: Buffer;
  claimed: Claimed;
  transport: Transport;
  /** Tells all daemons what this attempt showed about the relay. It never rejects. */
  settle(finding: Finding): Promise<PauseChange>;
  log: Logger;
}

interface Target {
  address: string;
  destination: string;
}

/** Splits the queued recipients into those to try and those that are suppressed. */
async function sortOut(
  { record, claimed }: Outgoing,
  { account, store, settings }: SendingServices,
): Promise<{ targets: Target[]; suppressed: Recipient[] }> {
  const waiting = record.recipients.filter(({ state }) => state === 'queued').map(({ address }) => address);
  const suppressions = claimed.hasSuppressions ? await store.of(account.id).suppressions.find(waiting) : [];
  const targets: Target[] = [];
  const suppressed: Recipient[] = [];
  for (const [index, address] of waiting.entries()) {
    const suppression = suppressions[index];
    const destination = destinationOf(address, settings.intercept);
    if (suppression)
      suppressed.push({ address, state: 'suppressed', response: `On the suppression list: ${suppression.reason}` });
    else if (!destination)
      suppressed.push({ address, state: 'suppressed', response: "The recipient's domain is not in intercept.allow." });
    else targets.push({ address, destination });
  }
  return { targets, suppressed };
}

function resultFor({ address, destination }: Target, { refusals, response }: Verdict): Recipient {
  const refusal = refusals.get(canonical(destination));
  if (refusal) return { address, state: refusal.permanent ? 'failed' : 'queued', response: refusal.response };
  return {
    address,
    state: 'sent',
    response: destination === address ? response : `Redirected to ${destination}. ${response}`,
  };
}

const isPaused = (change: PauseChange): boolean => change !== 'running' && change !== 'resumed';

async function afterVerdict(
  verdict: Verdict,
  targets: Target[],
  outgoing: Outgoing,
  services: SendingServices,
): Promise<Attempt> {
  const { record, claimed, settle } = outgoing;
  const { blank } = services;
  const results = targets.map((target) => resultFor(target, verdict));
  const recipients = results.map((each) => ({ ...each, response: each.response && blank(each.response) }));
  const isSent = recipients.some(({ state }) => state === 'sent');
  const finding: Finding = isSent
    ? { outcome: 'sent' }
    : findingOnRefusals([...verdict.refusals.values()], record, claimed, services);
  const change = await settle(finding);
  const unanswered = verdict.unanswered && blank(verdict.unanswered);
  const inDoubtSince = unanswered ? claimed.claimedAt : undefined;
  if (!finding.fault) return { recipients, alias: verdict.alias, unanswered, inDoubtSince };
  const suspectedAt = claimed.claimedAt;
  // A quota that lets one mail through now and then looks like the mail's own fault, so that counts as a 4xx would.
  if (finding.isOwn) return { recipients: recipients.map((each) => ({ ...each, state: 'queued' })), suspectedAt };
  if (!isPaused(change)) return { recipients, suspectedAt };
  return { recipients: [], fault: finding.fault.report.message, isPaused: true, suspectedAt };
}

async function afterFault(
  error: TransportError,
  targets: Target[],
  outgoing: Outgoing,
  services: SendingServices,
): Promise<Attempt> {
  const { record, claimed, settle } = outgoing;
  await settle(findingOnMail(error, record, claimed, services));
  const words = services.blank(error.message);
  const common = {
    unanswered: error.isUnanswered ? words : undefined,
    inDoubtSince: error.mayHaveSent ? claimed.claimedAt : undefined,
    suspectedAt: error.mayBeProvoked ? claimed.claimedAt : undefined,
  };
  // A fault that this mail caused defers its recipients, as a 4xx reply would.
  if (error.mayBeProvoked && hasOwnFault(record, claimed))
    return { ...common, recipients: targets.map(({ address }) => ({ address, state: 'queued', response: words })) };
  return { ...common, recipients: [], fault: words, isPaused: error.kind !== 'unclear' };
}

/** Mail is signed as it leaves, so that what waits in the queue gets a rotated key too. */
async function signerOf({ dkim, transport }: Account): Promise<Transmission['sign']> {
  return (
    dkim &&
    (await import('./transports/dkim.js')).dkimSigner(dkim, transport?.type === 'smtp' ? transport.host : undefined)
  );
}

/** Tries to send a mail once. It rejects only when the store is unavailable, and then nothing was sent. */
export async function attempt(outgoing: Outgoing, services: SendingServices): Promise<Attempt> {
  const { record, raw, transport, log } = outgoing;
  const { targets, suppressed } = await sortOut(outgoing, services);
  if (targets.length === 0) {
    await outgoing.settle({ outcome: 'unknown' });
    return { recipients: suppressed };
  }
  const to = [...new Set(targets.map(({ destination }) => destination))];
  const { returnPath: from, inDoubtSince } = record;
  const result = await transport
    .send({ from, to, raw, log, sign: await signerOf(services.account), inDoubtSince })
    .then(
      (verdict) => afterVerdict(verdict, targets, outgoing, services),
      (error) => afterFault(TransportError.from(error), targets, outgoing, services),
    );
  return { ...result, recipients: [...suppressed, ...result.recipients] };
}
