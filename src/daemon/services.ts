import { EventEmitter } from 'node:events';
import type { Logger } from 'pino';
import type { Directory } from '../accounts/directory.js';
import { AccountManager } from '../accounts/manager.js';
import { roles as allRoles, type Role } from '../base/part.js';
import type { Services } from '../http/services.js';
import type { Application } from '../inbound/services.js';
import { createMailer } from '../outbound/mailer.js';
import type { Activity } from '../outbound/services.js';
import { logOf } from '../outbound/services.js';
import { accept } from '../sources/accept.js';
import { refreshTokenStores } from '../store/refresh-tokens.js';
import { defaultAccount } from '../store/scope.js';
import type { Store } from '../store/store.js';
import type { Settings } from './config/schema.js';

export interface ServiceOptions {
  log: Logger;
  roles?: readonly Role[];
  development?: boolean;
  /** Opens the store that keeps the refresh tokens of the configuration's accounts, which is by default the daemon's own. */
  openTokenStore?: () => Promise<Store>;
}

/** What the parts of one daemon share. */
export function servicesOf(
  settings: Settings,
  store: Store,
  accounts: Directory,
  application: () => Application,
  options: ServiceOptions,
): Services {
  const { log, roles = allRoles, development = false, openTokenStore = async () => store } = options;
  const activity: Activity = new EventEmitter();
  const [configuredTokens, ownTokens] = [refreshTokenStores(openTokenStore), refreshTokenStores(async () => store)];
  return {
    accounts,
    accountManager: new AccountManager(store, accounts),
    settings,
    roles,
    store,
    refreshTokenStoreOf: (id) => (accounts.known(id)?.isConfigured === false ? ownTokens : configuredTokens)(id),
    log,
    activity,
    application,
    development,
    mailerFor: (caller) =>
      createMailer({ settings, store, accounts, activity, templates: () => application().templates }, caller),
    async accept(source, arrivals, account = accounts.known(defaultAccount)) {
      const id = account?.id ?? defaultAccount;
      const accepted = await accept(store, source, arrivals, logOf(log, id), account);
      activity.emit('accepted', source, accepted.filter(({ isNew }) => isNew).length, id);
      return accepted;
    },
  };
}
