import type { Recipe } from './providers.js';

// A provider's files are made from the example's by replacing a few paragraphs, so they pick up every other change to
// the example.

/** Replaces each paragraph that a pattern finds. An empty replacement drops it. */
function exchange(text: string, replacements: [pattern: RegExp, replacement: string][]): string {
  const paragraphs = text.replaceAll('\r\n', '\n').split('\n\n');
  const replaced = paragraphs.map((each) => replacements.find(([pattern]) => pattern.test(each))?.[1] ?? each);
  return replaced.filter(Boolean).join('\n\n');
}

export function adaptConfig(example: string, { preamble, source, transport }: Recipe): string {
  return exchange(example.replace(/^ {2}address: .*/m, '  address: env.MAIL_ADDRESS,'), [
    [/^function server\(/m, preamble],
    [/^const isDemo /m, ''],
    [/^ {2}sources: /m, `  sources: { inbox: ${source} },`],
    [/^ {2}transport: /m, `  transport: ${transport},`],
  ]);
}

export function adaptEnv(example: string, { variables }: Recipe): string {
  return exchange(example, [
    [/^IMAP_HOST=/m, variables],
    [/^(# )?(IMAP|SMTP)_\w+=/m, ''],
  ]);
}

function forPop3(example: string): string {
  return example
    .replace(/ For POP3, .*/, '')
    .replaceAll('IMAP_', 'POP3_')
    .replace('_PORT=143', '_PORT=110');
}

function quoted(value: string): string {
  if (/^[\w.@+-]*$/.test(value)) return value;
  return value.includes("'") ? `"${value}"` : `'${value}'`;
}

/** Fills in the empty variables. One that the file lacks goes on the line after the one that was set before it. */
export function fillEnv(example: string, values: Record<string, string>): string {
  const lines = ('POP3_HOST' in values ? forPop3(example) : example).split(/\r?\n/);
  let at = 0;
  for (const [name, value] of Object.entries(values)) {
    const empty = lines.indexOf(`${name}=`);
    at = empty < 0 ? at + 1 : empty;
    lines.splice(at, empty < 0 ? 0 : 1, `${name}=${quoted(value)}`);
  }
  return lines.join('\n');
}
