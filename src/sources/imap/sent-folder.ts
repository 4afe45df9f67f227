import { ConfigError } from '../../base/errors.js';
import { readAlready } from '../sent-folder/source.js';
import type { ImapSettings } from '../settings.js';
import type { Connection } from './connection.js';
import { folderExists, isSameFolder, listFolders, resolveFolder, sentFolder, someOf } from './folders.js';

const isUsual = ({ folder }: ImapSettings): boolean => folder.toLowerCase() === '\\sent';

/** The server's name for the folder that `watchSent` reads, if it exists. Rejects if another source reads it. */
export async function findSentFolder(connection: Connection, settings: ImapSettings): Promise<string | undefined> {
  const path = await (isUsual(settings)
    ? sentFolder(connection)
    : resolveFolder(connection, settings.folder, 'watchSent.folder'));
  for (const fetched of settings.sent?.fetchedFolders ?? []) {
    if (await isSameFolder(connection, path, await resolveFolder(connection, fetched, 'folder')))
      throw new ConfigError(`watchSent: ${readAlready(path)}`);
  }
  return (await folderExists(connection, path)) || (await hasStatus(connection, path)) ? path : undefined;
}

/** Rejects unless the missing folder is the usual one. A name may be mistyped, and the answers then lie elsewhere. */
export async function refuseNamedFolder(connection: Connection, settings: ImapSettings): Promise<void> {
  if (isUsual(settings)) return;
  throw new ConfigError(`There is no folder ${settings.folder}.`, {
    hint: `Create it, or set watchSent.folder to one of: ${someOf(await listFolders(connection))}.`,
  });
}

/** Dovecot does not list a folder that was made on its disk, until someone asks for it by name. */
function hasStatus(connection: Connection, path: string): Promise<boolean> {
  // A lost connection must not pass for a missing folder, so the answer counts only while the session lives.
  return connection
    .run(`look for ${path}`, async (client) => {
      const status = await client.status(path, { messages: true }).catch(() => false);
      return client.usable && { exists: Boolean(status) };
    })
    .then(({ exists }) => exists);
}
