import { z } from 'zod';
import { accountsKeys } from '../../accounts/settings.js';
import { baseKeys } from '../../base/settings.js';
import { formsKeys } from '../../forms/settings.js';
import { httpKeys } from '../../http/settings.js';
import { inboundKeys } from '../../inbound/settings.js';
import { outboundKeys } from '../../outbound/settings.js';
import { storeKeys } from '../../store/settings.js';

/** The whole configuration. Each part defines the keys that it reads. */
export const schema = z.strictObject({
  ...baseKeys,
  ...accountsKeys,
  ...inboundKeys,
  ...outboundKeys,
  ...storeKeys,
  ...formsKeys,
  ...httpKeys,
});

/** What the user writes. */
export type Config = z.input<typeof schema>;

/** A checked configuration: defaults filled in, durations in milliseconds, sizes in bytes, paths absolute. */
export type Settings = z.output<typeof schema> & {
  dataDir: string;
  templates: string;
  /** Unset for a configuration that was passed as a value. */
  configFile?: string;
};

/**
 * Types a configuration. It is checked when it is loaded.
 *
 * @example
 * export default defineConfig({
 *   address: 'postoffice@example.com',
 *   routes: './routes.ts',
 *   sources: { inbox: { type: 'maildir', path: '/var/mail/postoffice' } },
 *   transport: { type: 'sendmail' },
 * });
 */
export function defineConfig(config: Config): Config {
  return config;
}
