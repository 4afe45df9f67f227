import { z } from 'zod';
import { isAddress } from './address.js';
import { delay, setting, word } from './fields.js';

export const bareAddress = setting
  .transform((text) => text.trim())
  .refine(isAddress, "write one bare address, such as 'postoffice@example.com'");

/** The keys of an account that say which addresses are its own. */
export const addressKeys = {
  /** The default From, and the base of reply addresses. */
  address: bareAddress,
  /** Our other addresses. A reply leaves from the one that was written to. */
  aliases: z
    .array(bareAddress.refine((text) => !text.includes('*'), 'list each address, with no wildcard'))
    .default([]),
  /** What the mail server puts between a mailbox and its tag. */
  tagSeparator: z.enum(['+', '-', '=', '_', '.']).default('+'),
};

/** The configuration keys that every part may read. */
export const baseKeys = {
  dataDir: z.string().min(1).optional(),
  /** How long a stopping daemon waits for the work in hand. */
  stopTimeout: delay.prefault('20s'),
  logLevel: word(['debug', 'info', 'warn', 'error', 'silent'], { warning: 'warn' }).default('info'),
};

/** Some keys once they are checked: defaults filled in, durations in milliseconds, sizes in bytes, paths absolute. */
export type SettingsOf<Keys extends z.ZodRawShape> = z.output<z.ZodObject<Keys>>;

export type AddressSettings = SettingsOf<typeof addressKeys>;
export type BaseSettings = SettingsOf<typeof baseKeys> & { dataDir: string };
