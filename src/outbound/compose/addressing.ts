import { canonical, isAddress } from '../../base/address.js';
import { parseAddresses } from '../../message/addresses.js';
import type { Address, Message } from '../../message/message.js';
import { aliasesOn, maxPeople, othersIn, ownAddressTest, type Reception, writerOf } from '../../threads/people.js';
import type { Account } from '../account.js';
import { type CheckedMail, oneLine } from '../mail.js';
import type { Cause } from './cause.js';
import type { MailRequest } from './requests.js';

/** A hostile Reply-To could otherwise turn one message into mail for thousands. */
const maxReplyTargets = 5;

/** To and Cc are parsed again, to find names that have no address, only up to this many characters. */
const maxReread = 20_000;

const forHeader = ({ name, address }: Address): Address => ({ name: oneLine(name.slice(0, 200)), address });

/** Where answers to a message go: to its Reply-To, or else to its author, and never back to a forwarder. */
function replyTargets(message: Message, account: Account): Address[] {
  const isForwarder = (address: string): boolean =>
    account.forwarders.some((forwarder) => canonical(forwarder) === canonical(address));
  const named = othersIn(message.replyTo, isForwarder).slice(0, maxReplyTargets);
  const author = named.length > 0 ? undefined : writerOf(message, account);
  return (author ? othersIn([author], isForwarder) : named).map(forHeader);
}

/**
 * The sender chooses Reply-To, so an automatic reply goes to only one of its addresses: the author's, if it is listed.
 * Any other address is used without the name that the sender gave it.
 */
function replyTarget(message: Message, account: Account): Address[] {
  const targets = replyTargets(message, account);
  const author = canonical(writerOf(message, account)?.address ?? '');
  const nameless = targets.map(({ address }) => ({ name: '', address }));
  return [...targets.filter(({ address }) => canonical(address) === author), ...nameless].slice(0, 1);
}

/** The people on the message's To and Cc whom the mail does not name yet. */
function copiesFor(mail: CheckedMail, cause: Reception, account: Account, aliases: string[]): Address[] {
  const { to = [], cc = [], bcc = [], from } = mail;
  const named = new Set([...to, ...cc, ...bcc].map(({ address }) => canonical(address)));
  const sender = from?.address ? [from.address] : [];
  const isOurs = ownAddressTest(account, [...aliases, ...aliasesOn(cause, account), ...sender]);
  const isLeftOut = (address: string): boolean => named.has(canonical(address)) || isOurs(address);
  return othersIn([...cause.message.to, ...cause.message.cc], isLeftOut).map(forHeader);
}

/** Explains, for the mail's record, which people on the message's To and Cc a reply to all cannot reach. */
export function leftOutOfAll({ cc = [] }: CheckedMail, { to, cc: copied, headers }: Message): string | undefined {
  const written = [...(headers.to ?? []), ...(headers.cc ?? [])].join(', ');
  const nameOnly = written.length > maxReread ? [] : parseAddresses(written).filter(({ address }) => !address);
  const listed = [...to, ...copied];
  const unusable = [...listed.slice(0, 10 * maxPeople), ...nameOnly].filter(({ address }) => !isAddress(address));
  const names = unusable.slice(0, 20).map(({ name, address }) => oneLine((address || name).slice(0, 150)));
  const more = unusable.length > names.length ? `, and ${unusable.length - names.length} more` : '';
  const isFull = cc.length >= maxPeople && listed.length > cc.length + 1;
  const sentences = [
    names.length > 0 && `These are no usable addresses: ${names.join(', ')}${more}.`,
    isFull && `The message names ${listed.length} people, and no more than ${maxPeople} are copied.`,
  ];
  return sentences.filter(Boolean).join(' ') || undefined;
}

/**
 * Fills in the addresses that follow from the message. `aliases` are our own addresses, as learnt from earlier messages
 * of its thread.
 */
export function withAddresses(
  { origin, mail, all }: MailRequest,
  cause: Cause,
  account: Account,
  aliases: string[] = [],
): CheckedMail {
  if (origin === 'send') return mail;
  if (origin === 'forward') {
    return mail.replyTo || mail.thread ? mail : { ...mail, replyTo: replyTargets(cause.message, account) };
  }
  const targetsOf = all || mail.automatic === false ? replyTargets : replyTarget;
  // As in a mail client, an answer to our own side's message goes to the people that it went to.
  const targets = cause.sentByHand
    ? othersIn(cause.message.to, ownAddressTest(account)).map(forHeader)
    : targetsOf(cause.message, account);
  const reply = { ...mail, to: mail.to ?? targets };
  return all ? { ...reply, cc: [...(mail.cc ?? []), ...copiesFor(reply, cause, account, aliases)] } : reply;
}
