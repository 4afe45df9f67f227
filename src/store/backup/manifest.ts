import { readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { ConfigError, InputError } from '../../base/errors.js';
import { isPack, volumeOf } from '../bodies/names.js';
import { syncFolder } from '../disk.js';
import { formatVersion } from '../records/record.js';
import { generatedKeyFile } from '../sealer.js';

/** A backup is a folder with these in it. The manifest is written last, so a backup that has one is whole. */
export const parts = {
  manifest: 'backup.json',
  snapshot: 'redis.rdb',
  bodies: 'bodies',
  token: 'token',
  key: generatedKeyFile,
};

const file = z.object({ size: z.int().min(0), checksum: z.number() });

const schema = z.object({
  format: z.int(),
  createdAt: z.string(),
  snapshot: file,
  /** The API's token, where the daemon has made one in `dataDir`. */
  token: file.optional(),
  /** The key that seals stored logins, where one has been made in `dataDir`. */
  key: file.optional(),
  volumes: z.array(z.string().regex(/^[\da-f]{10}$/)),
  packs: z.array(file.extend({ name: z.string().refine(isPack) })),
  /** The buckets whose bodies a backup of format 2 left out. */
  buckets: z.array(z.string()).default([]),
});

export type Manifest = z.output<typeof schema>;
export type FileFacts = z.output<typeof file>;

export const packPath = (bodies: string, pack: string): string => join(bodies, volumeOf(pack), pack);

export function totalSize({ snapshot, packs }: Manifest): number {
  return packs.reduce((sum, { size }) => sum + size, snapshot.size);
}

export async function writeManifest(folder: string, manifest: Manifest): Promise<void> {
  const path = join(folder, parts.manifest);
  await writeFile(`${path}.part`, JSON.stringify(manifest), { mode: 0o600, flush: true });
  await rename(`${path}.part`, path);
  await syncFolder(folder);
}

export async function readManifest(folder: string): Promise<Manifest> {
  const text = await readFile(join(folder, parts.manifest), 'utf8').catch((error) => {
    if (error.code !== 'ENOENT' && error.code !== 'ENOTDIR') throw error;
    const hint = 'Name a folder that `mailyard backup` has finished.';
    throw new InputError('', `${folder} holds no whole backup, since it has no ${parts.manifest}. ${hint}`);
  });
  let manifest: Manifest;
  try {
    manifest = schema.parse(JSON.parse(text));
  } catch {
    throw new InputError('', `The backup is damaged: ${join(folder, parts.manifest)} cannot be read. Use another.`);
  }
  if (manifest.format <= formatVersion) return manifest;
  throw new ConfigError(
    `The backup has format ${manifest.format}, and this Mailyard reads up to ${formatVersion}. Upgrade Mailyard.`,
  );
}
