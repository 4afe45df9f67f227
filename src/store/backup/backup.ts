import { existsSync } from 'node:fs';
import { readdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { ConfigError, InputError } from '../../base/errors.js';
import { isPack, packSizeOf } from '../bodies/names.js';
import type { Storage } from '../bodies/storage.js';
import type { Volumes } from '../bodies/volumes.js';
import { makeFolder, syncFolder, unlessAbsent } from '../disk.js';
import { formatVersion } from '../records/record.js';
import type { StoreSettings } from '../settings.js';
import { Store } from '../store.js';
import { copyFile, copyPack, countingInto, forEachFile, type Progress, requirePrivateRedis } from './copy.js';
import { type Manifest, packPath, parts, writeManifest } from './manifest.js';
import { saveSnapshot, withPacksHeld } from './snapshot.js';

interface Contents {
  volumes: string[];
  packs: { name: string; storage: Storage }[];
}

/**
 * Lists the packs after the snapshot, so the list has every pack that the snapshot uses. A restore ignores any others.
 */
async function listBodies(volumes: Volumes): Promise<Contents> {
  const contents: Contents = { volumes: [], packs: [] };
  for (const { id, isInUse, hasGarbage } of (await volumes.survey()).volumes) {
    if (!isInUse && !hasGarbage) continue;
    const { storage } = (await volumes.find(id).catch((error) => (isInUse ? Promise.reject(error) : undefined))) ?? {};
    if (!storage) continue;
    contents.volumes.push(id);
    for await (const names of storage.list(id)) {
      for (const name of names.filter(isPack)) contents.packs.push({ name, storage });
    }
  }
  return contents;
}

async function copyStore(store: Store, dataDir: string, target: string, progress: Progress): Promise<Manifest> {
  progress('Taking a snapshot of Redis');
  const createdAt = new Date().toISOString();
  const saved = await saveSnapshot(store.connection, join(dataDir, 'redis'));
  try {
    const { volumes, packs: listed } = await listBodies(store.bodies.volumes);
    const total = listed.reduce((sum, { name }) => sum + packSizeOf(name), (await stat(saved)).size);
    const copied = countingInto(progress, 'Copying', total);
    const snapshot = await copyFile(saved, join(target, parts.snapshot), copied);
    if (!snapshot) throw new InputError('', `Something has removed ${saved}. Run the backup again.`);
    const bodies = join(target, parts.bodies);
    for (const id of volumes) await makeFolder(join(bodies, id));
    const packs: Manifest['packs'] = [];
    await forEachFile(listed, async ({ name, storage }) => {
      // A missing pack was already being deleted when the backup took its lock, so no record uses it.
      const facts = await copyPack(storage, name, packPath(bodies, name), copied);
      if (facts) packs.push({ name, ...facts });
    });
    for (const id of volumes) await syncFolder(join(bodies, id));
    const token = await copyFile(join(dataDir, parts.token), join(target, parts.token), () => {});
    const key = await copyFile(join(dataDir, parts.key), join(target, parts.key), () => {});
    return { format: formatVersion, createdAt, snapshot, token, key, volumes, packs, buckets: [] };
  } finally {
    await rm(saved, { force: true });
  }
}

/** Copies the private Redis and the bodies, as they were at one instant, into a new or empty folder. */
export async function backUp(settings: StoreSettings, target: string, progress: Progress): Promise<Manifest> {
  const { dataDir } = settings;
  requirePrivateRedis(settings, 'backup');
  if (!existsSync(join(dataDir, 'redis'))) {
    throw new ConfigError(`There is no store in ${dataDir} to back up. Run this from the project's folder.`);
  }
  if ((await readdir(target).catch(unlessAbsent))?.some((name) => name !== 'lost+found')) {
    throw new InputError('', `${target} is not empty. Name a new or empty folder for each backup.`);
  }
  await makeFolder(target);
  // The backup before an upgrade must leave a store that the older release still opens.
  const store = await Store.open(settings, { readOnly: true });
  try {
    const copy = (): Promise<Manifest> => copyStore(store, dataDir, target, progress);
    const manifest = await withPacksHeld(store.connection, progress, copy);
    await writeManifest(target, manifest);
    return manifest;
  } finally {
    await store.close();
  }
}
