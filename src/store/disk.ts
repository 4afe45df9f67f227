import { randomUUID } from 'node:crypto';
import { chown, link, mkdir, open, rm, stat, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';

export interface Owner {
  uid: number;
  gid: number;
}

/** A command that root runs on a service's data must not leave files there that the service cannot open. */
export const isRoot = (): boolean => process.getuid?.() === 0;

/** For `catch`: gives undefined in place of an error that says that there is no such file. */
export function unlessAbsent(error: NodeJS.ErrnoException): undefined {
  if (error.code !== 'ENOENT') throw error;
  return undefined;
}

/** Makes the names in a folder durable. Syncing a new file does not do that for its name. */
export async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, 'r');
  // Some network file systems cannot sync a folder, and need not.
  await folder
    .sync()
    .catch((error) => (error.code === 'EINVAL' ? undefined : Promise.reject(error)))
    .finally(() => folder.close());
}

/** Durably creates a private folder and its parents. Root gives them to `owner`, or else to their parent's owner. */
export async function makeFolder(path: string, owner?: Owner): Promise<void> {
  if (await stat(path).catch(unlessAbsent)) return;
  const parent = dirname(path);
  await makeFolder(parent, owner);
  await mkdir(path, { recursive: true, mode: 0o700 });
  const { uid, gid } = owner ?? (await stat(parent));
  if (isRoot()) await chown(path, uid, gid);
  await syncFolder(parent);
}

/** Durably creates a private file, whole or not at all. Of several processes that do so at once, the first one's stays. */
export async function writeOnce(path: string, text: string): Promise<void> {
  const [folder, draft] = [dirname(path), `${path}.${randomUUID()}`];
  try {
    await writeFile(draft, text, { mode: 0o600, flush: true });
    const { uid, gid } = await stat(folder);
    if (isRoot()) await chown(draft, uid, gid);
    await link(draft, path).catch((error) => (error.code === 'EEXIST' ? undefined : Promise.reject(error)));
  } finally {
    await rm(draft, { force: true });
  }
  await syncFolder(folder);
}
