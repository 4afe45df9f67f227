import { Directory } from '../accounts/directory.js';
import { plural } from '../base/words.js';
import { type Finding, failure } from '../daemon/checks/finding.js';
import { startChecks } from '../daemon/checks/index.js';
import { TrialStore } from '../daemon/checks/store.js';
import { loadSettings } from '../daemon/config/load.js';
import { findConfigFile } from '../daemon/config/project.js';
import type { Settings } from '../daemon/config/schema.js';
import { UnknownAccountError } from '../outbound/account.js';
import type { FetchAccount } from '../sources/services.js';
import { CommandError, exitCodes } from './exit.js';
import { print, printJson } from './output.js';
import type { GlobalOptions } from './store.js';

/** A Redis that the check has started is detached, and would outlive a Ctrl-C that ended this process at once. */
function interruption(): Promise<never> {
  const interrupted = new Promise<never>((_resolve, reject) => {
    const error = new CommandError('The check was interrupted.', exitCodes.tryAgain);
    for (const signal of ['SIGINT', 'SIGTERM'] as const) process.on(signal, () => reject(error));
  });
  interrupted.catch(() => {});
  return interrupted;
}

/** Only an account that was added at run time needs the store. */
async function findAccount(id: string, settings: Settings, trial: TrialStore): Promise<FetchAccount> {
  const account =
    new Directory(settings).known(id) ?? (await new Directory(settings, (await trial.open())?.registry).find(id));
  if (!account) throw new UnknownAccountError(id);
  return account;
}

async function* findings(file = findConfigFile(), account?: string): AsyncGenerator<Finding> {
  let settings: Settings;
  try {
    settings = await loadSettings(file);
  } catch (error) {
    yield { name: 'config', ...failure(error), needsUser: true };
    return;
  }
  yield { name: 'config', result: 'ok', detail: file ?? '' };
  const trial = new TrialStore(settings);
  const interrupted = interruption();
  try {
    const only = account === undefined ? undefined : await findAccount(account, settings, trial);
    for (const check of startChecks(settings, trial, only)) {
      const finding = await Promise.race([check, interrupted]);
      if (finding) yield finding;
    }
  } finally {
    await trial.close();
  }
}

function describe({ name, result, detail }: Finding): string {
  const verdict = result === 'failed' ? 'FAILED' : result;
  return `${verdict.padEnd(9)}${name}: ${detail.replaceAll('\n', `\n${' '.repeat(9)}`)}`;
}

export async function check(options: GlobalOptions & { account?: string; json?: boolean }): Promise<void> {
  const checks: Finding[] = [];
  for await (const finding of findings(options.config, options.account)) {
    checks.push(finding);
    if (!options.json) await print(describe(finding));
  }
  const failed = checks.filter(({ result }) => result === 'failed');
  if (options.json) await printJson({ ok: failed.length === 0, checks });
  if (failed.length === 0) return;
  throw new CommandError(
    `${plural(failed.length, 'check')} failed: ${failed.map(({ name }) => name).join(', ')}.`,
    failed.some(({ needsUser }) => needsUser) ? exitCodes.config : exitCodes.tryAgain,
  );
}
