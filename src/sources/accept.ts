import { hash } from 'node:crypto';
import type { Logger } from 'pino';
import { type Identity, identify } from '../message/identity.js';
import { heldIfMaybeHandled } from '../store/provenance/arrivals.js';
import type { NewMessage } from '../store/records/messages.js';
import { type MessageRecord, maxListed, newRecord } from '../store/records/record.js';
import { defaultAccount, scoped } from '../store/scope.js';
import type { Store } from '../store/store.js';
import { tokensAmong } from '../threads/token.js';
import type { Arrival } from './source.js';
import { withFormerFingerprint } from './undated.js';

/** A form's submission is stored as a message too. */
export interface Incoming extends Arrival {
  form?: string;
}

export interface Accepted {
  id: string;
  /** False when this copy was known already. */
  isNew: boolean;
}

/** The account that arrivals are for. */
interface Receiver {
  id: string;
  forwarders: readonly string[];
}

export function idOf(...facts: unknown[]): string {
  return hash('sha256', JSON.stringify(facts)).slice(0, 24);
}

/**
 * Makes an arrival's record. The id comes from its key, or else from its content, source and recipients. The same message
 * has another id and another fingerprint in each account, so that each handles it.
 */
export function recordArrival(
  source: string,
  arrival: Incoming,
  { account = defaultAccount, identity = identify(arrival.raw, arrival.envelope) } = {},
): MessageRecord {
  const { raw, envelope, form, sentByHand, inMailbox } = arrival;
  const { deliveredTo, subject, from, messageId } = identity;
  const key = arrival.identity?.key;
  const fingerprint = scoped(account, arrival.identity?.fingerprint ?? identity.fingerprint);
  const id = key
    ? idOf(scoped(account, key))
    : idOf(fingerprint, source, deliveredTo.map((address) => address.toLowerCase()).sort());
  const to = deliveredTo.slice(0, maxListed);
  const labels = { subject: subject.slice(0, 1000), from: from.slice(0, 500), messageId: messageId.slice(0, 1000) };
  const record = newRecord({ id, account, size: raw.length, to, ...labels }, 'accepted', `from ${source}`);
  return {
    type: 'message',
    source,
    fingerprint,
    envelope,
    deliveredTo: to,
    form,
    sentByHand,
    receivedAt: inMailbox?.receivedAt,
    runs: [],
    mail: [],
    ...record,
  };
}

function newMessage(source: string, arrival: Incoming, identity: Identity, account: string): NewMessage {
  const { author, addressee, people, ancestors, deliveredTo } = identity;
  const links = {
    sender: (arrival.sentByHand ? addressee : author).slice(0, 500),
    isByHand: arrival.sentByHand,
    people,
    ancestors,
    tokens: tokensAmong([...deliveredTo, ...people], ancestors),
  };
  return {
    record: recordArrival(source, arrival, { account, identity }),
    raw: arrival.raw,
    links,
    place: arrival.inMailbox?.place,
  };
}

async function identityOf(store: Store, arrival: Incoming, { id, forwarders }: Receiver): Promise<Identity> {
  const identity = identify(arrival.raw, arrival.envelope, forwarders);
  return identity.undated && id === defaultAccount ? withFormerFingerprint(store, identity) : identity;
}

/** Stores arrivals. Every source hands its mail over through this function, and `Accept` says what it promises. */
export async function accept(
  store: Store,
  source: string,
  arrivals: Incoming[],
  log: Logger,
  account: Receiver = { id: defaultAccount, forwarders: [] },
): Promise<Accepted[]> {
  if (arrivals.length === 0) return [];
  const messages: NewMessage[] = [];
  const lapse = arrivals.some(({ inMailbox }) => inMailbox) ? await store.provenance.lapseForFetching() : undefined;
  for (const arrival of arrivals) {
    const message = newMessage(source, arrival, await identityOf(store, arrival, account), account.id);
    messages.push(lapse ? { ...message, record: heldIfMaybeHandled(message.record, arrival, lapse) } : message);
  }
  const areNew = await store.messages.accept(messages);
  const accepted = messages.map(({ record: { id } }, index) => ({ id, isNew: areNew[index] === true }));
  for (const { id, isNew } of accepted) log.debug({ id }, isNew ? 'accepted' : 'known already');
  return accepted;
}
