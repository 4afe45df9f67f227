import { z } from 'zod';
import type { AccountsSettings } from '../accounts/settings.js';
import { count, duration, size } from '../base/fields.js';
import type { SettingsOf } from '../base/settings.js';
import { suggest } from '../base/validation.js';
import { recipients } from '../outbound/mail.js';
import type { Recipients } from '../routing/mail.js';
import { fieldAt } from './field.js';
import { describeFields } from './fields.js';
import type { FormContext, FormOptions, RequestFacts } from './form.js';
import { splitName } from './names.js';

const facts = ['ip', 'userAgent', 'referrer'] as const;

const isFunction = (value: unknown): boolean => typeof value === 'function';

function isLanguageTag(tag: string): boolean {
  try {
    return Boolean(new Intl.Locale(tag));
  } catch {
    return false;
  }
}

const language = z.string().refine(isLanguageTag, "write a language tag such as 'de' or 'pt-BR'");

const origin = z
  .string()
  .refine(
    (text) => /^https?:\/\/[^\s/*?#@;,']+\/?$/i.test(text) && URL.canParse(text),
    "write a site with no path, such as 'https://www.example.com'",
  )
  .transform((text) => new URL(text).origin);

const redirect = z
  .string()
  .refine(
    (text) => /^(https?:\/\/|\/)/i.test(text) && URL.canParse(text, 'http://localhost'),
    "write a URL such as 'https://www.example.com/thanks', or a path such as '/thanks'",
  )
  .transform((text) => text.toWellFormed().replace(/[^!-~]+/g, encodeURIComponent));

const options = z.strictObject({
  fields: z.custom<z.ZodType>(
    (fields) => fields instanceof z.ZodType && describeFields(fields).kind === 'group',
    'give a z.object({ … }) of the fields',
  ),
  title: z.string().min(1).optional(),
  to: z
    .custom<Recipients | ((values: unknown) => Recipients | Promise<Recipients>)>(
      (to) => isFunction(to) || Boolean(recipients.safeParse(to).data?.length),
      "write an address such as 'team@example.com', a list of them, or a function of the values",
    )
    .optional(),
  subject: z
    .custom<string | ((values: unknown) => string | Promise<string>)>(
      (subject) => isFunction(subject) || typeof subject === 'string',
      'give text, or a function of the values',
    )
    .optional(),
  replyTo: z.string().optional(),
  template: z.string().min(1).optional(),
  append: z
    .union([z.boolean(), z.array(z.enum(facts))], "give true, or a list of 'ip', 'userAgent' and 'referrer'")
    .default(false)
    .transform((append): (keyof RequestFacts)[] => (append === true ? [...facts] : append || [])),
  perform: z.custom<(values: unknown, context: FormContext) => unknown>(isFunction, 'give a function').optional(),
  steps: z.record(z.string(), z.array(z.string()).min(1, 'name at least one field')).default({}),
  translations: z.record(language, z.record(z.string(), z.string())).default({}),
  mailLocale: language.optional(),
  redirect: redirect.optional(),
  honeypot: z
    .string()
    .regex(/^[\w-]+$/, 'use letters, digits, - and _ only')
    .optional(),
  origins: z.array(origin).optional(),
  rateLimit: z
    .union([z.literal(false), z.strictObject({ count: count.default(10), per: duration.prefault('10m') })])
    .prefault({}),
  limits: z
    .strictObject({
      size: size.prefault('10MB'),
      text: size.prefault('256KB'),
      files: count.default(10),
      fields: count.default(1000),
      depth: count.max(100).default(8),
    })
    .prefault({}),
  validate: z.unknown().optional(),
});

/** A checked form: defaults filled in, durations in milliseconds, sizes in bytes. */
export type FormSettings = z.output<typeof options>;

function checkNames({ fields, replyTo, honeypot, steps }: FormSettings, context: z.RefinementCtx): void {
  const root = describeFields(fields);
  const names = root.children.map(({ key }) => key);
  const refuse = (path: string[], message: string): void => context.addIssue({ code: 'custom', path, message });
  const unknown = (name: string): string => `there is no field '${name}'. ${suggest(name, names)}`;

  for (const name of names.filter((each) => /^_|[[\]]|^$/.test(each))) {
    refuse(['fields', name], 'rename it: a field has no brackets in its name, and no _ at the start');
  }
  if (replyTo !== undefined && !fieldAt(root, splitName(replyTo))) refuse(['replyTo'], unknown(replyTo));
  if (honeypot && names.includes(honeypot))
    refuse(['honeypot'], "is also one of the 'fields': give the honeypot a name that no field has");
  const placed = new Set<string>();
  for (const [step, members] of Object.entries(steps)) {
    for (const name of members) {
      if (!names.includes(name)) refuse(['steps', step], unknown(name));
      else if (placed.has(name)) refuse(['steps', step], `'${name}' is named twice: keep it in one step`);
      placed.add(name);
    }
  }
}

export const form = options.superRefine(checkNames, { when: ({ issues }) => issues.length === 0 });

const forms = z.record(
  z.string().regex(/^[a-z0-9][\w-]*$/i, 'name a form with letters, digits, - and _ only'),
  form.refine(({ to, perform }) => to || perform, "give 'to' (who gets the mail), 'perform' (a function), or both"),
  // biome-ignore lint/suspicious/noExplicitAny: each form has values of its own type
) as unknown as z.ZodType<Record<string, FormSettings>, Record<string, FormOptions<any>>>;

export const formsKeys = { forms: forms.default({}) };

export type FormsSettings = AccountsSettings & SettingsOf<typeof formsKeys>;
