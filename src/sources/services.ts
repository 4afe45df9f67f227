import type { InboundServices } from '../inbound/services.js';
import type { Account, Accounts } from '../outbound/account.js';
import type { ForAccount } from '../outbound/services.js';
import type { Accepted, Incoming } from './accept.js';
import type { SourcesSettings } from './settings.js';

/** An account with all that is known of its sources. */
export interface FetchAccount extends Account {
  /** Under `watchSent`, they include the one that reads the Sent folder. */
  sources: SourcesSettings['sources'];
  watchSent?: SourcesSettings['watchSent'];
}

/** What sources need from the daemon. */
export interface FetchServices extends InboundServices {
  accounts: Accounts<FetchAccount>;
  /** Under `mailyard dev`, no message is flagged or moved. */
  development: boolean;
  /** Stores arrivals, by default for `default`. Resolves once they are durable, and rejects when the store is away or full. */
  accept(source: string, arrivals: Incoming[], account?: Account): Promise<Accepted[]>;
}

export type SourceServices = ForAccount<FetchServices, FetchAccount>;
