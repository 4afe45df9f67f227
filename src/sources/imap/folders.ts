import type { ImapFlow, ListResponse } from 'imapflow';
import { ConfigError } from '../../base/errors.js';

/** What this file needs of a Connection. */
interface Session {
  namespace: { prefix: string; separator: string };
  run<Result>(purpose: string, call: (client: ImapFlow) => Promise<Result | false | undefined>): Promise<Result>;
}

export function listFolders(connection: Session): Promise<ListResponse[]> {
  return connection.run('list folders', (client) => client.list());
}

export async function folderExists(connection: Session, path: string): Promise<boolean> {
  return (await listFolders(connection)).some((folder) => folder.path === path && !folder.flags.has('\\Noselect'));
}

/** Some names to choose from, for an error message. */
export function someOf(folders: ListResponse[]): string {
  return folders
    .slice(0, 30)
    .map(({ path }) => path)
    .join(', ');
}

/**
 * The server's own name for a folder, which need not exist: with its prefix, such as 'INBOX.', and with its separator
 * in place of '/'. A name such as '\Trash' finds the folder with that special use (RFC 6154), in whatever language.
 * `key` is the setting that gave the name.
 */
export async function resolveFolder(connection: Session, name: string, key: string): Promise<string> {
  if (name.startsWith('\\')) return findSpecialFolder(connection, name, key);
  const { prefix, separator } = connection.namespace;
  const spell = (path: string): string => {
    const isUnderInbox = path.toUpperCase() === 'INBOX' || path.toUpperCase().startsWith(`INBOX${separator}`);
    const spelt = isUnderInbox ? `INBOX${path.slice('INBOX'.length)}` : path;
    return spelt === 'INBOX' || spelt.startsWith(prefix) ? spelt : prefix + spelt;
  };
  const levels = name.split('/').filter(Boolean);
  if (levels.length === 0)
    throw new ConfigError(`${key} is '${name}', which names no folder.`, { hint: "Give a folder's name." });
  const [literal, translated] = [spell(name), spell(levels.join(separator))];
  // A server that separates levels in another way may allow '/' within a name.
  return literal !== translated && (await folderExists(connection, literal)) ? literal : translated;
}

/** Whether two resolved names are one folder's. Some servers ignore case, and only trying shows which. */
export async function isSameFolder(connection: Session, one: string, other: string): Promise<boolean> {
  if (one === other) return true;
  if (one.toLowerCase() !== other.toLowerCase()) return false;
  const listed = (await listFolders(connection)).map(({ path }) => path);
  const unlisted = [one, other].find((path) => !listed.includes(path));
  if (unlisted === undefined) return false;
  return connection
    .run(`look for ${unlisted}`, (client) => client.status(unlisted, { messages: true }))
    .then(Boolean, () => false);
}

async function findSpecialFolder(connection: Session, use: string, key: string): Promise<string> {
  const folders = await listFolders(connection);
  const found = folders.find(({ specialUse }) => specialUse?.toLowerCase() === use.toLowerCase());
  if (found) return found.path;
  throw new ConfigError(`No folder is marked ${use}.`, {
    hint: `Set ${key} to a new name, or one of: ${someOf(folders)}.`,
  });
}

/** The folder with the special use \Sent (RFC 6154). Where none has that mark, imapflow goes by the usual names. */
export async function sentFolder(connection: Session): Promise<string> {
  const marked = (await listFolders(connection)).find(({ specialUse }) => specialUse === '\\Sent');
  return marked?.path ?? resolveFolder(connection, 'Sent', 'folder');
}
