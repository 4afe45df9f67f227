import { type DestinationStream, destination, type Logger, pino } from 'pino';
import { errorText } from './errors.js';
import { secretBlanker } from './secrets.js';
import type { BaseSettings } from './settings.js';
import { harmless, harmlessJson } from './terminal.js';

/** Libraries attach whole commands and their options to errors, so only these fields are logged. */
function plainError(error: unknown): object {
  if (!(error instanceof Error)) return { message: errorText(error) };
  return { type: error.name, message: errorText(error), stack: error.stack };
}

/** A logged Message would otherwise print each byte of its attachments as a number. */
function withoutBytes(value: unknown, depth = 0): unknown {
  if (value instanceof Uint8Array) return `[${value.length} bytes]`;
  if (depth > 4) return value;
  if (Array.isArray(value)) return value.map((inner) => withoutBytes(inner, depth + 1));
  if (value?.constructor !== Object) return value;
  const copy: Record<string, unknown> = { ...value };
  for (const name of Object.keys(copy)) copy[name] = withoutBytes(copy[name], depth + 1);
  return copy;
}

const jsonToken = /("[^"\\]*(?:\\.[^"\\]*)*")(:)?|-?\d[\d.e+-]*/g;

/** Changes the strings and numbers of a line one by one, so that it stays JSON and keeps its field names. */
function mapValues(line: string, change: (text: string) => string): string {
  return line.replace(jsonToken, (token, quoted?: string, colon?: string) => {
    const text: string = quoted ? JSON.parse(quoted) : token;
    const changed = colon && /^\w+$/.test(text) ? text : change(text);
    return changed === text ? token : JSON.stringify(changed) + (colon ?? '');
  });
}

type FindAccount = (id: string) => object | undefined;

const accountFinders = new WeakMap<Logger, FindAccount>();

/**
 * Makes a log blank the secrets of each account in the lines about that account. They are not blanked in other lines,
 * or a customer could hide words from the whole log by choosing them as her password.
 */
export function blankAccountsIn(log: Logger, find: FindAccount): void {
  accountFinders.set(log, find);
}

/** The readable format parses each line, which undoes its escapes. So its values are made harmless beforehand. */
function cleanLine(line: string, blank: (text: string) => string, isReadable: boolean): string {
  if (isReadable) return mapValues(line, (text) => harmless(blank(text)));
  return harmlessJson(blank(line) === line ? line : mapValues(line, blank));
}

async function openOutput(stream: NodeJS.WriteStream & { fd: number }): Promise<DestinationStream> {
  if (!stream.isTTY) return destination({ fd: stream.fd, sync: true });
  const { build } = await import('pino-pretty');
  return build({ destination: stream.fd, sync: true, singleLine: true, ignore: 'pid,hostname' });
}

/** JSON lines, or readable ones on a terminal. */
export async function createLog(
  settings: BaseSettings,
  stream: NodeJS.WriteStream & { fd: number } = process.stdout,
): Promise<Logger> {
  function streamWrite(line: string): string {
    const [, account] = /"account":"([^"]+)"/.exec(line) ?? [];
    const blank = secretBlanker(settings, account ? accountFinders.get(log)?.(account) : undefined);
    return cleanLine(line, blank, Boolean(stream.isTTY));
  }
  const options = {
    level: settings.logLevel,
    serializers: { err: plainError, error: (value: unknown) => (value instanceof Error ? plainError(value) : value) },
    formatters: { log: (fields: object) => withoutBytes(fields) as Record<string, unknown> },
    hooks: { streamWrite },
  };
  const log: Logger = pino(options, await openOutput(stream));
  return log;
}
