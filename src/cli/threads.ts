import { hasSeveral } from '../accounts/overview.js';
import { InputError } from '../base/errors.js';
import { formatSize, plural } from '../base/words.js';
import { type AccountOption, chosenAccount, chosenAccounts } from './account-option.js';
import { CommandError, exitCodes } from './exit.js';
import { print, printJson, table } from './output.js';
import { type GlobalOptions, withStore } from './store.js';

export async function list(options: GlobalOptions & AccountOption & { limit: number; json?: boolean }): Promise<void> {
  await withStore(options, async (store, _settings, accounts) => {
    const found: { account: string; id: string; bytes: number }[] = [];
    for (const account of await chosenAccounts(store, accounts, options))
      for (const thread of await store.of(account).threads.largest(options.limit)) found.push({ account, ...thread });
    const shown = (cell: string): string[] => (hasSeveral(accounts) ? [cell] : []);
    const rows = [['ID', ...shown('ACCOUNT'), 'NAME', 'SIZE', 'PARTICIPANTS']];
    found.sort((one, other) => other.bytes - one.bytes);
    for (const { account, id, bytes } of found.slice(0, options.limit || undefined)) {
      const { name = '', participants = [] } = (await store.of(account).threads.describe(id)) ?? {};
      if (options.json) await printJson({ id, account: shown(account)[0], name, size: bytes, participants });
      else rows.push([id, ...shown(account), name, formatSize(bytes), participants.slice(0, 3).join(', ')]);
    }
    if (!options.json) await print(rows.length > 1 ? table(rows) : 'There are no threads.');
  });
}

export async function remove(
  ids: string[],
  options: GlobalOptions & AccountOption & { empty?: boolean },
): Promise<void> {
  if (ids.length > 0 === Boolean(options.empty)) {
    throw new CommandError(
      'Give the ids to delete, or --empty for all threads that have no stored mail.',
      exitCodes.usage,
    );
  }
  await withStore(options, async (store, _settings, accounts) => {
    if (options.empty) {
      let count = 0;
      for (const id of await chosenAccounts(store, accounts, options))
        count += await store.of(id).threads.removeEmpty();
      return print(`Deleted ${plural(count, 'thread')}.`);
    }
    const account = await chosenAccount(store, accounts, options);
    const where = hasSeveral(accounts) ? ` in the account ${account}` : '';
    for (const id of ids) {
      if (!(await store.of(account).threads.remove(id)))
        throw new InputError('', `There is no thread ${id}${where}. \`mailyard threads list\` shows the ids.`);
      await print(`Deleted the thread ${id}.`);
    }
  });
}
