import { isIP } from 'node:net';
import { domainToASCII } from 'node:url';
import { z } from 'zod';

const milliseconds: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const bytes: Record<string, number> = { b: 1, kb: 2 ** 10, mb: 2 ** 20, gb: 2 ** 30 };

function quantity(units: Record<string, number>, error: string): z.ZodType<number, string> {
  return z.string({ error }).transform((text, context) => {
    const [, amount = '', unit = ''] = /^(\d+(?:\.\d+)?) ?([a-z]+)$/i.exec(text.trim()) ?? [];
    const value = Math.round(Number(amount) * (units[unit.toLowerCase()] ?? Number.NaN));
    // In much of the world '1.500MB' is fifteen hundred.
    const isGrouped = /^[1-9]\d{0,2}\.\d{3}$/.test(amount);
    if (isGrouped)
      context.addIssue({
        code: 'custom',
        message: 'write the number with no dot between thousands, or with fewer decimals',
      });
    else if (!(value > 0 && Number.isSafeInteger(value))) context.addIssue({ code: 'custom', message: error });
    return value;
  });
}

/** A string such as '30s', read as milliseconds. */
export const duration: z.ZodType<number, string> = z
  .custom<string>(
    (text) => !/\d ?M\s*$/.test(String(text)),
    "'M' could mean minutes or months: write minutes as '6m', and months as days, such as '180d'",
  )
  .pipe(quantity(milliseconds, "write a duration such as '500ms', '30s', '5m', '2h' or '7d'"));

/** Writes milliseconds as a text that `duration` reads back exactly. */
export function durationText(value: number): string {
  const [unit, length] = Object.entries(milliseconds).findLast(([, length]) => value % length === 0) ?? ['ms', 1];
  return `${value / length}${unit}`;
}

/** A duration that a timer waits for. Node's timers fire at once when given more than 24.8 days. */
export const delay = duration.refine((value) => value < 2 ** 31, "write a duration of at most '24d'");

/** A string such as '25MB', read as bytes. */
export const size = quantity(bytes, "write a size such as '500KB', '25MB' or '2GB'");

export const count = z.int().positive();

const portError = 'write a port number from 0 to 65535';

/** Digits in a string are taken too, since that is how the environment gives them. */
export const port = z
  .union([z.number(), z.string().trim().regex(/^\d+$/, portError).transform(Number)], { error: portError })
  .pipe(z.int(portError).min(0, portError).max(65_535, portError));

/** Text that must be there. Its type admits `undefined` so that `process.env.NAME` needs no cast. */
export const setting: z.ZodType<string, string | undefined> = z.string().min(1, 'is empty: give it a value');

/** A secret that others send to us. It is trimmed, since a file ends in a line break that no HTTP header can carry. */
export const sharedSecret: z.ZodType<string, string | undefined> = z
  .string()
  .trim()
  .min(1, 'is empty: give it a value');

/** Text that may be left out. An empty variable in `.env` counts as left out. */
export const optionalSetting = z
  .string()
  .transform((text) => text || undefined)
  .optional();

function isDomain(name: string): boolean {
  return /^[\p{L}\p{M}\p{N}_-]+(\.[\p{L}\p{M}\p{N}_-]+)*$/u.test(name) && domainToASCII(name) !== '';
}

/** A domain, read into its ASCII form. */
export const domain = z
  .string()
  .trim()
  .refine(isDomain, "write a bare domain such as 'example.com', with no @ and no wildcard")
  .transform((name) => domainToASCII(name));

function hostProblem(text: string): string | undefined {
  if (isIP(text) || isDomain(text.replace(/\.$/, ''))) return undefined;
  const hint = "write only a name or an IP address, such as 'mail.example.com'";
  if (text.includes('://')) return `is a URL: ${hint}, and give the rest under keys of its own, such as 'port'`;
  return /:\d+$/.test(text) ? `holds a port: ${hint}, and give the number as 'port'` : hint;
}

/** The name or IP address of a machine. */
export const host: z.ZodType<string, string | undefined> = setting.transform((given, context) => {
  const text = given.trim().replace(/^\[(.*)\]$/, '$1');
  const message = hostProblem(text);
  if (message) context.addIssue({ code: 'custom', message });
  return /[^ -~]/.test(text) ? domainToASCII(text) : text;
});

/** One of `words`. Any letter case and the `otherNames` are taken too, since the value often comes from the environment. */
export function word<const Word extends string>(
  words: readonly [Word, ...Word[]],
  otherNames: Record<string, string> = {},
): z.ZodType<Word, Word> {
  const read = (given: unknown): unknown => {
    const text = typeof given === 'string' && given.trim().toLowerCase();
    return text ? (new Map(Object.entries(otherNames)).get(text) ?? text) : given;
  };
  return z.preprocess(read, z.enum(words)) as z.ZodType<Word, Word>;
}

/** What mail programs and providers' help pages call implicit TLS. 'TLS' alone is their name for either kind. */
export const implicitTlsNames = { ssl: 'implicit', 'ssl/tls': 'implicit', 'tls/ssl': 'implicit' };

export const tlsMode = word(['implicit', 'starttls', 'none'], implicitTlsNames);
