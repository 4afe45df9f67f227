import { makeConnectLink } from '../accounts/connect/link.js';
import { Directory } from '../accounts/directory.js';
import { AccountManager, type AccountsApi, accountsApiOf } from '../accounts/manager.js';
import { createLog } from '../base/log.js';
import { createSubmitter, type Submitter } from '../forms/submitter.js';
import { createMailer, type Mailer } from '../outbound/mailer.js';
import { loadTemplates } from '../outbound/templates/index.js';
import { accept } from '../sources/accept.js';
import { FormKeys } from '../store/forms.js';
import { defaultAccount } from '../store/scope.js';
import { Store } from '../store/store.js';
import type { Settings } from './config/schema.js';

/** A connection to the store for a process that is not a daemon. A daemon sends the mail that it queues. */
export interface Client extends Mailer, Submitter {
  accounts: AccountsApi;
  close(): Promise<void>;
}

export async function openClient(settings: Settings): Promise<Client> {
  const [templates, log] = await Promise.all([loadTemplates(settings), createLog(settings, process.stderr)]);
  const store = await Store.open(settings, { log });
  const accounts = new Directory(settings, store.registry);
  const accountManager = new AccountManager(store, accounts);
  return {
    accounts: {
      ...accountsApiOf(accountManager),
      connectLink: (id, options) => makeConnectLink({ settings, store, accountManager }, id, options),
    },
    ...createMailer({ settings, store, accounts, templates: () => templates }),
    ...createSubmitter(
      settings,
      (source, arrivals) => accept(store, source, arrivals, log, accounts.known(defaultAccount)),
      new FormKeys(store.connection),
    ),
    close: () => store.close(),
  };
}
