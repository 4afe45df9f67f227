import { isAddress } from '../base/address.js';
import { InputError } from '../base/errors.js';
import { print, printJson, table, timestamp } from './output.js';
import { type GlobalOptions, readingStore, withStore } from './store.js';

export async function list(options: GlobalOptions & { json?: boolean }): Promise<void> {
  const all = await readingStore(options, (store) => store.of().suppressions.list());
  if (options.json) for (const each of all) await printJson({ ...each, at: new Date(each.at) });
  else if (all.length === 0) await print('No address is suppressed.');
  else await print(table(all.map(({ address, at, reason }) => [address, timestamp(at), reason.replaceAll('\n', ' ')])));
}

export async function add(addresses: string[], options: GlobalOptions & { reason?: string }): Promise<void> {
  const wrong = addresses.find((address) => !isAddress(address));
  if (wrong !== undefined) throw new InputError(wrong, "is not an address. Write one such as 'ann@example.com'.");
  await withStore(options, async (store) => {
    for (const address of addresses) {
      const isNew = await store.of().suppressions.add(address, options.reason);
      await print(`${address} ${isNew ? 'is suppressed' : 'was suppressed already'}.`);
    }
  });
}

export async function remove(addresses: string[], options: GlobalOptions): Promise<void> {
  await withStore(options, async (store) => {
    for (const address of addresses) {
      await print(
        `${address} ${(await store.of().suppressions.remove(address)) ? 'gets mail again' : 'was not suppressed'}.`,
      );
    }
  });
}
