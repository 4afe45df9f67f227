import { existsSync } from 'node:fs';
import { readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ConfigError, InputError } from '../../base/errors.js';
import { Folder } from '../bodies/folder.js';
import { Volume } from '../bodies/volume.js';
import { makeFolder, syncFolder, unlessAbsent } from '../disk.js';
import type { StoreSettings } from '../settings.js';
import { Store } from '../store.js';
import { checkFormat, upgradeFormat } from '../upgrade/format.js';
import { copyFile, countingInto, forEachFile, measureFile, type Progress, requirePrivateRedis } from './copy.js';
import { type FileFacts, type Manifest, packPath, parts, readManifest, totalSize } from './manifest.js';

/** Looks far enough ahead to include the packs that an interrupted restore had claimed. */
const everyDuePack = 86_400_000;

const hasFiles = async (folder: string): Promise<boolean> =>
  Boolean((await readdir(folder).catch(unlessAbsent))?.length);

function refusal(folder: string): ConfigError {
  const hint = 'For a trial, set another dataDir. To replace the store, stop the daemon and move that folder away.';
  return new ConfigError(`${folder} holds a store already, and nothing was changed. ${hint}`);
}

async function verify(source: string, manifest: Manifest, progress: Progress): Promise<void> {
  const read = countingInto(progress, 'Checking', totalSize(manifest));
  const files: (FileFacts & { path: string })[] = [
    { ...manifest.snapshot, path: join(source, parts.snapshot) },
    ...(manifest.token ? [{ ...manifest.token, path: join(source, parts.token) }] : []),
    ...(manifest.key ? [{ ...manifest.key, path: join(source, parts.key) }] : []),
    ...manifest.packs.map((pack) => ({ ...pack, path: packPath(join(source, parts.bodies), pack.name) })),
  ];
  await forEachFile(files, async ({ path, size, checksum }) => {
    const facts = await measureFile(path, read);
    if (facts?.size === size && facts.checksum === checksum) return;
    const fault = facts ? 'has changed since it was written' : 'is missing';
    throw new InputError('', `The backup is damaged: ${path} ${fault}. Use another backup.`);
  });
}

/** Sets `staging` up as a `dataDir` for the backup's store, unless an earlier restore of the same backup did so. */
async function stage(source: string, { createdAt }: Manifest, staging: string): Promise<void> {
  const [redis, note] = [join(staging, 'redis'), join(staging, 'backup')];
  if ((await readFile(note, 'utf8').catch(unlessAbsent)) === createdAt && (await hasFiles(redis))) return;
  await rm(staging, { recursive: true, force: true });
  await makeFolder(redis);
  // The private Redis reads only its append-only file, which may start with a snapshot.
  await copyFile(join(source, parts.snapshot), join(redis, 'appendonly.aof'), () => {});
  await syncFolder(redis);
  await writeFile(note, createdAt, { flush: true });
}

/** The bodies go to a new volume, since the old ones may still be those of a living store. */
async function copyBodies({ bodies }: Store, source: string, manifest: Manifest, target: Folder): Promise<void> {
  const backup = new Folder(source, join(source, parts.bodies));
  for (const id of manifest.volumes) {
    const volume = new Volume(id, backup, () => 0);
    await bodies.collector.copyOut(id, async () => volume, new AbortController().signal, everyDuePack);
  }
  // A body that was lost before the backup must fail its own record, and not keep the daemon from starting.
  for (const { id, address, isInUse, isInherited } of (await bodies.volumes.survey()).volumes) {
    if (isInherited && isInUse && address.type === 'files') await target.add(id);
  }
}

/** Only the backup's key opens its logins. Another one is set aside, since it may belong to a store that was moved away. */
async function restoreKey(saved: string, file: string, staged: string): Promise<void> {
  const present = await readFile(file).catch(unlessAbsent);
  if (present?.equals(await readFile(saved))) return;
  await copyFile(saved, staged, () => {});
  if (present) await rename(file, `${file}.before-${Date.now()}`);
  await rename(staged, file);
}

/**
 * Restores a backup where there is no store, and holds every record that was queued. The store appears in one step once
 * it is complete, so an interrupted restore leaves no store and can be run again.
 */
export async function restore(settings: StoreSettings, source: string, progress: Progress): Promise<Manifest> {
  const { dataDir, bodies } = settings;
  requirePrivateRedis(settings, 'restore');
  const manifest = await readManifest(source);
  const [redis, staging] = [join(dataDir, 'redis'), join(dataDir, 'restoring')];
  if (await hasFiles(redis)) throw refusal(redis);
  await verify(source, manifest, progress);

  progress('Opening the store');
  await stage(source, manifest, staging);
  // Bodies are restored to a folder, because a trial restore to a bucket would leave a copy of all mail there.
  const folder = new Folder(dataDir, bodies?.type === 'files' ? bodies.path : undefined);
  const staged: StoreSettings = { ...settings, dataDir: staging, bodies: { type: 'files', path: folder.path } };
  const store = await Store.open(staged, { readOnly: true });
  try {
    const { connection } = store;
    // The daemons in the snapshot are those of the original.
    await connection.run((client) => client.del(connection.key('daemons'), connection.key('daemons:about')));
    await upgradeFormat(connection, await checkFormat(connection));
    await store.provenance.markRestored();
    if (manifest.packs.length > 0) progress(`Copying the bodies to ${folder.path}`);
    await copyBodies(store, source, manifest, folder);
  } finally {
    await store.close();
  }

  if (manifest.token && !existsSync(join(dataDir, parts.token))) {
    await copyFile(join(source, parts.token), join(staging, parts.token), () => {});
    await rename(join(staging, parts.token), join(dataDir, parts.token));
  }
  if (manifest.key) await restoreKey(join(source, parts.key), join(dataDir, parts.key), join(staging, parts.key));
  await rename(join(staging, 'redis'), redis).catch(async (error) => {
    throw (await hasFiles(redis)) ? refusal(redis) : error;
  });
  await syncFolder(dataDir);
  await rm(staging, { recursive: true, force: true });
  return manifest;
}
