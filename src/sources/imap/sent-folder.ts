import { ConfigError } from '../../base/errors.js';
import { readAlready } from '../sent-folder/source.js';
import type { ImapSettings } from '../settings.js';
import type { Connection } from './connection.js';
import { folderExists, isSameFolder, resolveFolder, sentFolder } from './folders.js';

/** The server's name for the folder that `watchSent` reads, if it exists. Rejects if another source reads it. */
export async function findSentFolder(connection: Connection, settings: ImapSettings): Promise<string | undefined> {
  const isUsual = settings.folder.toLowerCase() === '\\sent';
  const path = await (isUsual
    ? sentFolder(connection)
    : resolveFolder(connection, settings.folder, 'watchSent.folder'));
  for (const fetched of settings.sent?.fetchedFolders ?? []) {
    if (await isSameFolder(connection, path, await resolveFolder(connection, fetched, 'folder')))
      throw new ConfigError(`watchSent: ${readAlready(path)}`);
  }
  return (await folderExists(connection, path)) ? path : undefined;
}
