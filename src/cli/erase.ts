import { erasePerson } from '../accounts/erase.js';
import { hasSeveral } from '../accounts/overview.js';
import { isAddress } from '../base/address.js';
import { InputError } from '../base/errors.js';
import { plural } from '../base/words.js';
import { finishErasures } from '../store/erasure/index.js';
import type { ErasedRecord, Erasure } from '../store/erasure/report.js';
import type { AccountOption } from './account-option.js';
import { print, printJson, table } from './output.js';
import { type GlobalOptions, withStore } from './store.js';

type Options = GlobalOptions & AccountOption & { dryRun?: boolean; json?: boolean };

const reasons: Record<ErasedRecord['why'], string> = {
  from: 'from the address',
  to: 'to the address',
  names: 'names the address',
  quotes: 'quotes its mail',
  event: 'delivery event',
};

const traceNames = new Map([
  ['notes', "notes on other people's records, in which the address is blanked"],
  ['suppressions', 'suppressions, which still hold under a digest'],
  ['loops', 'what is remembered of the address to prevent mail loops'],
  ['replies', 'counts of the replies that the address has had'],
  ['form', "forms' memory of submissions, and every visitor's unsent steps"],
  ['api-tokens', 'API tokens that name the address or its conversation'],
]);

function listing({ records, threads, traces }: Erasure, showsAccounts: boolean): string[] {
  const shown = (cell: string): string[] => (showsAccounts ? [cell] : []);
  const recordRows = records.map(({ id, account, type, state, why, isOthers, from, subject }) => {
    const reason = reasons[why] + (isOthers ? " (other people's mail)" : '');
    return [id, ...shown(account), type, state, reason, from, subject.slice(0, 60)];
  });
  const threadRows = threads.map(({ id, account, isKept }) => [
    id,
    ...shown(account),
    isKept ? 'goes on without the address' : 'is removed',
  ]);
  const traceRows = traces.map(({ kind, count }) => [
    count,
    traceNames.get(kind) ?? `bookkeeping of the kind '${kind}'`,
  ]);
  const tables = [
    [['ID', ...shown('ACCOUNT'), 'TYPE', 'STATE', 'WHY', 'FROM', 'SUBJECT'], ...recordRows],
    [['THREAD', ...shown('ACCOUNT'), 'OUTCOME'], ...threadRows],
    [['COUNT', 'OTHER TRACES'], ...traceRows],
  ];
  return tables.filter((rows) => rows.length > 1).map((rows) => `${table(rows)}\n`);
}

function summary({ dryRun, records, threads, traces }: Erasure): string {
  const others = records.filter(({ isOthers }) => isOthers).length;
  const traceCount = traces.reduce((sum, { count }) => sum + count, 0);
  if (records.length + threads.length + traceCount === 0) return 'Nothing is stored of that address.';
  const what = `${plural(records.length, 'record')} (${others} of other people), the address's part in ${plural(threads.length, 'thread')}, and ${plural(traceCount, 'other trace')}`;
  return dryRun ? `This would erase ${what}. Nothing was changed.` : `Erased ${what}.`;
}

export async function erase(address: string, options: Options): Promise<void> {
  const { account, dryRun = false } = options;
  if (!isAddress(address)) throw new InputError(address, "is not an address. Write one such as 'ann@example.com'.");
  await withStore(
    options,
    async (store, _settings, accounts) => {
      const erasure = await erasePerson(store, accounts, address, { account, dryRun });
      if (!dryRun) await finishErasures(store, { waits: true });
      if (options.json) return printJson(erasure);
      const lines = [...(dryRun ? listing(erasure, hasSeveral(accounts)) : []), summary(erasure), ...erasure.unreached];
      await print(lines.join('\n'));
    },
    { readOnly: dryRun },
  );
}
