import type { EventEmitter } from 'node:events';
import type { Logger } from 'pino';
import { secretBlanker } from '../base/secrets.js';
import type { MailRecord, MessageRecord } from '../store/records/record.js';
import type { RefreshTokenStore } from '../store/refresh-tokens.js';
import { defaultAccount } from '../store/scope.js';
import type { Store } from '../store/store.js';
import type { Account, Accounts } from './account.js';
import type { OutboundSettings } from './settings.js';

/** Events for what this daemon has done. An attempt is emitted, with its duration, once it has been recorded. */
export type Activity = EventEmitter<{
  accepted: [source: string, count: number, account: string];
  message: [record: MessageRecord, seconds: number];
  /** Mail that was suppressed or withdrawn before any attempt has no duration. */
  mail: [record: MailRecord, seconds?: number];
  /** The daemon that fetches for this account has an errand: to look for new mail, or to flag or move a message. */
  nudge: [account: string];
}>;

/** What sending needs from the daemon. */
export interface OutboundServices {
  accounts: Accounts;
  settings: OutboundSettings;
  store: Store;
  /** Gives the same function for the same account. */
  refreshTokenStoreOf(account: string): RefreshTokenStore;
  log: Logger;
  activity: Activity;
}

/** Services for the work of one account. */
export type ForAccount<Services, Of extends Account = Account> = Services & {
  account: Of;
  /** Blanks the secrets of the configuration and of the account. */
  blank(text: string): string;
};

/** Someone with one address sees no account in the log. */
export const logOf = (log: Logger, account: string): Logger =>
  account === defaultAccount ? log : log.child({ account });

export function forAccount<Services extends Pick<OutboundServices, 'settings' | 'log'>, Of extends Account>(
  services: Services,
  account: Of,
): ForAccount<Services, Of> {
  const blank = secretBlanker(services.settings, account.isConfigured ? undefined : account);
  return { ...services, account, blank, log: logOf(services.log, account.id) };
}

export type SendingServices = ForAccount<OutboundServices>;
