import { identify } from '../../message/identity.js';
import type { MailRecord } from '../../store/records/record.js';
import { type Connection, RefusedError } from '../imap/connection.js';
import { folderExists, isSameFolder, resolveFolder, sentFolder } from '../imap/folders.js';
import { fetchAll, orRefusal } from '../imap/reading.js';
import { fetchedBack, type SentMailbox } from './mailbox.js';

/** Logs in, and resolves to the server's name for the folder, which need not exist yet. It changes nothing. */
export async function findFolder(
  connection: Connection,
  { source, folder, fetchedFolders }: SentMailbox,
): Promise<string> {
  await connection.open(source.folder, true);
  const path = await (folder ? resolveFolder(connection, folder, 'saveSent.folder') : sentFolder(connection));
  for (const fetched of fetchedFolders) {
    if (await isSameFolder(connection, path, await resolveFolder(connection, fetched, 'folder')))
      throw fetchedBack(path);
  }
  return path;
}

/** Logs in and selects the folder, creating it if need be. */
export async function openFolder(connection: Connection, mailbox: SentMailbox): Promise<string> {
  const path = await findFolder(connection, mailbox);
  if (!(await folderExists(connection, path)))
    await connection.run(`create ${path}`, (client) => client.mailboxCreate(path));
  // The folder is not opened read-only, since imapflow sets only those flags that the selected folder allows.
  await connection.run(`open ${path}`, (client) => client.mailboxOpen(path));
  return path;
}

/** How many of a search's hits are checked, newest first. A copy that is there already was filed a moment ago. */
const maxHitsChecked = 200;

/**
 * Whether the selected folder has a mail. Each hit is checked, since some servers ignore the criteria of a SEARCH. A
 * server that refuses to say must still get its copy.
 */
async function holds(connection: Connection, path: string, messageId: string): Promise<boolean> {
  const query = { header: { 'message-id': messageId } };
  // A search sees only the mail that the session has been told of, and NOOP asks the server to tell.
  const hits = await orRefusal(
    connection.run(`search ${path}`, (client) => client.noop().then(() => client.search(query, { uid: true }))),
  );
  if (hits instanceof RefusedError) return false;
  const newest = hits.sort((a, b) => a - b).slice(-Math.min(maxHitsChecked, connection.uidsPerCommand));
  const answers = await orRefusal(fetchAll(connection, newest, { headers: ['message-id'] }));
  if (answers instanceof RefusedError) return false;
  return [...answers.values()].some(({ headers }) => headers && identify(headers).messageId === messageId);
}

/** Puts a mail into the selected folder as read, unless the relay or an interrupted attempt has put it there. */
export async function appendOnce(connection: Connection, path: string, record: MailRecord, raw: Buffer): Promise<void> {
  if (await holds(connection, path, record.messageId)) return;
  await connection.run(`add to ${path}`, (client) => client.append(path, raw, ['\\Seen'], new Date(record.updatedAt)));
}
