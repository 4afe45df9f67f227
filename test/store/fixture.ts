import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { type Client, createClient } from '../../src/store/redis/clients.js';
import { tempDir } from '../support/temp.js';
import { type Entry, loadSnapshot, takeSnapshot } from './snapshot.js';

/** What only the maker of a fixture knew: where its Redis was, and secrets that a store keeps as hashes. */
type Notes = Record<string, string>;

/** Each line of a fixture is a key in Redis, a file in `dataDir`, or the notes. */
type Line = Entry | { file: string; bytes: string } | { notes: Notes };

/** The fixtures' logins are sealed with this. */
export const fixtureKey = 'the key of the fixtures, which guards nothing';

export const fixtureFile = (name: string): URL => new URL(`fixtures/${name}.jsonl`, import.meta.url);

export async function writeFixture(name: string, client: Client, dataDir: string, notes: Notes): Promise<void> {
  const files = readdirSync(join(dataDir, 'bodies'), { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name))
    .map((path) => ({ file: relative(dataDir, path), bytes: readFileSync(path, 'latin1') }));
  const lines: Line[] = [{ notes }, ...(await takeSnapshot(client)), ...files];
  writeFileSync(fixtureFile(name), lines.map((line) => `${JSON.stringify(line)}\n`).join(''));
}

/**
 * Puts a fixture into the Redis at `url` and a new folder, and gives the settings that open it. The store is told that
 * it has always been in this Redis, since it would otherwise know itself for a copy.
 */
export async function loadFixture(name: string, url: string) {
  const lines: Line[] = readFileSync(fixtureFile(name), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  const notes = lines.find((line) => 'notes' in line)?.notes ?? {};
  const entries = lines.filter((line) => 'key' in line);
  const provenance = entries.find(({ key }) => key.endsWith(':provenance'));
  if (provenance)
    provenance.values = provenance.values.map((text) => text.replace(new URL(notes.url!).host, new URL(url).host));
  const client = createClient({ url, prefix: 'mailyard' }, { waitsOutOutages: true });
  await loadSnapshot(client, entries).finally(() => client.disconnect());

  const dataDir = tempDir();
  for (const { file, bytes } of lines.filter((line) => 'file' in line)) {
    mkdirSync(dirname(join(dataDir, file)), { recursive: true });
    writeFileSync(join(dataDir, file), bytes, 'latin1');
  }
  return { notes, config: { redis: url, dataDir, bodies: { type: 'files' }, retention: { age: '36500d' } } as const };
}
