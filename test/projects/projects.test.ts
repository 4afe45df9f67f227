import { readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { nodeFolder, nodeVersions } from '../../scripts/setup/nodes.mjs';
import { findProgram } from '../../src/base/processes.js';
import { configFile, jsonLines, packageRoot } from '../support/command.js';
import { letter } from '../support/letters.js';
import { installIn, ourPackages, pack, theirPackages } from './install.js';

let tarball: string;
beforeAll(() => {
  tarball = pack();
});

const tsc = { 5: join(theirPackages, 'typescript/bin/tsc'), 7: join(ourPackages, 'typescript/bin/tsc') };
const strict = { strict: true, skipLibCheck: true, target: 'es2022', types: ['node'] };

// Set-up needs micromamba to install other releases of Node.
const nodes = findProgram(['micromamba'])
  ? nodeVersions.map((version) => [version, join(nodeFolder(packageRoot, version), 'bin/node')])
  : [[process.versions.node, process.execPath]];

test.each(nodes)('on Node %s, init and start --once do the main job with no warning', async (_, node) => {
  const { mailyard } = installIn(tarball, {});

  await mailyard(['init'], node);
  const { stdout, stderr } = await mailyard(['start', '--once'], node);

  const logs = jsonLines(stdout);
  expect(logs.find(({ msg }) => msg === 'a comment')).toMatchObject({
    params: { from: '7', to: '9', msg: '4a' },
    text: 'test żłźćńśóą test',
  });
  const recipients = logs.filter(({ msg }) => msg === 'sent').flatMap(({ to }) => to);
  expect(recipients.sort()).toEqual(['ann@example.org', 'lucja@example.org']);
  expect(stderr).toBe('');
});

test('every package that users install admits each supported Node', () => {
  const { satisfies } = createRequire(join(ourPackages, 'fastify/'))('semver');
  const { packages } = JSON.parse(readFileSync(join(packageRoot, 'package-lock.json'), 'utf8'));
  const warnings = Object.entries<any>(packages).filter(
    ([, { dev, engines }]) =>
      !dev && ['20.19.0', '22.13.0', '24.0.0'].some((node) => !satisfies(node, engines?.node ?? '*')),
  );
  expect(warnings.map(([path]) => path)).toEqual([]);
  // Our lock does not reach users. Later releases of this dependency of fastify bring a `cookie` that wants Node 22.
  expect(packages[''].dependencies['light-my-request']).toBe('6.6.0');
  expect(Object.keys(packages).filter((path) => path.endsWith('/light-my-request'))).toHaveLength(1);
});

test("in an ES module project, init's files pass the type checker and vitest", async () => {
  const files = {
    'package.json': { type: 'module' },
    'tsconfig.json': { compilerOptions: { ...strict, module: 'nodenext' } },
  };
  const { mailyard, run } = installIn(tarball, files, ['vitest']);
  await mailyard(['init']);

  await run([tsc[7], '--noEmit']);
  expect((await run(['node_modules/vitest/vitest.mjs', 'run'])).stdout).toMatch(/Tests +\d+ passed \(/);
});

test("in a CommonJS project, init's files pass the type checker and Jest, which can also load files by path", async () => {
  const transform = {
    '\\.ts$': ['ts-jest', { tsconfig: { module: 'commonjs', target: 'es2022', isolatedModules: true } }],
  };
  const { mailyard, run, dir } = installIn(
    tarball,
    {
      'package.json': { jest: { transform, cache: false } },
      'tsconfig.json': { compilerOptions: { ...strict, module: 'commonjs' }, include: ['config'] },
      'lib/routes.ts': `import { basename } from 'node:path';
        import { defineRoutes, PermanentError } from 'mailyard';
        export default defineRoutes((on) => on.subject(/ü/).handle(({ message }) => {
          throw new PermanentError(basename('/a/b') + message.text.trim());
        }));`,
      'lib/path.test.js': `test('routes by path', async () => {
        const yard = await require('mailyard/testing').createTestYard({ routes: './lib/routes.ts' });
        const { state, reason } = await yard.receive({ subject: 'Grüße', html: '<p>Hi</p>' });
        expect([state, reason]).toEqual(['failed', 'bHi']);
      });`,
    },
    ['jest', 'ts-jest', 'typescript', '@jest/globals'],
  );
  await mailyard(['init']);

  await run([tsc[5], '--noEmit']);
  await run([tsc[5], '--noEmit', '--module', 'node16']);
  await run([tsc[7], '--noEmit', '--module', 'node16']);
  expect((await run(['node_modules/jest/bin/jest.js', '--runInBand'])).stderr).toContain('Test Suites: 2 passed');
  const sameCopy = "import('mailyard').then(({ start }) => console.log(start === require('mailyard').start))";
  expect((await run(['--eval', sameCopy])).stdout).toBe('true\n');

  // As when the package was built by tsc alone.
  rmSync(join(dir, 'node_modules/mailyard/dist/cjs'), { recursive: true });
  await run([tsc[7], '--noEmit', '--module', 'node16']);
  expect((await run(['node_modules/jest/bin/jest.js', '--runInBand'])).stderr).toContain('Test Suites: 2 passed');
});

test("with no test runner installed, init's files do not break a project's build", async () => {
  const { mailyard, run } = installIn(tarball, {
    'tsconfig.json': { compilerOptions: { ...strict, module: 'commonjs' } },
  });
  await mailyard(['init']);
  expect((await run([tsc[7], '--noEmit'])).stdout).toBe('');
});

test('a handler gets a NestJS service by injection, answers with a React Email template, and fails at its line', async () => {
  const decorators = { experimentalDecorators: true, emitDecoratorMetadata: true };
  const { mailyard, dir } = installIn(
    tarball,
    {
      'package.json': {},
      'tsconfig.json': {
        compilerOptions: { ...decorators, module: 'commonjs', target: 'es2021', jsx: 'react-jsx', baseUrl: './' },
      },
      'src/welcome.tsx': `import { Html, Text } from '@react-email/components';
        export const Welcome = ({ name }: { name: string }) => <Html><Text>Welcome, {name}</Text></Html>;`,
      'src/app.ts': `import { Injectable, Module } from '@nestjs/common';
        @Injectable() export class Users { name = 'Ann & Bo'; }
        @Injectable() export class Tickets {
          subject!: string;
          constructor(readonly users: Users) {}
          close(): never {
            throw new Error('It is closed already.');
          }
        }
        @Module({ providers: [Users, Tickets] }) export class App {}`,
      'config/mailyard.config.ts': configFile({
        sources: { inbox: { type: 'maildir', path: '../maildir' } },
        transport: { type: 'preview' },
        handlers: { attempts: 1 },
      }),
      'config/routes.ts': `import { NestFactory } from '@nestjs/core';
        import { render } from '@react-email/components';
        import { defineRoutes } from 'mailyard';
        import { App, Tickets } from 'src/app';
        import { Welcome } from 'src/welcome';
        const tickets = (await NestFactory.createApplicationContext(App, { logger: false })).get(Tickets);
        export default defineRoutes((on) => {
          on.subject('Close').handle(() => tickets.close());
          on.default().handle(async ({ reply }) => reply({ html: await render(Welcome(tickets.users)) }));
        });`,
      'maildir/new/1': String(letter()),
      'maildir/new/2': String(letter({ Subject: 'Close' })),
      'maildir/cur/.keep': '',
      'maildir/tmp/.keep': '',
    },
    ['@nestjs/common', '@nestjs/core', '@react-email/components', 'react'],
  );

  const logs = jsonLines((await mailyard(['start', '--once'])).stdout);

  expect(logs.find(({ msg }) => msg === 'preview').text.trim()).toBe('Welcome, Ann & Bo');
  const { stack } = logs.find(({ err }) => err).err;
  expect(stack).toContain(`${dir}/src/app.ts:7:19`);
  expect(stack).toContain(`${dir}/config/routes.ts:8:`);
});
