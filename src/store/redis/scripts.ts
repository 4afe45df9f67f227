import { readdirSync, readFileSync } from 'node:fs';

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
  const name = file.replace(/\.lua$/, '').replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase());
  return [name, ['includes/prelude.lua', file].map((part) => expand(part, new Set())).join('')];
}

/** By name: take-lease.lua is `takeLease`. */
export const scripts: ReadonlyMap<string, string> = new Map(
  readdirSync(folder)
    .filter((file) => file.endsWith('.lua'))
    .map(load),
);

/** An argument of one among many calls of a script. */
export type CallArgument = string | number;

/**
 * The first argument of a script that takes many calls at once, with `forEachCall`. Apart, ioredis would measure and copy
 * each text several times. A call starts with its count of arguments and an argument with its length, in four bytes each.
 */
export function packCalls(calls: CallArgument[][]): Buffer {
  let size = 4 * calls.length;
  for (const args of calls) for (const argument of args) size += 4 + Buffer.byteLength(`${argument}`);
  const packed = Buffer.allocUnsafe(size);
  let at = 0;
  for (const args of calls) {
    at = packed.writeUInt32BE(args.length, at);
    for (const argument of args) {
      const length = packed.write(`${argument}`, at + 4);
      at = packed.writeUInt32BE(length, at) + length;
    }
  }
  return packed;
}
