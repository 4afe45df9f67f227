import { AccountManager } from '../accounts/manager.js';
import { removedWithMail } from '../accounts/overview.js';
import { type AccountView, describeServer } from '../accounts/view.js';
import { InputError } from '../base/errors.js';
import { decodeText } from '../base/text-file.js';
import type { Limits } from '../message/limits.js';
import { UnknownAccountError } from '../outbound/account.js';
import { CommandError, exitCodes } from './exit.js';
import { readInput } from './input.js';
import { print, printJson, table } from './output.js';
import { type GlobalOptions, readingStore, withStore } from './store.js';

type Options = GlobalOptions & { json?: boolean };

function accountTable(accounts: AccountView[]): string {
  const rows = accounts.map(({ id, address, state, problem }) => [id, address, state, problem]);
  return table([
    ['ACCOUNT', 'ADDRESS', 'STATE', ...(accounts.some(({ problem }) => problem) ? ['PROBLEM'] : [])],
    ...rows,
  ]);
}

export async function list(options: Options & { state?: string }): Promise<void> {
  const [all, removed] = await readingStore(options, (store, _settings, accounts) =>
    Promise.all([
      new AccountManager(store, accounts).list(),
      options.json || options.state ? [] : removedWithMail(store),
    ]),
  );
  const found = all.filter(({ state }) => !options.state || state === options.state);
  if (options.json) for (const account of found) await printJson(account);
  else await print(found.length > 0 ? accountTable(found) : `No account is ${options.state ?? 'set up'}.`);
  if (removed.length > 0)
    await print(
      `\nRemoved, with mail still stored: ${removed.join(', ')}. \`mailyard accounts remove ID --purge\` deletes it.`,
    );
}

function describe(account: AccountView): string {
  const { id, address, aliases, state, problem, sources, transport, dkim, saveSent, data, configured } = account;
  const facts = [
    ['ID', id],
    ['Address', address],
    ['Aliases', aliases.join(', ')],
    ['State', state],
    ['Problem', problem],
    ['Defined', configured ? 'in the configuration' : 'at run time'],
    ...Object.entries(sources).map(([name, source]) => ['Source', `${name}: ${describeServer(source)}`]),
    ['Transport', describeServer(transport)],
    ['DKIM', dkim && `${dkim.selector}._domainkey.${dkim.domain}`],
    ['Sent copies', saveSent && `at the source ${saveSent.source}`],
    ['Data', JSON.stringify(data)],
  ];
  return table(facts.filter(([, value]) => value));
}

const report = (account: AccountView, { json }: Options): Promise<void> =>
  json ? printJson(account) : print(describe(account));

export async function show(id: string, options: Options): Promise<void> {
  const account = await readingStore(options, (store, _settings, accounts) =>
    new AccountManager(store, accounts).get(id),
  );
  if (!account) throw new UnknownAccountError(id);
  await report(account, options);
}

/** No error repeats what was given, since that may hold a password. */
async function readKeys(file: string, limits: Limits): Promise<object> {
  if (file.trimStart().startsWith('{') || (file === '-' && process.stdin.isTTY)) {
    const advice = "Give the keys as JSON in a file, or pipe them in. Other users can read a command's arguments.";
    throw new CommandError(advice, exitCodes.usage);
  }
  const name = file === '-' ? 'Standard input' : file;
  const text = decodeText(await readInput(file, limits), name);
  try {
    const keys: unknown = JSON.parse(text);
    if (typeof keys === 'object' && keys && !Array.isArray(keys)) return keys;
  } catch {}
  throw new InputError('', `${name} is not a JSON object, such as {"address": "ann@example.com"}.`);
}

function change(
  options: Options,
  work: (manager: AccountManager, limits: Limits) => Promise<AccountView>,
): Promise<void> {
  return withStore(options, async (store, { limits }, accounts) =>
    report(await work(new AccountManager(store, accounts), limits), options),
  );
}

export const set = (id: string, file: string, options: Options): Promise<void> =>
  change(options, async (manager, limits) => (await manager.put(id, await readKeys(file, limits))).account);

export const update = (id: string, file: string, options: Options): Promise<void> =>
  change(options, async (manager, limits) => manager.update(id, await readKeys(file, limits)));

export const pause = (id: string, options: Options): Promise<void> =>
  change(options, (manager) => manager.update(id, { paused: true }));

export const resume = (id: string, options: Options): Promise<void> =>
  change(options, (manager) => manager.update(id, { paused: false }));

export async function remove(id: string, options: GlobalOptions & { purge?: boolean }): Promise<void> {
  const { purge } = options;
  const wasThere = await withStore(options, (store, _settings, accounts) =>
    new AccountManager(store, accounts).remove(id, { purge }),
  );
  if (!wasThere) throw new UnknownAccountError(id);
  await print(
    purge
      ? `Removed the account ${id}, and all that was stored of it.`
      : `Removed the account ${id}, and cancelled its queued mail. Its stored mail stays until it expires, or until you repeat this with --purge.`,
  );
}
