import { type Account, type Accounts, keyOf } from '../outbound/account.js';
import { isScheduled, type MailRecord, type MessageRecord, owedRecipients } from '../store/records/record.js';
import { afterReplacement, byRun } from '../store/records/replaced.js';
import { accountIdOf } from '../store/scope.js';
import type { Store } from '../store/store.js';
import { type AnyRecord, isMessage } from './records.js';

// This module decides whether a message has been answered, and which of its mail has not arrived. Every badge, list and
// bulk action relies on it.

/**
 * The outcomes, worst first. `waiting` mail is blocked by the transport or needs a look at a mailbox, `delayed` mail is
 * between attempts, and `queued` mail is about to go.
 */
const outcomes = [
  'failed',
  'bounced',
  'suppressed',
  'held',
  'deleted',
  'waiting',
  'delayed',
  'queued',
  'scheduled',
  'draft',
] as const;

/** A mail that has not reached all of its recipients. */
export interface Undelivered {
  /** Absent when it has been deleted. */
  mail?: MailRecord;
  noun: 'reply' | 'forward' | 'mail';
  outcome: (typeof outcomes)[number];
  /** Such as 'reply suppressed'. */
  label: string;
  cause: string;
  /** Its recipients who are on the suppression list now. */
  listed: string[];
}

/**
 * For a mail, finds whether it is undelivered. For a message, finds the undelivered mail that it caused, with replies
 * and the worst outcomes first.
 */
export type FindUndelivered = (record: AnyRecord) => Promise<Undelivered[]>;

/** Only this many of a message's latest mails are examined. */
const maxMail = 100;

const nouns = { reply: 'reply', forward: 'forward', send: 'mail' } as const;

/** The loop guards suppress a mail as a whole, before any recipient is tried. */
export const isHeldBack = (mail: MailRecord): boolean =>
  mail.state === 'suppressed' && owedRecipients(mail).every((each) => each.state === 'queued');

/** Only an approval sends a draft. No retry does, whatever has become of it. */
export const isUnapproved = (record: AnyRecord): boolean => !isMessage(record) && record.release !== undefined;

/** The claim gives conditional mail a reason, though it has had no attempt, while a mailbox has yet to be looked at. */
export const awaitsLook = ({ state, unlessAnswered, attempts, failingSince, reason }: MailRecord): boolean =>
  state === 'queued' && Boolean(unlessAnswered && reason) && attempts === 0 && failingSince === undefined;

/** Says why Mailyard stopped a mail on purpose, if it did. A person must then confirm before it is sent. */
export function whyWithheld({ mail, outcome, listed }: Undelivered): 'held' | 'listed' | undefined {
  if (!mail || mail.state === 'queued' || isUnapproved(mail) || mail.recipients.length === 0) return undefined;
  if (listed.length === owedRecipients(mail).length) return 'listed';
  return outcome === 'held' || isHeldBack(mail) ? 'held' : undefined;
}

/** A reason names each recipient, which says nothing new when there is only one. */
export function reasonOf({ reason = '', to }: AnyRecord): string {
  const named = `${to[0]}: `;
  return to.length === 1 && reason.startsWith(named) ? reason.slice(named.length) : reason;
}

/** Why none of an account's mail leaves at the moment, if none does. */
async function whyNoneLeaves(store: Store, account: Account | undefined): Promise<string | undefined> {
  if (!account) return 'Its account is no longer in the configuration.';
  if (account.fault) return `Its account cannot be used. ${account.fault.message}`;
  if (account.paused) return 'Its account is paused.';
  const { transport, transportOwner, isConfigured } = account;
  const [{ pause, rateLimit }, daemons] = await Promise.all([
    store.transportOf(transportOwner.id).read(transport?.rateLimit),
    store.daemons(),
  ]);
  if (pause) return `Sending is paused: ${pause.message}`;
  if (!transport)
    return isConfigured
      ? `The configuration has no '${keyOf(account, 'transport')}'.`
      : "Its account has no 'transport'.";
  if (!daemons.some(({ roles }) => roles.includes('send'))) return 'No daemon that sends is running.';
  return rateLimit?.freeAt ? 'The rate limit is reached.' : undefined;
}

