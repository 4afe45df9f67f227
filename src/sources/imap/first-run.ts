import type { MailboxObject } from 'imapflow';
import { plural } from '../../base/words.js';
import { backlogOf, type LeftOut, refuseLargeBacklog } from '../backlog.js';
import { pages } from '../batches.js';
import {
  awaitedField,
  type Fields,
  isFirstRun,
  isSameUser,
  partsOf,
  readPosition,
  replacePosition,
} from '../first-run.js';
import { digestedHeaders, noDigest } from '../header-digest.js';
import { oldBefore } from '../sent-folder/missing.js';
import type { ImapSettings } from '../settings.js';
import type { MailboxContext } from '../source.js';
import type { Connection } from './connection.js';
import { type Cursor, headerDigestsIn } from './cursor.js';
import { fetchEach, listUids, unseenOf } from './reading.js';
import { headerDigestIn } from './review.js';
import { formatUids } from './uids.js';

/** This many of the latest messages are compared, to recognise a folder. */
const maxCompared = 3;

/** The Sent folder has a kind of its own, or its name '\Sent' would let it claim the position of any folder. */
export function mailboxName({ host, auth, sent }: ImapSettings, path: string): string {
  return JSON.stringify([sent ? 'imap sent' : 'imap', host.toLowerCase(), auth.user, path]);
}

/** A position holds the folder's name as the server has it, which may have a prefix and other separators. */
export function isNameOf(settings: ImapSettings, mailbox: string): boolean {
  if (!mailbox.startsWith('["imap')) return false;
  const path = String(JSON.parse(mailbox).at(-1));
  const levels = (name: string): string =>
    name
      .replace(/^inbox([./]|$)/i, '')
      .split(/[./]/)
      .filter(Boolean)
      .join('/');
  const mayBeFolder = settings.folder.startsWith('\\') || levels(path) === levels(settings.folder);
  return mailbox === mailboxName(settings, path) && mayBeFolder;
}

/**
 * A UIDVALIDITY alone proves little, since many servers give every folder the same small number. So the latest known
 * messages are compared. Where none is left, the user, the folder and a UIDVALIDITY as long as a time must all agree.
 */
async function isSameFolder(
  connection: Connection,
  { auth }: ImapSettings,
  folder: MailboxObject,
  former: Fields,
): Promise<boolean> {
  const [type, , user = '', path] = partsOf(former);
  if (type !== 'imap' || former.get('validity') !== `${folder.uidValidity}`) return false;
  const headerDigests = headerDigestsIn(former);
  const digested = (await listUids(connection)).filter((uid) => (headerDigests.get(uid) ?? noDigest) !== noDigest);
  const answers = await fetchEach(connection, digested.slice(-maxCompared), { headers: digestedHeaders });
  if (answers.size > 0) return [...answers].every(([uid, answer]) => headerDigestIn(answer) === headerDigests.get(uid));
  return isSameUser(user, auth.user) && path === folder.path && folder.uidValidity > 1_000_000;
}

/** Rejects as a first run would, when it needs a `backlog` choice. */
export async function checkBacklog(
  connection: Connection,
  settings: ImapSettings,
  folder: MailboxObject,
  position: Fields,
): Promise<void> {
  if (settings.backlog || !isFirstRun(position, mailboxName(settings, folder.path))) return;
  if (!(await isSameFolder(connection, settings, folder, position))) await chooseLeftOut(connection, settings, folder);
}

/** Reads the position, first making the backlog choice in a new mailbox. */
export async function openPosition(
  connection: Connection,
  settings: ImapSettings,
  folder: MailboxObject,
  context: MailboxContext,
  leftOut: LeftOut,
): Promise<Map<string, string>> {
  const { position, log } = context;
  const mailbox = mailboxName(settings, folder.path);
  const validity = `${folder.uidValidity}`;
  const saved = await readPosition(context, mailbox, (former) => isSameFolder(connection, settings, folder, former));
  // A first run may simply begin again if it has fetched nothing, and has no digests yet of the mail that it left out.
  const isBegun = saved.get('marked') === 'true' || Number(saved.get('last')) > 0 || !saved.has('unmarked');
  const isOnlyAwaited = saved.has(awaitedField) && !saved.has('validity');
  if (!isFirstRun(saved, mailbox) && !isOnlyAwaited && (isBegun || saved.get('validity') === validity)) return saved;

  const time = oldBefore(saved);
  const { uids, unread } = await (time
    ? receivedBefore(connection, time)
    : chooseLeftOut(connection, settings, folder));
  await leftOut.note(unread);
  await replacePosition(position, {
    mailbox,
    validity,
    leftOut: formatUids(uids),
    unmarked: '',
    marked: `${uids.length === 0}`,
  });
  if (uids.length > 0) log.info(`Leaving out ${plural(uids.length, 'old message')} in ${folder.path}.`);
  return position.read();
}

/** Lets the mail wait again that was left out and is still unread. The cursor must fit the folder. */
export async function unblockUnread(connection: Connection, cursor: Cursor): Promise<void> {
  for (const uid of await unseenOf(connection, await listUids(connection)))
    if (cursor.leftOut.has(uid)) cursor.takeBack(uid);
  await cursor.save();
}

async function receivedBefore(connection: Connection, time: number): Promise<{ uids: number[]; unread: number }> {
  const uids: number[] = [];
  for (const page of pages(await listUids(connection), connection.uidsPerCommand)) {
    const answers = await fetchEach(connection, page, { internalDate: true });
    uids.push(...page.filter((uid) => new Date(answers.get(uid)?.internalDate ?? time).getTime() < time));
  }
  return { uids, unread: 0 };
}

/** The UIDs to leave out, and how many of them are unread. */
async function chooseLeftOut(
  connection: Connection,
  settings: ImapSettings,
  folder: MailboxObject,
): Promise<{ uids: number[]; unread: number }> {
  if (settings.backlog === 'all') return { uids: [], unread: 0 };
  const [validity, last] = settings.connectedAt?.split(' ') ?? [];
  const all = await listUids(connection, 1, validity === `${folder.uidValidity}` ? Number(last) : undefined);
  const unseen = await unseenOf(connection, all);
  refuseLargeBacklog(settings, unseen.size, settings.folder);
  return backlogOf(settings, unseen.size) === 'none'
    ? { uids: all, unread: unseen.size }
    : { uids: all.filter((uid) => !unseen.has(uid)), unread: 0 };
}
