import { InputError } from '../base/errors.js';
import { formatSize, plural } from '../base/words.js';
import { CommandError, exitCodes } from './exit.js';
import { print, printJson, table } from './output.js';
import { type GlobalOptions, withStore } from './store.js';

export async function list(options: GlobalOptions & { limit: number; json?: boolean }): Promise<void> {
  await withStore(options, async (store) => {
    const { threads } = store.of();
    const rows = [['ID', 'NAME', 'SIZE', 'PARTICIPANTS']];
    for (const { id, bytes } of await threads.largest(options.limit)) {
      const { name = '', participants = [] } = (await threads.describe(id)) ?? {};
      if (options.json) await printJson({ id, name, size: bytes, participants });
      else rows.push([id, name, formatSize(bytes), participants.slice(0, 3).join(', ')]);
    }
    if (!options.json) await print(rows.length > 1 ? table(rows) : 'There are no threads.');
  });
}

export async function remove(ids: string[], options: GlobalOptions & { empty?: boolean }): Promise<void> {
  if (ids.length > 0 === Boolean(options.empty)) {
    throw new CommandError(
      'Give the ids to delete, or --empty for all threads that have no stored mail.',
      exitCodes.usage,
    );
  }
  await withStore(options, async (store) => {
    const { threads } = store.of();
    if (options.empty) await print(`Deleted ${plural(await threads.removeEmpty(), 'thread')}.`);
    for (const id of ids) {
      if (!(await threads.remove(id)))
        throw new InputError('', `There is no thread ${id}. \`mailyard threads list\` shows the ids.`);
      await print(`Deleted the thread ${id}.`);
    }
  });
}
