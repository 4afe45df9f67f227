import type { Address, Message } from '../../message/message.js';
import type { AnyRecord } from '../../store/records/record.js';
import { accountIdOf, defaultAccount } from '../../store/scope.js';
import { oneLine } from './fence.js';

const maxPeople = 10;

function authenticationOf(authenticated: boolean | undefined): string {
  if (authenticated === undefined) return 'not checked, so From may be forged';
  return authenticated ? 'passed for the domain of From' : 'NOT authenticated, so From may be forged';
}

/** What Mailyard itself knows of a record. It has nothing that a sender chose. */
export function headingOf(record: AnyRecord): string {
  const account = accountIdOf(record);
  const inbound = record.type === 'message' && !record.sentByHand ? record : undefined;
  const facts = [
    `id ${record.id}`,
    inbound ? 'inbound' : 'outbound',
    record.type === 'message' && record.sentByHand ? 'sent by a colleague' : record.state,
    `${new Date(record.createdAt).toISOString().slice(0, 16)}Z`,
    account !== defaultAccount && `account ${account}`,
    inbound?.spam?.held && 'held as spam',
    inbound?.kind !== 'normal' && inbound?.kind,
    inbound && `sender authentication: ${authenticationOf(inbound.authenticated)}`,
  ];
  return facts.filter(Boolean).join(' | ');
}

export function peopleLine(label: string, people: (Address | undefined)[]): string[] {
  const all = people.filter((person) => person !== undefined);
  const listed = all.slice(0, maxPeople).map(({ name, address }) => {
    // The quotes keep a name from passing for an address.
    return `${name && `${JSON.stringify(oneLine(name, 80))} `}<${oneLine(address, 254)}>`;
  });
  if (all.length > maxPeople) listed.push(`and ${all.length - maxPeople} more`);
  return listed.length > 0 ? [`${label}: ${listed.join(', ')}`] : [];
}

/** The lines that say who wrote to whom, and about what. They belong inside a fence. */
export function headerLines({ from, replyTo, to, cc, subject }: Message): string[] {
  return [
    ...peopleLine('From', [from]),
    ...peopleLine('Reply-To', replyTo),
    ...peopleLine('To', to),
    ...peopleLine('Cc', cc),
    `Subject: ${oneLine(subject, 300)}`,
  ];
}

export function attachmentLines({ attachments }: Message): string[] {
  return attachments.map(
    ({ filename, contentType, size }, index) =>
      `Attachment ${index}: ${oneLine(filename)} (${oneLine(contentType, 100)}, ${size} bytes)`,
  );
}
