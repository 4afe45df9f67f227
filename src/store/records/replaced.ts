import { canonical } from '../../base/address.js';
import {
  isScheduled,
  type MailRecord,
  type MessageRecord,
  owedRecipients,
  type Recipient,
  withEvent,
  withState,
} from './record.js';

// A message that is routed again may be answered again. Mail from the new run replaces any unsent mail from earlier
// runs to the same recipient, so that nobody gets both.

const reason = 'Its message was routed again, and a later mail has taken its place.';

/** Splits a message's mail into what its earlier runs wrote and what its latest run wrote. */
export function byRun(message: MessageRecord, mail: MailRecord[]): { former: MailRecord[]; later: MailRecord[] } {
  const formerIds = new Set(message.mail.slice(0, message.formerMail));
  // Records from before format 3 have no `formerMail`, so the timeline decides.
  const since = message.history.findLast(({ event }) => event === 'queued again')?.at ?? 0;
  const isFormer = ({ id, createdAt }: MailRecord): boolean =>
    message.replay === true && (message.formerMail === undefined ? createdAt < since : formerIds.has(id));
  return { former: mail.filter(isFormer), later: mail.filter((each) => !isFormer(each)) };
}

/**
 * Only mail of the same kind is a replacement. A reply doesn't replace a reminder or a forward, and mail that a person
 * wrote is replaced only by the same text. A draft may never be sent, so it replaces only a draft.
 */
function isOfSameKind(one: MailRecord, other: MailRecord): boolean {
  if (one.release && !other.release) return false;
  const isReminder = (mail: MailRecord): boolean => mail.wasScheduled ?? isScheduled(mail);
  return (
    one.origin === other.origin && one.personsWords === other.personsWords && isReminder(one) === isReminder(other)
  );
}

function successorFor(former: MailRecord, { address }: Recipient, later: MailRecord[]): MailRecord | undefined {
  const isToHer = ({ recipients }: MailRecord): boolean =>
    recipients.some((each) => canonical(each.address) === canonical(address));
  return later.find((mail) => isToHer(mail) && isOfSameKind(mail, former));
}

/** Returns `former` without the deliveries that `later` mail replaces, or undefined when nothing is replaced. */
export function afterReplacement(former: MailRecord, later: MailRecord[]): MailRecord | undefined {
  if (former.state === 'cancelled') return undefined;
  if (former.recipients.length === 0)
    return later.some((mail) => isOfSameKind(mail, former)) ? withState(former, 'cancelled', reason) : undefined;

  const owed = owedRecipients(former);
  const recipients = former.recipients.map((recipient): Recipient => {
    const successor = owed.includes(recipient) && successorFor(former, recipient, later);
    if (!successor) return recipient;
    return { ...recipient, state: recipient.state === 'bounced' ? 'bounced' : 'cancelled', replacedBy: successor.id };
  });
  const changed = { ...former, recipients };
  const left = owedRecipients(changed);
  if (left.length === owed.length) return undefined;

  const outcome = (['bounced', 'sent'] as const).find((each) => recipients.some(({ state }) => state === each));
  if (left.length === 0 && !outcome) return withState(changed, 'cancelled', reason);
  const isOver =
    (former.state === 'queued' || former.state === 'draft') && !left.some(({ state }) => state === 'queued');
  const ended = isOver ? withState(changed, outcome ?? left[0]?.state ?? 'failed', former.reason) : changed;
  return withEvent(ended, left.length === 0 ? 'replaced' : 'replaced for some', reason);
}
