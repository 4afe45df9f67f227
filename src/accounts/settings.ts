import { z } from 'zod';
import { addressKeys, type SettingsOf } from '../base/settings.js';
import type { InboundSettings } from '../inbound/settings.js';
import { sendingKeys } from '../outbound/settings.js';
import { fetchKeys } from '../sources/settings.js';
import { accountIdPattern, defaultAccount } from '../store/scope.js';

const maxDataBytes = 16 * 1024;

/** The data is copied through JSON, so that it is the same in a handler, in a webhook and in the API. */
const data = z.unknown().transform((value, context): unknown => {
  try {
    const json = JSON.stringify(value);
    if (Buffer.byteLength(json) <= maxDataBytes) return JSON.parse(json);
  } catch {}
  context.addIssue({
    code: 'custom',
    message: 'must be JSON of at most 16KB. Put an id here, and keep the rest in your own database.',
  });
  return z.NEVER;
});

const accountKeys = {
  ...addressKeys,
  ...fetchKeys,
  ...sendingKeys,
  /** Any JSON of your own. Handlers get it as `account.data`. */
  data: data.optional(),
  /** A paused account fetches and sends nothing. Its mail waits. */
  paused: z.boolean().default(false),
};

export const accountSchema = z.strictObject(accountKeys);

export const accountId = z
  .string()
  .regex(
    accountIdPattern,
    'name an account with up to 100 letters, digits and . @ + - _, starting with a letter or a digit',
  )
  .refine((id) => id !== defaultAccount, "is the account of the configuration's top-level keys: choose another id");

const ipRange = z.union([z.ipv4(), z.ipv6(), z.cidrv4(), z.cidrv6()]);

/** The top-level keys are the account `default`, which has no address when it is left out. */
export const accountsKeys = {
  ...accountKeys,
  address: accountKeys.address.optional(),
  accounts: z.record(accountId, accountSchema).optional(),
  /** Where accounts that are added at run time may connect, besides public addresses. */
  privateNetworks: z
    .array(z.string().refine((text) => ipRange.safeParse(text).success, "write a range such as '10.1.0.0/16'"))
    .optional(),
};

/** The keys of an account that is added at run time. With `transport: 'default'`, it shares the top-level transport. */
export type AccountConfig = Omit<z.input<typeof accountSchema>, 'transport'> & {
  transport?: z.input<typeof accountSchema>['transport'] | 'default';
};

export type AccountSettings = z.output<typeof accountSchema>;
export type AccountsSettings = InboundSettings & SettingsOf<typeof accountsKeys>;
