import { reportOf } from '../base/errors.js';
import type { Claimed } from '../store/outbox.js';
import type { MailRecord } from '../store/records/record.js';
import type { Finding } from '../store/transport.js';
import type { SendingServices } from './services.js';
import { type FaultKind, type Refusal, TransportError } from './transports/transport.js';

// This module decides whether a fault lies with the mail or the account. The relay's reply decides first, if it is a
// known one, and the relay's behaviour then confirms it. A mail is to blame if it meets a fault again after other mail
// has gone out. The account is to blame if different mails to different recipients get the same refusal and none goes
// out.

/**
 * Failed logins can lock an account and a quota recovers slowly, so those faults are probed rarely. Probing a relay
 * that is down does no harm.
 */
const maxProbeWaitMs: Record<FaultKind, number> = {
  account: 300_000,
  settings: 300_000,
  outage: 30_000,
  unclear: 30_000,
};

/** The codes and words by which a refusal is plainly about one recipient, or about the mail's size or form. */
const plainlyTheMails =
  /\b5\.(1\.([0-6]|10)|2\.\d|3\.4|4\.[14]|6\.\d)\b|no such|unknown|(not|n't) (exist|found)|unrout|invalid (recipient|mailbox)|mailbox (is )?(unavailable|full|disabled)|too (big|large)/i;

/** Whether the mail has met a fault before, and the relay has taken other mail since. */
export const hasOwnFault = ({ suspectedAt }: MailRecord, { provenAt }: Claimed): boolean =>
  suspectedAt !== undefined && provenAt >= suspectedAt;

/** Reduces a reply to the part that stays the same when a relay gives it to different mails. */
const signatureOf = (response: string): string =>
  response.slice(0, 3) +
  response
    .replace(/\S*[@\d]\S*/g, '')
    .replace(/\s+/g, ' ')
    .slice(0, 300);

export function findingOfFault(error: TransportError, services: SendingServices): Finding {
  const { kind, retryAfter = 0 } = error;
  const report = reportOf(error, services.blank);
  const waits = {
    first: services.settings.sending.backoff,
    max: maxProbeWaitMs[kind],
    min: Math.min(retryAfter, 3_600_000),
  };
  return { outcome: 'fault', fault: { kind, report, ...waits } };
}

/** Judges a fault that the transport threw while it was sending this mail. */
export function findingOnMail(
  error: TransportError,
  mail: MailRecord,
  claimed: Claimed,
  services: SendingServices,
): Finding {
  const finding = findingOfFault(error, services);
  if (!error.mayBeProvoked) return finding;
  if (error.kind !== 'unclear')
    return hasOwnFault(mail, claimed) ? { outcome: 'answered' } : { ...finding, mailId: mail.id };
  // An unclear fault of a mail that has met one before says nothing new about the relay.
  return mail.suspectedAt === undefined
    ? { ...finding, mailId: mail.id, signature: 'unclear' }
    : { outcome: 'unknown' };
}

/** Judges a mail that the relay refused for all of its recipients. */
export function findingOnRefusals(
  refusals: Refusal[],
  mail: MailRecord,
  claimed: Claimed,
  services: SendingServices,
): Finding {
  const signatures = new Set(refusals.map(({ response }) => signatureOf(response)));
  const isDoubtful = ({ permanent, response }: Refusal): boolean =>
    permanent && /^5\d\d\b/.test(response) && !plainlyTheMails.test(response);
  const [signature] = signatures;
  if (signatures.size !== 1 || !refusals.every(isDoubtful)) return { outcome: 'answered' };
  const serverReply = refusals[0]?.response;
  const error = new TransportError(`The relay refuses every mail, whoever it is for: "${serverReply}".`, {
    kind: 'unclear',
    hint: 'See whether the account is blocked, is past a limit, or may not send from this address.',
    serverReply,
  });
  return {
    ...findingOfFault(error, services),
    mailId: mail.id,
    signature,
    isRefusal: true,
    isOwn: hasOwnFault(mail, claimed),
  };
}
