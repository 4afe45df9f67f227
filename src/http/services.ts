import type { Directory } from '../accounts/directory.js';
import type { AccountManager } from '../accounts/manager.js';
import type { Role } from '../base/part.js';
import type { FormServices } from '../forms/services.js';
import type { Caller } from '../outbound/caller.js';
import type { Mailer } from '../outbound/mailer.js';
import type { ServerSettings } from './settings.js';

/** What the HTTP server needs from the daemon, which is all that the daemon has. */
export interface Services extends FormServices {
  settings: ServerSettings;
  roles: readonly Role[];
  accounts: Directory;
  accountManager: AccountManager;
  /** The mailer of a caller with these limits. */
  mailerFor(caller?: Caller): Mailer;
  /** True under `mailyard dev`. */
  development: boolean;
}
