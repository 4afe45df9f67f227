import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createProject } from './support/command.js';

test('a second init overwrites nothing', async () => {
  const { dir, write, run } = createProject();
  await run(['init']);

  write('config/routes.ts', 'mine');
  await run(['init']);
  expect(readFileSync(join(dir, 'config/routes.ts'), 'utf8')).toBe('mine');
  expect(readFileSync(join(dir, '.gitignore'), 'utf8')).toBe('.env\n/data/\n');
});

test('the public names are these', async () => {
  expect(
    Object.keys(await import('mailyard'))
      .sort()
      .join(' '),
  ).toBe(
    'ConfigError InputError PermanentError StoreUnavailableError checkAddress connect decode defineConfig defineForm defineRoutes safeHtml start taggedAddress webhook z',
  );
  expect(Object.keys(await import('mailyard/testing'))).toEqual(['createTestYard']);
});
