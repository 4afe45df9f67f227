import { unescape as unescapeUrl } from 'node:querystring';
import { escapeRegExp } from './text.js';

type Tree = Record<string, unknown>;

const secretKey = /^(pass|key)$|(token|secret|privateKey|signingKey|secretAccessKey)$/i;

/** A shorter secret cannot be distinguished from ordinary words or numbers. Its base64 form is still blanked. */
const shortest = { text: 6, digits: 4 };

const mark = '[secret]';

function sectionsOf(value: unknown, depth = 0): Tree[] {
  if (depth > 7 || value?.constructor !== Object) return [];
  return [value as Tree, ...Object.values(value).flatMap((inner) => sectionsOf(inner, depth + 1))];
}

function secretsIn(section: Tree): string[] {
  return Object.entries(section).flatMap(([key, value]) => {
    if (key === 'secretKeys' && Array.isArray(value)) return value;
    if (typeof value !== 'string') return [];
    if (key !== 'url' || !URL.canParse(value)) return secretKey.test(key) ? [value] : [];
    const { password } = new URL(value);
    return [password, unescapeUrl(password)];
  });
}

const inJson = (text: string): string => JSON.stringify(text).slice(1, -1);
const base64 = (text: string): string => Buffer.from(text).toString('base64');

function plainPatterns(secret: string): string[] {
  // A number matches only when it stands alone. The letter of a JSON escape, as in \n, does not count as adjacent.
  if (/^\d+$/.test(secret))
    return secret.length < shortest.digits ? [] : [`(?<!(?<!\\\\)[a-zA-Z\\d])${secret}(?![a-zA-Z\\d])`];
  const spellings = [inJson(inJson(secret)), inJson(secret), encodeURIComponent(secret.toWellFormed()), secret];
  return secret.length < shortest.text ? [] : [...new Set(spellings)].map(escapeRegExp);
}

/**
 * Matches the start of a secret in base64, at each of the three offsets. Only the start is used, because servers
 * truncate what they echo.
 */
function encodedPatterns(secret: string): string[] {
  if (secret.length < shortest.text) return [`(?<![a-zA-Z\\d+/])${escapeRegExp(base64(secret))}(?![a-zA-Z\\d+/])`];
  const start = Buffer.from(secret).subarray(0, 12);
  return [0, 1, 2].map((skipped) => {
    const whole = start.subarray(skipped).toString('base64');
    return escapeRegExp(whole.slice(0, Math.floor(((start.length - skipped) * 4) / 3)));
  });
}

/** SASL PLAIN puts the user before the password, so whatever follows these letters is secret. */
function loginPatterns({ user, pass }: Tree): string[] {
  if (typeof user !== 'string' || typeof pass !== 'string') return [];
  const opening = `\0${user}\0${pass.slice(0, 1)}`;
  return [escapeRegExp(base64(opening).slice(0, Math.floor((Buffer.byteLength(opening) * 4) / 3)))];
}

function anyOf(patterns: string[], flags?: string): RegExp {
  return new RegExp([...new Set(patterns)].join('|') || '(?!)', flags);
}

function createBlanker(settings: object): (text: string) => string {
  const sections = sectionsOf(settings);
  const secrets = sections.flatMap(secretsIn).filter(Boolean);
  // Longer secrets come first, so that one which begins with another is blanked completely.
  const plain = anyOf(secrets.sort((one, other) => other.length - one.length).flatMap(plainPatterns), 'g');
  const encoded = anyOf([...secrets.flatMap(encodedPatterns), ...sections.flatMap(loginPatterns)]);
  const blankRuns = (text: string): string =>
    text.replace(/[a-zA-Z\d+/]+=*/g, (run) => (encoded.test(run) ? mark : run));
  return (text) => (encoded.test(text) ? blankRuns(text) : text).replace(plain, mark);
}

const blankers = new WeakMap<object, (text: string) => string>();

function blankerOf(settings: object): (text: string) => string {
  const blanker = blankers.get(settings) ?? createBlanker(settings);
  blankers.set(settings, blanker);
  return blanker;
}

/**
 * Gives a function that blanks the secrets of a configuration, and of an account that is not in it, as they are and in
 * base64. Mailyard logs none itself; this catches a server that echoes a login, or a handler that logs one.
 */
export function secretBlanker(settings: object, account?: object): (text: string) => string {
  const blank = blankerOf(settings);
  return account ? (text) => blank(blankerOf(account)(text)) : blank;
}
