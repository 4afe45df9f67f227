import { z } from 'zod';
import { count, delay, domain, duration, setting, size } from '../base/fields.js';
import { type BaseSettings, bareAddress, type SettingsOf } from '../base/settings.js';
import type { Limits } from '../message/limits.js';
import type { StoreSettings } from '../store/settings.js';
import { transport } from './transports/settings.js';

const sending = z.strictObject({
  /** The most replies that one correspondent gets in an hour. */
  repliesPerHour: count.default(10),
  /** The most that the attachments of one mail may weigh, as encoded. */
  attachmentBudget: size.prefault('20MB'),
  backoff: delay.prefault('2s'),
  /** How long a recipient that answers 4xx is tried. */
  retryFor: duration.prefault('5d'),
});

const dkim = z.strictObject({
  domain: setting.pipe(domain),
  selector: setting
    .transform((text) => text.trim())
    .refine(
      (text) => /^[\w-]+(\.[\w-]+)*$/.test(text) && !/\._domainkey/i.test(text),
      "write only what stands before '._domainkey' in the DNS record's name, such as 'mail'",
    ),
  privateKey: setting,
});

const allowedDomain = z
  .string()
  .transform((text) => text.trim().replace(/^@/, ''))
  .pipe(domain);

const intercept = z
  .strictObject({ to: bareAddress.optional(), allow: z.array(allowedDomain).optional() })
  .refine(({ to, allow }) => to || allow, "give 'to' (an address), 'allow' (a list of domains), or both");

/** The keys of an account that say how its mail leaves. */
export const sendingKeys = {
  transport: transport.optional(),
  dkim: dkim.optional(),
  /** Groups and form services that pass on people's mail, which is then judged by its author. */
  forwarders: z.array(bareAddress).default([]),
  /** Files sent mail in this IMAP source's Sent folder, or in the one that is named. */
  saveSent: z.strictObject({ source: setting, folder: z.string().min(1).optional() }).optional(),
};

export type SendingSettings = SettingsOf<typeof sendingKeys>;

export const outboundKeys = {
  templates: z.string().min(1).optional(),
  /** The language of mail that names none. */
  locale: z
    .string()
    // The environment's LANG names a character set too, as in 'de_DE.UTF-8'.
    .transform((text) => text.replace(/(?<=\w\w)[.@].*/, ''))
    .refine((text) => /^[a-z]{2,8}([-_][a-z\d]{1,8})*$/i.test(text), "write a language tag such as 'de' or 'pt-BR'")
    .default('en'),
  intercept: intercept.optional(),
  sending: sending.prefault({}),
};

export type OutboundSettings = BaseSettings &
  StoreSettings &
  SettingsOf<typeof outboundKeys> & { templates: string; limits: Limits };
