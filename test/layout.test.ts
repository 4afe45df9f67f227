import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { packageRoot } from './support/command.js';

const source = join(packageRoot, 'src');

/** Lowest first. The linter refuses cycles among files; this keeps the folders in their order. */
const layers = 'base message store oauth threads routing outbound inbound sources accounts forms http daemon cli'.split(
  ' ',
);

test('the source has one folder for each layer, and the two entry points', () => {
  expect(readdirSync(source).sort()).toEqual([...layers, 'index.ts', 'testing.ts'].sort());
});

test('no folder imports from one above it, not even a type', () => {
  const layerOf = (path: string) => layers.indexOf(path.split('/')[0]!);
  const files = readdirSync(source, { recursive: true, encoding: 'utf8' }).filter((file) => /\/.*\.ts$/.test(file));
  const upward = files.flatMap((file) =>
    Array.from(readFileSync(join(source, file), 'utf8').matchAll(/(?:from |import\()'(\.[^']+)'/g))
      .filter(([, target]) => layerOf(join(dirname(file), target!)) > layerOf(file))
      .map(([, target]) => `${file} imports ${target}`),
  );
  expect(files.length).toBeGreaterThan(100);
  expect(upward).toEqual([]);
});
