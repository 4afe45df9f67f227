import type { MailboxObject } from 'imapflow';
import { plural } from '../../base/words.js';
import { isFirstRun, refuseLargeUnseenBacklog, replacePosition } from '../backlog.js';
import type { ImapSettings } from '../settings.js';
import type { MailboxContext } from '../source.js';
import type { Connection } from './connection.js';
import { listUids, unseenOf } from './reading.js';
import { formatUids } from './uids.js';

function mailboxName({ host, auth }: ImapSettings, path: string): string {
  return JSON.stringify(['imap', host.toLowerCase(), auth.user, path]);
}

/** A position holds the folder's name as the server has it, which may have a prefix and other separators. */
export function isNameOf(settings: ImapSettings, mailbox: string): boolean {
  if (!mailbox.startsWith('["imap"')) return false;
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

/** Rejects as a first run would, when it needs a `backlog` choice. */
export async function checkBacklog(
  connection: Connection,
  settings: ImapSettings,
  path: string,
  position: ReadonlyMap<string, string>,
): Promise<void> {
  if (!settings.backlog && isFirstRun(position, mailboxName(settings, path))) await chooseLeftOut(connection, settings);
}

/** Reads the position, first making the backlog choice in a new mailbox. */
export async function openPosition(
  connection: Connection,
  settings: ImapSettings,
  folder: MailboxObject,
  { position, log }: MailboxContext,
): Promise<Map<string, string>> {
  const mailbox = mailboxName(settings, folder.path);
  const validity = `${folder.uidValidity}`;
  const saved = await position.read();
  // A first run that has fetched nothing yet, and has not marked what it left out, may simply begin again.
  const isBegun = saved.get('marked') === 'true' || Number(saved.get('last')) > 0 || !saved.has('unmarked');
  if (!isFirstRun(saved, mailbox) && (isBegun || saved.get('validity') === validity)) return saved;

  const uids = await chooseLeftOut(connection, settings);
  const fields = { mailbox, validity, leftOut: formatUids(uids), unmarked: '', marked: `${uids.length === 0}` };
  await replacePosition(position, fields);
  if (uids.length > 0) log.info(`Leaving out ${plural(uids.length, 'old message')} in ${folder.path}.`);
  return new Map(Object.entries(fields));
}

async function chooseLeftOut(connection: Connection, { backlog, folder }: ImapSettings): Promise<number[]> {
  if (backlog === 'all') return [];
  const all = await listUids(connection);
  if (backlog === 'none') return all;
  const unseen = await unseenOf(connection, all);
  if (!backlog) refuseLargeUnseenBacklog(unseen.size, folder);
  return all.filter((uid) => !unseen.has(uid));
}
