import { readdirSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';

// Every write that must be atomic is a script in store/lua. Each may be sent twice without harm, since an answer can be
// lost with its connection.

/** The compiler copies no Lua, so the package ships this folder as it is. */
const folder = new URL('../../../src/store/lua/', import.meta.url);

/** A file's text, with each `--- @include name` replaced by includes/name.lua where that is first asked for. */
function expand(file: string, included: Set<string>): string {
  if (included.has(file)) return '';
  included.add(file);
  const text = readFileSync(new URL(file, folder), 'utf8');
  return text.replace(/^--- @include ([\w-]+)/gm, (_, name) => expand(`includes/${name}.lua`, included));
}

function load(file: string): [name: string, lua: string] {
  const name = basename(file, '.lua').replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase());
  return [name, ['includes/prelude.lua', file].map((part) => expand(part, new Set())).join('')];
}

/** By name: take-lease.lua is `takeLease`. */
export const scripts: ReadonlyMap<string, string> = new Map(
  ['', 'erasure/', 'upgrade/']
    .flatMap((part) => readdirSync(new URL(`./${part}`, folder)).map((file) => part + file))
    .filter((file) => file.endsWith('.lua'))
    .map(load),
);

export type Argument = string | number | Buffer;

/** The arguments of a script that takes many calls at once, with `forEachCall`. Each call starts with its length. */
export const packCalls = (calls: Argument[][]): Argument[] => calls.flatMap((args) => [args.length, ...args]);
