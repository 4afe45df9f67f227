import { hasSeveral } from '../accounts/overview.js';
import { isAddress } from '../base/address.js';
import { InputError } from '../base/errors.js';
import type { Suppressions } from '../store/suppressions.js';
import { type AccountOption, chosenAccount, chosenAccounts } from './account-option.js';
import { print, printJson, table, timestamp } from './output.js';
import { type GlobalOptions, readingStore, withStore } from './store.js';

type Options = GlobalOptions & AccountOption;

export async function list(options: Options & { json?: boolean }): Promise<void> {
  await readingStore(options, async (store, _settings, accounts) => {
    const rows: string[][] = [];
    for (const id of await chosenAccounts(store, accounts, options)) {
      const shown = hasSeveral(accounts) ? [id] : [];
      for (const each of await store.of(id).suppressions.list()) {
        if (options.json) await printJson({ account: shown[0], ...each, at: new Date(each.at) });
        else rows.push([...shown, each.address, timestamp(each.at), each.reason]);
      }
    }
    if (!options.json) await print(rows.length > 0 ? table(rows) : 'No address is suppressed.');
  });
}

/** `change` says what it did. Among several accounts, the line also says in which. */
async function changeEach(
  addresses: string[],
  options: Options,
  change: (suppressions: Suppressions, address: string) => Promise<string>,
): Promise<void> {
  await withStore(options, async (store, _settings, accounts) => {
    const id = await chosenAccount(store, accounts, options);
    const where = hasSeveral(accounts) ? ` in the account ${id}` : '';
    for (const address of addresses)
      await print(`${address} ${await change(store.of(id).suppressions, address)}${where}.`);
  });
}

export async function add(addresses: string[], options: Options & { reason?: string }): Promise<void> {
  const wrong = addresses.find((address) => !isAddress(address));
  if (wrong !== undefined) throw new InputError(wrong, "is not an address. Write one such as 'ann@example.com'.");
  await changeEach(addresses, options, async (suppressions, address) =>
    (await suppressions.add(address, options.reason)) ? 'is suppressed' : 'was suppressed already',
  );
}

export async function remove(addresses: string[], options: Options): Promise<void> {
  await changeEach(addresses, options, async (suppressions, address) =>
    (await suppressions.remove(address)) ? 'gets mail again' : 'was not suppressed',
  );
}
