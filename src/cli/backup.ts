import { resolve } from 'node:path';
import { errorText } from '../base/errors.js';
import { formatSize } from '../base/words.js';
import { loadSettings } from '../daemon/config/load.js';
import { backUp } from '../store/backup/backup.js';
import type { Progress } from '../store/backup/copy.js';
import { type Manifest, totalSize } from '../store/backup/manifest.js';
import { restore as restoreStore } from '../store/backup/restore.js';
import { CommandError, exitCodes } from './exit.js';
import { print } from './output.js';
import type { GlobalOptions } from './store.js';

/** On standard error: a line for each step, one a second while it lasts, and one at its end. */
function showProgress(): Progress {
  let shown = { step: '', line: '', at: 0 };
  return (step, done = 0, total) => {
    const share = total ? `: ${Math.floor((done / total) * 100)}% of ${formatSize(total)}` : '';
    const line = `${step}${share}`;
    if (line === shown.line || (step === shown.step && done !== total && Date.now() - shown.at < 1000)) return;
    shown = { step, line, at: Date.now() };
    console.error(line);
  };
}

/** A full disk or a folder that may not be written is no bug, and needs no stack. */
function explain(error: NodeJS.ErrnoException, what: string): never {
  if (!error.syscall) throw error;
  const mend = 'See that the folders can be read and written, and that the disk has room.';
  throw new CommandError(`The ${what} was not finished (${errorText(error)}). ${mend}`, exitCodes.tryAgain);
}

async function noteBuckets({ buckets }: Manifest): Promise<void> {
  for (const bucket of buckets) await print(`The bodies in ${bucket} are not part of the backup.`);
}

export async function backup(folder: string, options: GlobalOptions): Promise<void> {
  const settings = await loadSettings(options.config);
  const manifest = await backUp(settings, resolve(folder), showProgress()).catch((error) => explain(error, 'backup'));
  await print(`Backed up ${formatSize(totalSize(manifest))} to ${resolve(folder)}.`);
  await noteBuckets(manifest);
}

export async function restore(folder: string, options: GlobalOptions): Promise<void> {
  const settings = await loadSettings(options.config);
  const manifest = await restoreStore(settings, resolve(folder), showProgress()).catch((error) =>
    explain(error, 'restore'),
  );
  await print(
    `Restored the store of ${manifest.createdAt} to ${settings.dataDir}. See \`mailyard status\` before you start.`,
  );
  await noteBuckets(manifest);
}
