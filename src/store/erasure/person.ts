import { spellingsOf, splitAddress, untagged } from '../../base/address.js';

/** What stands in place of a stored text that named her. */
const blank = '[erased]';

const hexOf = (character: string): string[] => Buffer.from(character).toString('hex').match(/../g) ?? [];

/** A pattern for a character as it is, or URL-encoded in either case and any number of times. */
function anyWriting(character: string): string {
  const cases = new Set([character, character.toUpperCase()]);
  const encoded = [...cases].map((each) => ['', ...hexOf(each)].join('%(?:25){0,3}'));
  return `(?:${[`\\u{${character.codePointAt(0)?.toString(16)}}`, ...encoded].join('|')})`;
}

function anyOf(spellings: string[]): string {
  const forms = new Set(spellings.flatMap((spelling) => [spelling.normalize('NFC'), spelling.normalize('NFD')]));
  return `(?:${[...forms].map((form) => Array.from(form, anyWriting).join('')).join('|')})`;
}

/** The characters that would continue a word with this one at its edge. Japanese prose may touch an ASCII address. */
const lettersBeside = (edge = ''): string =>
  edge < '\x80' ? String.raw`[\p{sc=Latin}\p{sc=Cyrillic}\p{sc=Greek}\p{M}\d]` : String.raw`[\p{L}\p{M}\d]`;

/** The search starts from each `@`, which keeps it quick in a large file. */
function patternOf(address: string): RegExp {
  const { local } = splitAddress(address);
  const domains = spellingsOf(address).map((spelling) => splitAddress(spelling).domain);
  const [before, after] = [lettersBeside(local[0]), lettersBeside(domains.toSorted().at(-1)?.at(-1))];
  // An escape such as `%3C` or `\n` ends in a letter, and yet it separates.
  const separator = String.raw`%(?:25){0,3}(?:[01][\da-f]|2[0-26-9acf]|3[a-f]|[57][b-d])|\\[nrt]|\\u00[0-3][\da-f]`;
  const start = `(?:(?<!${before}|_|${before}[.+'-])|(?<=${separator}))`;
  const tag = String.raw`(?:${anyWriting('+')}[\p{L}\p{M}\d.+_=%~-]{0,100})?`;
  const end = `(?!${after}|(?:[.-]+|%2[de])${after})`;
  const at = anyWriting('@');
  return new RegExp(`${at}(?=${anyOf(domains)}${end})(?<=${start}${anyOf([local])}${tag}(?:\\\\?")?${at})`, 'iu');
}

function parsed(text: string): object | undefined {
  try {
    return /^[[{]/.test(text) ? JSON.parse(text) : undefined;
  } catch {
    return undefined;
  }
}

/** The owner of one mailbox, under every spelling of its address and with any tag. */
export class Person {
  readonly address: string;
  readonly #pattern: RegExp;

  constructor(address: string) {
    this.address = untagged(address.normalize());
    this.#pattern = patternOf(this.address);
  }

  has(address: string): boolean {
    return untagged(address.normalize()) === this.address;
  }

  /** Whether a text, or any text within a JSON value, has her address other than as part of a longer one. */
  isNamedIn(value: unknown): boolean {
    return this.#pattern.test(typeof value === 'string' ? value : (JSON.stringify(value) ?? ''));
  }

  /** Replaces each whole text that names her, since her name and her words stand beside her address. JSON keeps its shape. */
  blankedIn(stored: string): string {
    if (!this.isNamedIn(stored)) return stored;
    const value = parsed(stored);
    return value ? JSON.stringify(this.blanked(value)) : blank;
  }

  blanked(value: unknown): unknown {
    if (typeof value === 'string') return this.blankedIn(value);
    if (Array.isArray(value)) return value.map((each) => this.blanked(each));
    if (typeof value !== 'object' || value === null) return value;
    return Object.fromEntries(Object.entries(value).map(([key, inner]) => [this.blankedIn(key), this.blanked(inner)]));
  }
}
