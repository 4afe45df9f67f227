import { backlogOf, type LeftOut, refuseLargeBacklog, unaskedLimit } from '../backlog.js';
import { type Fields, isFirstRun, isSameUser, partsOf, readPosition, replacePosition } from '../first-run.js';
import { headerDigestOf, noDigest } from '../header-digest.js';
import { type Entry, entriesIn, Ledger } from '../ledger.js';
import type { Pop3Settings } from '../settings.js';
import type { MailboxContext } from '../source.js';
import type { Client, Listed } from './client.js';

/** Old mail has no header digests. This many of the latest messages are given one. */
const maxDigestedLate = 50;
/** This many of the latest messages are compared, to recognise a mailbox. */
const maxCompared = 3;

export function mailboxName({ host, auth }: Pop3Settings): string {
  return JSON.stringify(['pop3', host.toLowerCase(), auth.user]);
}

/** A stored message is known by its size too, so that a UIDL given out again does not get unread mail deleted. */
export function storedName({ uidl, size }: Listed): string {
  return `${uidl} ${size}`;
}

/** What the ledger knows of a message, if it knows it. */
export function entryOf(ledger: Pick<Ledger, 'get'>, message: Listed): Entry | undefined {
  return ledger.get(storedName(message)) ?? ledger.get(message.uidl);
}

export async function readHeaderDigest(client: Client, message: Listed): Promise<string> {
  const headers = await client.headers(message);
  return headers ? headerDigestOf(headers) : noDigest;
}

/**
 * Whether a position was made in this mailbox. UIDLs are unique only within a mailbox, so the messages under them are
 * compared. On a server without TOP, the user's name must decide.
 */
async function isSameMailbox(
  client: Client,
  settings: Pop3Settings,
  listed: Listed[],
  former: Fields,
): Promise<boolean> {
  if (partsOf(former)[0] !== 'pop3') return false;
  const entries = entriesIn(former);
  const shared = listed.filter((message) => entryOf(entries, message));
  const digested = shared.filter((message) => (entryOf(entries, message)?.headerDigest ?? noDigest) !== noDigest);
  let isProven = false;
  for (const message of digested.slice(-maxCompared)) {
    const headerDigest = await readHeaderDigest(client, message);
    if (headerDigest !== noDigest && headerDigest !== entryOf(entries, message)?.headerDigest) return false;
    isProven ||= headerDigest !== noDigest;
  }
  return isProven || (shared.length > 0 && isSameUser(partsOf(former)[2] ?? '', settings.auth.user));
}

/** Rejects as a first run would, when it needs a `backlog` choice. */
export async function checkBacklog(
  client: Client,
  settings: Pop3Settings,
  listed: Listed[],
  position: Fields,
): Promise<void> {
  if (!isFirstRun(position, mailboxName(settings)) || (await isSameMailbox(client, settings, listed, position))) return;
  refuseLargeBacklog(settings, listed.length);
}

/** The messages up to the one with this UIDL, or all of them if it is not listed. '' stands before the first. */
function upTo(listed: Listed[], last?: string): Listed[] {
  return last === '' ? [] : listed.slice(0, listed.findIndex(({ uidl }) => uidl === last) + 1 || undefined);
}

/** Reads the position, first making the backlog choice in a new mailbox. */
export async function openPosition(
  client: Client,
  settings: Pop3Settings,
  listed: Listed[],
  context: MailboxContext,
  leftOut: LeftOut,
): Promise<Map<string, string>> {
  const mailbox = mailboxName(settings);
  const saved = await readPosition(context, mailbox, (former) => isSameMailbox(client, settings, listed, former));
  if (!isFirstRun(saved, mailbox)) return saved;
  refuseLargeBacklog(settings, listed.length);
  const old = backlogOf(settings, listed.length) === 'none' ? upTo(listed, settings.connectedAt) : [];
  await leftOut.note(old.length);
  return Ledger.begin(
    context.position,
    mailbox,
    old.map(({ uidl }) => ({ name: uidl, kind: 'left-out-unread' })),
  );
}

/** A full mailbox in which nothing is known may hold old mail under new UIDLs. With no `backlog` choice, it is a first run. */
export async function refuseIfRenamed(
  settings: Pop3Settings,
  context: MailboxContext,
  ledger: Ledger,
  listed: Listed[],
): Promise<void> {
  const isLargeBacklog = settings.after === 'keep' && !settings.backlog && listed.length > unaskedLimit;
  if (!isLargeBacklog || ledger.size === 0 || listed.some((message) => entryOf(ledger, message))) return;
  await replacePosition(context.position, {});
  refuseLargeBacklog(settings, listed.length);
}

/**
 * A server that is restored from a backup may give new mail the UIDLs of mail that we have had. This compares the
 * latest known messages with their header digests, newest first. It forgets each one that has changed, and stops at the
 * first that has not.
 */
export async function forgetChanged(
  client: Client,
  ledger: Ledger,
  listed: Listed[],
  { log }: MailboxContext,
): Promise<void> {
  const known = listed.flatMap((message) => {
    const entry = entryOf(ledger, message);
    return entry ? [{ message, entry }] : [];
  });
  const digestFor = ({ message, entry }: (typeof known)[number]): Promise<string> =>
    readHeaderDigest(client, message).catch(async (error) => {
      // A message that breaks the session is not asked about again.
      await ledger.set([{ ...entry, headerDigest: noDigest }]);
      throw error;
    });

  const changed: string[] = [];
  for (const each of known.toReversed()) {
    const { name, headerDigest } = each.entry;
    if (headerDigest === noDigest) continue;
    if (!headerDigest || [headerDigest, noDigest].includes(await digestFor(each))) break;
    changed.push(name);
  }
  if (changed.length > 0)
    log.warn(`${changed.length} known UIDLs now name other mail, as after a restore. Fetching it.`);
  await ledger.forget(changed);

  for (const each of known.slice(-maxDigestedLate)) {
    if (!each.entry.headerDigest) await ledger.set([{ ...each.entry, headerDigest: await digestFor(each) }]);
  }
}