function outcomeOf(mail: MailRecord, isBlocked: boolean): Undelivered['outcome'] | undefined {
  const { state, reason, recipients } = mail;
  const [missed] = owedRecipients(mail);
  if (state === 'cancelled' || (recipients.length > 0 && !missed)) return undefined;
  if (state === 'queued')
    return isScheduled(mail) ? 'scheduled' : isBlocked || awaitsLook(mail) ? 'waiting' : reason ? 'delayed' : 'queued';
  if (state !== 'sent') return state;
  return outcomes.find((outcome) => outcome === missed?.state);
}

function deleted(origin: MailRecord['origin']): Undelivered {
  const noun = nouns[origin];
  return {
    noun,
    outcome: 'deleted',
    label: `${noun} deleted`,
    cause: 'It was deleted before it had arrived.',
    listed: [],
  };
}

const rank = ({ noun, outcome }: Undelivered): number =>
  (outcome === 'queued' || outcome === 'scheduled' || outcome === 'draft' ? 200 : noun === 'reply' ? 0 : 100) +
  outcomes.indexOf(outcome);

/** Reads the state of each account's transport once, for all the records of a page or a command. */
export function undeliveredFinder(store: Store, accounts: Accounts): FindUndelivered {
  const blockages = new Map<string, Promise<string | undefined>>();

  function blockageOf(id: string): Promise<string | undefined> {
    const blockage = blockages.get(id) ?? accounts.find(id).then((account) => whyNoneLeaves(store, account));
    blockages.set(id, blockage);
    return blockage;
  }

  async function ofMail(mail: MailRecord): Promise<Undelivered[]> {
    const blockage = mail.state === 'queued' ? await blockageOf(accountIdOf(mail)) : undefined;
    const outcome = outcomeOf(mail, blockage !== undefined);
    if (!outcome) return [];
    const noun = nouns[mail.origin];
    const label = `${noun} ${outcome === 'draft' ? 'is a draft' : outcome}${mail.state === 'sent' ? ' for some' : ''}`;
    const suppressions = await store
      .of(mail.account)
      .suppressions.find(owedRecipients(mail).map(({ address }) => address));
    const listed = suppressions.flatMap((suppression) => suppression?.address ?? []);
    return [{ mail, noun, outcome, label, cause: (outcome === 'waiting' && blockage) || reasonOf(mail), listed }];
  }

  async function ofMessage(message: MessageRecord): Promise<Undelivered[]> {
    const ids = message.mail.slice(-maxMail);
    const { former, later } = byRun(message, await store.mail.getAll(ids));
    const stored = [...former.map((mail) => afterReplacement(mail, later) ?? mail), ...later];
    const live = stored.filter(({ state }) => state !== 'cancelled');
    const gone = stored.length < ids.length ? [...(await store.mail.deletedOf(message.id))] : [];
    const isMadeGood = ([id, origin]: [string, string]): boolean =>
      live.some((mail) => mail.origin === origin && !isScheduled(mail) && ids.indexOf(mail.id) > ids.indexOf(id));
    const owed = (await Promise.all(live.map(ofMail))).flat();
    // A scheduled reminder does not count as undelivered once the sender has an answer.
    const hasAnswer = live.some((mail) => !isScheduled(mail));
    const all = [
      ...owed.filter(({ outcome }) => !(outcome === 'scheduled' && hasAnswer)),
      ...gone.filter((trace) => !isMadeGood(trace)).map(([, origin]) => deleted(origin)),
    ];
    return all.sort((one, other) => rank(one) - rank(other));
  }

  return (record) => (isMessage(record) ? ofMessage(record) : ofMail(record));
}
