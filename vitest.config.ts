import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (file: string): string => fileURLToPath(new URL(`./src/${file}`, import.meta.url));

/** These mock a module, or import one that starts servers, so each needs a process of its own. */
const isolated = [
  'test/http/connect/password.test.ts',
  'test/outbound/extensions.test.ts',
  'test/store/bodies/daemons.test.ts',
  'test/sources/{first-run,mailboxes,shares}.test.ts',
];

export default defineConfig({
  resolve: { alias: { 'mailyard/testing': source('testing.ts'), mailyard: source('index.ts') } },
  test: {
    projects: [
      { extends: true, test: { name: 'isolated', include: isolated } },
      {
        extends: true,
        test: {
          name: 'shared',
          include: ['test/**/*.test.ts', 'config/**/*.test.ts'],
          exclude: ['**/node_modules/**', ...isolated],
          isolate: false,
          setupFiles: 'test/support/after-each-file.ts',
        },
      },
    ],
    // Much of the time goes in waiting for servers.
    maxWorkers: 3,
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 60_000, interval: 25 } },
  },
});
