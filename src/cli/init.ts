import {
  appendFileSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { adaptConfig, adaptEnv, fillEnv } from './init/adapt.js';
import { fitTest } from './init/example-test.js';
import { type Provider, type Setup, setupFor } from './init/providers.js';
import { print } from './output.js';

const packageRoot = fileURLToPath(new URL('../..', import.meta.url));

const configFile = join('config', 'mailyard.config.ts');

/** Where the example's Maildir source points. */
const maildir = join('data', 'maildir');

/** Delivers the sample messages to the example's Maildir, unless it exists already. */
export function seedMaildir(): void {
  if (existsSync(maildir)) return;
  for (const folder of ['tmp', 'cur', 'new']) mkdirSync(join(maildir, folder), { recursive: true, mode: 0o700 });
  const samples = join(packageRoot, 'config', 'samples');
  for (const sample of readdirSync(samples)) copyFileSync(join(samples, sample), join(maildir, 'new', sample));
}

function exampleFiles(): string[] {
  const entries = readdirSync(join(packageRoot, 'config'), { recursive: true, encoding: 'utf8' });
  const files = entries
    .map((entry) => join('config', entry))
    .filter((file) => statSync(join(packageRoot, file)).isFile());
  return [...files.sort(), '.env.example'];
}

/** Keeps passwords and customers' mail out of version control. */
async function ignorePrivateFiles(more: string[] = []): Promise<void> {
  const text = existsSync('.gitignore') ? readFileSync('.gitignore', 'utf8') : '';
  const missing = ['.env', '/data/', ...more].filter((entry) => !text.split(/\r?\n/).includes(entry));
  const separator = text === '' || text.endsWith('\n') ? '' : '\n';
  if (missing.length === 0) return;
  appendFileSync('.gitignore', `${separator}${missing.join('\n')}\n`);
  await print(`added  ${missing.join(', ')} to .gitignore`);
}

/** The example's file, as it is for this provider. */
function contentOf(file: string, { recipe, values }: Partial<Setup> = {}): string | Buffer {
  const example = readFileSync(join(packageRoot, file));
  if (recipe && file === configFile) return adaptConfig(example.toString(), recipe);
  if (file !== '.env.example') return example;
  const variables = recipe ? adaptEnv(example.toString(), recipe) : example.toString();
  return values ? fillEnv(variables, values) : variables;
}

function stepsFor({ steps, login }: Setup): string {
  const all = [
    ...steps,
    'cp .env.example .env, and fill it in.',
    ...(login ? [`npx mailyard login inbox, ${login}.`] : []),
    'npx mailyard check',
    'npx mailyard start',
  ];
  const lines = all.map((step, index) => `  ${index + 1}. ${step.replaceAll('\n', '\n     ')}`);
  return `${lines.join('\n')}\n\nThe manual has the details: ${join(packageRoot, 'docs', 'providers.md')}`;
}

const exampleSteps = `  npx mailyard dev           see the sample messages in the console
  npx mailyard start --once  handle them, and exit
  cp .env.example .env       then fill it in, to serve a real mailbox`;

interface InitOptions {
  provider?: Provider;
  address?: string;
}

async function chosenSetup({ provider, address }: InitOptions): Promise<Setup | undefined> {
  if (address === undefined) return provider && setupFor(provider);
  const { discoverSetup } = await import('./init/address.js');
  return discoverSetup(address);
}

export async function init(options: InitOptions = {}): Promise<void> {
  const setup = await chosenSetup(options);
  const differing: string[] = [];
  for (const file of exampleFiles()) {
    const content = Buffer.from(contentOf(file, setup));
    const isNew = !existsSync(file);
    if (isNew) {
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, file.endsWith('.test.ts') ? fitTest(String(content)) : content);
    } else if (setup && [configFile, '.env.example'].includes(file) && !content.equals(readFileSync(file))) {
      differing.push(file);
    }
    await print(`${isNew ? 'wrote' : 'kept '}  ${file}`);
  }
  if (!setup?.recipe) seedMaildir();
  await ignorePrivateFiles(setup?.recipe?.ignored);
  for (const file of differing) {
    await print(
      `\n${file} was there already, and may not suit ${setup?.name}. For a new one, move it away and run this again.`,
    );
  }
  await print(`\nNext:\n${setup ? stepsFor(setup) : exampleSteps}`);
}
