import { canonical, isAddress, splitAddress, untagged } from '../base/address.js';
import type { AddressSettings } from '../base/settings.js';
import { authorOf, forwarderOf } from '../message/kind/forwarders.js';
import type { Address, Message } from '../message/message.js';
import { deliveredTo } from '../message/recipients.js';

/** The part of an account that tells its own addresses from other people's. */
export interface AccountAddresses extends AddressSettings {
  id: string;
  forwarders: string[];
  /** The user name of a mailbox that we fetch is often its address. */
  sources?: Record<string, { type: string; auth?: { user?: string } }>;
}

/** How a message reached us. */
export interface Reception {
  message: Message;
  /** The recipients of its envelope. */
  envelopeTo?: string[];
  /** The recipients that its routes matched. */
  matched?: { address: string; isNamed: boolean }[];
}

/** A hostile message could otherwise turn one answer into mail for thousands. */
export const maxPeople = 100;

/** Who wrote the message: its From, unless one of the `forwarders` has put itself there. */
export function writerOf(message: Message, { forwarders }: Pick<AccountAddresses, 'forwarders'>): Address | undefined {
  const forwarder = forwarderOf(message, forwarders);
  return forwarder ? authorOf(message, forwarder) : message.from;
}

const domainOf = (address: string): string => splitAddress(canonical(address)).domain;

/**
 * The mailboxes by which this message is known to have reached us: those that a server delivered it to, and those at
 * our own domains that a route names. Some senders hand over a whole envelope, with other people in it, so only an
 * envelope with one recipient counts.
 */
export function aliasesOn({ message, envelopeTo = [], matched = [] }: Reception, account: AccountAddresses): string[] {
  const domains = new Set([account.address, ...account.aliases].map(domainOf));
  const enveloped = new Set(envelopeTo.map(canonical));
  const named = matched.flatMap(({ address, isNamed }) =>
    isNamed && (domains.has(domainOf(address)) || enveloped.has(canonical(address))) ? address : [],
  );
  const known = [...named, ...(envelopeTo.length === 1 ? envelopeTo : []), ...deliveredTo(message.headers)];
  const mailboxOf = (address = ''): string => untagged(address, account.tagSeparator);
  const mailboxes = new Set(known.filter(isAddress).map(mailboxOf));
  // A person who sends a copy to herself and has it forwarded here is still a person.
  for (const own of [writerOf(message, account)?.address, account.address]) mailboxes.delete(mailboxOf(own));
  return [...mailboxes].slice(0, maxPeople);
}

/** Tells whether mail to an address would come back to us, with or without a tag. */
export function ownAddressTest(account: AccountAddresses, known: string[] = []): (address: string) => boolean {
  const { address, aliases, tagSeparator, forwarders, sources = {} } = account;
  const users = Object.values(sources).flatMap(({ auth }) => auth?.user ?? []);
  const own = new Set(
    [address, ...aliases, ...forwarders, ...users, ...known].map((each) => untagged(each, tagSeparator)),
  );
  return (other) => own.has(untagged(other, tagSeparator));
}

/** Which of `aliases` this address is, with or without a tag. */
export function aliasOf(
  address: string,
  { aliases, tagSeparator }: Pick<AccountAddresses, 'aliases' | 'tagSeparator'>,
): string | undefined {
  const spellings = [canonical(address), untagged(address, tagSeparator)];
  return spellings.flatMap((spelling) => aliases.filter((alias) => canonical(alias) === spelling))[0];
}

/**
 * The alias that a message was written to, unless that was the main address. To and Cc take priority over the envelope,
 * which names the mailbox behind an alias.
 */
export function aliasWrittenTo({ message, matched = [] }: Reception, account: AccountAddresses): string | undefined {
  if (account.aliases.length === 0) return undefined;
  const mailboxOf = (address: string): string => untagged(address, account.tagSeparator);
  const shown = [...message.to, ...message.cc].map(({ address }) => address);
  const routed = shown.filter((each) => matched.some(({ address }) => canonical(address) === canonical(each)));
  const written = [...routed, ...shown, ...message.recipients.map(({ address }) => address)].find(
    (address) => aliasOf(address, account) !== undefined || mailboxOf(address) === mailboxOf(account.address),
  );
  return written && aliasOf(written, account);
}

/** The usable addresses of a list that are not `isLeftOut`, each once. */
export function othersIn(list: Address[], isLeftOut: (address: string) => boolean): Address[] {
  const others = new Map<string, Address>();
  for (const each of list) {
    if (others.size === maxPeople) break;
    const key = canonical(each.address);
    if (!others.has(key) && isAddress(each.address) && !isLeftOut(each.address)) others.set(key, each);
  }
  return [...others.values()];
}
