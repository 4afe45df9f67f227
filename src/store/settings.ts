import { z } from 'zod';
import { duration, sharedSecret, size } from '../base/fields.js';
import type { BaseSettings, SettingsOf } from '../base/settings.js';
import { bodies } from './bodies/settings.js';
import { redis } from './redis/settings.js';

const retention = z.strictObject({
  age: duration.prefault('30d'),
  size: size.prefault('1GB'),
  /** How long a message is still known as a duplicate. */
  identity: duration.prefault('365d'),
});

const keyError = 'write 32 random characters or more, as from `openssl rand -hex 32`';

const secretKeys = z
  .array(sharedSecret.pipe(z.string().min(32, keyError)), 'give a list, such as [process.env.MAILYARD_KEY]')
  .min(1, 'is empty: give it a key');

export const storeKeys = {
  redis,
  bodies,
  retention: retention.prefault({}),
  /** These seal the logins that are stored. The first one writes, and any one reads. */
  secretKeys: secretKeys.optional(),
};

export type Retention = z.output<typeof retention>;
export type StoreSettings = Pick<BaseSettings, 'dataDir'> & SettingsOf<typeof storeKeys>;
