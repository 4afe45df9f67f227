import { resolve } from 'node:path';
import { handful } from '../accounts/overview.js';
import { errorText } from '../base/errors.js';
import { formatDuration, formatSize, plural } from '../base/words.js';
import { loadSettings } from '../daemon/config/load.js';
import type { FetchAccount } from '../sources/services.js';
import type { SourceSettings } from '../sources/settings.js';
import { findMissingKey } from '../store/accounts/reseal.js';
import { backUp } from '../store/backup/backup.js';
import type { Progress } from '../store/backup/copy.js';
import { type Manifest, totalSize } from '../store/backup/manifest.js';
import { restore as restoreStore } from '../store/backup/restore.js';
import { scoped } from '../store/scope.js';
import { CommandError, exitCodes } from './exit.js';
import { print, timestamp } from './output.js';
import { showUnsettled } from './settle.js';
import { type GlobalOptions, readingStore } from './store.js';

/**
 * Reports progress on standard error: a line when each step starts, one a second while it lasts, and one at its end.
 */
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
  const hint = 'See that the folders can be read and written, and that the disk has room.';
  throw new CommandError(`The ${what} was not finished (${errorText(error)}). ${hint}`, exitCodes.tryAgain);
}

/** Whether mail that a source has brought is still where it would be fetched from. */
const keepsMail = (source: SourceSettings): boolean =>
  'after' in source && (source.after === 'seen' || source.after === 'keep');

function whereMailWent(source: SourceSettings): string {
  if (!('after' in source)) return 'It was pushed to Mailyard, so only its senders have it.';
  if (typeof source.after === 'object')
    return `It is in the folder ${source.after.move}. Move it back to have it fetched.`;
  return 'It was deleted from the mailbox.';
}

async function showWhatIsMissing({ createdAt, buckets }: Manifest, accounts: FetchAccount[]): Promise<void> {
  const [from, now] = [Date.parse(createdAt), Date.now()];
  const span = `between ${timestamp(from)} and ${timestamp(now)} (${formatDuration(now - from)})`;
  await print(`It is missing all that was received, submitted, queued or suppressed ${span}.`);
  const lossy = accounts.flatMap(({ id, sources }) =>
    Object.entries(sources).flatMap(([name, source]) =>
      keepsMail(source) ? [] : [{ name: scoped(id, name), source }],
    ),
  );
  for (const { name, source } of lossy.slice(0, handful)) {
    await print(`What the source ${name} brought in that time cannot be fetched again. ${whereMailWent(source)}`);
  }
  if (lossy.length > handful)
    await print(
      `The same holds for ${plural(lossy.length - handful, 'more source')}, which delete or move their mail, or have it pushed.`,
    );
  for (const bucket of buckets) {
    await print(`The backup has no bodies from ${bucket}. Those that have been deleted there since are missing.`);
  }
}

export async function backup(folder: string, options: GlobalOptions): Promise<void> {
  const settings = await loadSettings(options.config);
  const manifest = await backUp(settings, resolve(folder), showProgress()).catch((error) => explain(error, 'backup'));
  await print(`Backed up ${formatSize(totalSize(manifest))} to ${resolve(folder)}.`);
  if (manifest.key)
    await print('It includes the key that seals stored logins, so whoever has the backup can read them.');
  if (settings.secretKeys)
    await print('It does not include secretKeys. Keep those too, or a restore cannot read the stored logins.');
}

export async function restore(folder: string, options: GlobalOptions): Promise<void> {
  const settings = await loadSettings(options.config);
  const manifest = await restoreStore(settings, resolve(folder), showProgress()).catch((error) =>
    explain(error, 'restore'),
  );
  await print(`Restored the store of ${manifest.createdAt} to ${settings.dataDir}.`);
  await readingStore(options, async (store, _settings, accounts) => {
    await showWhatIsMissing(manifest, (await accounts.refresh()).list());
    const missing = await findMissingKey(store);
    if (missing) await print(missing.message);
    await showUnsettled(store);
  });
}
