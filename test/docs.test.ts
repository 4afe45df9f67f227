import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { schema } from '../src/daemon/config/schema.js';
import * as library from '../src/index.js';
import { packageRoot } from './support/command.js';
import { typecheck } from './support/typecheck.js';

const read = (file: string) => readFileSync(join(packageRoot, file), 'utf8');
const filesIn = (folder: string) =>
  readdirSync(join(packageRoot, folder), { recursive: true, encoding: 'utf8' }).map((file) => `${folder}/${file}`);
const manual = ['README.md', 'CONTRIBUTING.md', ...filesIn('docs').filter((file) => file.endsWith('.md'))];
const pages = [
  ...manual,
  'CHANGELOG.md',
  ...readdirSync(join(packageRoot, 'examples')).map((name) => `examples/${name}/README.md`),
];

/** What the examples take from the reader's own application. */
const theirs = `
declare const comments: any, model: any, orders: any, tickets: any, request: any;
declare const payInvoice: () => void;`;
const theirFiles = { 'theirs.d.ts': theirs, 'src/orders.ts': 'export declare const orders: any;' };

/** An example may be a piece of a routes file, of the configuration or of a form. This puts it in its place. */
function whole(code: string): string {
  if (code.startsWith('import ')) return code;
  const [, key] = /^(?:async )?(\w+)[:(]/.exec(code) ?? [];
  const imports =
    "import { checkAddress, connect, defineConfig, defineForm, defineRoutes, webhook, z } from 'mailyard';";
  if (code.startsWith('on.')) return `${imports} defineRoutes((on) => { ${code} });`;
  if (!key) return `${imports} ${code}`;
  if (!(key in schema.shape))
    return `${imports} defineForm({ ${key === 'fields' ? '' : 'fields: z.object({}),'} to: '', ${code} });`;
  // The same key again is an alternative to the one before.
  const alternatives = code.split(new RegExp(`^(?=${key}:)`, 'm'));
  return imports + alternatives.map((each) => `defineConfig({ address: '', ${each} });`).join('');
}

test("the docs' examples and the example project compile", () => {
  const examples = pages.flatMap((page) =>
    Array.from(read(page).matchAll(/^```ts\n(.*?)^```/gms), ([, code], index) => [
      `config/${page.replaceAll('/', '-')}-${index + 1}.ts`,
      whole(code!),
    ]),
  );
  const project = ['mailyard.config.ts', 'routes.ts', 'routes.test.ts'].map((file) => [
    `config/${file}`,
    read(`config/${file}`),
  ]);
  expect(examples.length).toBeGreaterThan(30);
  expect(typecheck({ ...Object.fromEntries([...examples, ...project]), ...theirFiles })).toBe('');
});

test('every link between pages leads to a file and a heading, and the README lists every page', () => {
  const anchors = (file: string) =>
    Array.from(read(file).matchAll(/^#+ (.*)/gm), ([, title]) =>
      title!
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap((page) =>
    Array.from(read(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g))
      .filter(([, path, anchor]) => {
        const file = path ? join(dirname(page), path) : page;
        return !existsSync(join(packageRoot, file)) || (anchor && !anchors(file).includes(anchor));
      })
      .map(([link]) => `${page}: ${link}`),
  );
  expect(broken).toEqual([]);
  expect(manual.slice(1).filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
});

test('the manual names every top-level config key, export and command', () => {
  const code = manual.flatMap((page) => read(page).match(/```.*?```|`[^`]+`/gs) ?? []).join(' ');
  const commands = Array.from(read('src/cli/main.ts').matchAll(/\.command\('(\w+)/g), ([, name]) => name);
  const names = [...Object.keys(schema.shape), ...Object.keys(library), ...commands];
  expect(commands).toContain('start');
  expect(names.filter((name) => !new RegExp(`\\b${name}\\b`).test(code))).toEqual([]);
});

test('the pages that the code names exist, and so do the source files that the manual names', () => {
  const code = ['src', 'deploy', 'examples']
    .flatMap(filesIn)
    .filter((file) => /\.(ts|mjs|py|yaml|service)$/.test(file));
  const named = [
    ...code.flatMap((file) => read(file).match(/\bdocs\/[\w/-]+\.md/g) ?? []),
    ...manual.flatMap((page) => read(page).match(/(?<=`)(src|test)\/[\w/.-]+(?=`)/g) ?? []),
  ];
  expect(named).toContain('docs/deployment.md');
  expect(named.filter((file) => !existsSync(join(packageRoot, file)))).toEqual([]);
});
