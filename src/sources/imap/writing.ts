import { type Connection, RefusedError } from './connection.js';
import { folderExists } from './folders.js';
import { formatUids } from './uids.js';

// Commands that change messages in the selected folder.

export function addFlag(connection: Connection, uids: number[], name: string, useLabels = false): Promise<unknown> {
  const options = { uid: true, silent: true, useLabels };
  return connection.run(`set ${name}`, (client) => client.messageFlagsAdd(formatUids(uids), [name], options));
}

/** Without UIDPLUS (RFC 4315) an expunge takes other clients' deleted mail too, so ours is only flagged. */
export function remove(connection: Connection, uids: number[]): Promise<unknown> {
  if (!connection.supports('UIDPLUS')) return addFlag(connection, uids, '\\Deleted');
  const options = { uid: true, silent: true };
  return connection.run('delete', (client) => client.messageDelete(formatUids(uids), options));
}

/** Runs a command that puts mail into `target`. If that folder is missing, it is made, and the command runs again. */
export async function intoFolder(connection: Connection, target: string, put: () => Promise<unknown>): Promise<void> {
  try {
    await put();
  } catch (error) {
    if (!(error instanceof RefusedError) || (await folderExists(connection, target))) throw error;
    await connection.run(`create ${target}`, (client) => client.mailboxCreate(target));
    await put();
  }
}

export function transfer(connection: Connection, verb: 'move' | 'copy', uids: number[], target: string): Promise<void> {
  const set = formatUids(uids);
  return intoFolder(connection, target, () =>
    connection.run(`${verb} to ${target}`, (client) =>
      verb === 'move' ? client.messageMove(set, target, { uid: true }) : client.messageCopy(set, target, { uid: true }),
    ),
  );
}
