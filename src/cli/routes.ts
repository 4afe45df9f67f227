import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Directory } from '../accounts/directory.js';
import { errorText, InputError } from '../base/errors.js';
import { loadApplication } from '../daemon/application.js';
import { loadSettings } from '../daemon/config/load.js';
import type { Settings } from '../daemon/config/schema.js';
import { type Plan, routeMessage } from '../inbound/plan.js';
import { identify } from '../message/identity.js';
import { requireAccount } from '../outbound/account.js';
import type { Routes } from '../routing/routes.js';
import { recordArrival } from '../sources/accept.js';
import { previewMessage, storedCopiesOf } from '../sources/preview.js';
import type { MessageRecord } from '../store/records/record.js';
import type { ThreadStore } from '../store/records/reply-token.js';
import { accountIdOf, defaultAccount } from '../store/scope.js';
import type { Store } from '../store/store.js';
import { tokensAmong } from '../threads/token.js';
import { CommandError, exitCodes } from './exit.js';
import { readMessage } from './mbox.js';
import { print, printJson, table } from './output.js';
import type { ReplayOptions } from './replay.js';

type Options = ReplayOptions & { source?: string; routes?: string; replay?: boolean };

const nothing = async (): Promise<undefined> => undefined;
const noThreads: ThreadStore = {
  findToken: nothing,
  findTokenOfMail: nothing,
  findThread: nothing,
  findThreadsOf: async () => [],
  spend: async () => false,
};

/**
 * A message that answers nothing can be routed without a store, so a missing or unavailable store is skipped unless
 * `isNeeded`.
 */
async function openStore(settings: Settings, isNeeded: boolean): Promise<Store | undefined> {
  if (!isNeeded && !settings.redis && !existsSync(join(settings.dataDir, 'redis'))) return undefined;
  const { Store } = await import('../store/store.js');
  return Store.open(settings, { readOnly: true }).catch((error) => {
    if (isNeeded) throw error;
    console.error(
      `The store cannot be asked for the message's envelope, so only its headers count. ${errorText(error)}`,
    );
    return undefined;
  });
}

/**
 * Returns a record for the message in a file. The stored record is preferred, since it has the envelope and the source.
 */
async function inFile(raw: Buffer, accounts: Directory, { account }: Options, store?: Store): Promise<MessageRecord> {
  const [stored, ...others] = store ? await storedCopiesOf(raw, store, account) : [];
  if (!stored) {
    const { id, sources } = await requireAccount(accounts, account ?? defaultAccount);
    return recordArrival(Object.keys(sources)[0] ?? 'stdin', { raw }, { account: id });
  }
  const more = others.length > 0 ? ` For another copy, give its id: ${others.map(({ id }) => id).join(', ')}.` : '';
  console.error(`It is stored as ${stored.id}, so its envelope and its source are taken from there.${more}`);
  return stored;
}

/** `name` is a file, or else the id of a stored message. */
async function planFor(
  name: string,
  routes: Routes,
  settings: Settings,
  options: Options,
): Promise<Plan & { kind: string }> {
  const isId = /^[\da-f]{24}$/.test(name) && !existsSync(name);
  const given = isId ? undefined : await readMessage(name, settings.limits);
  const { ancestors = [], people = [], deliveredTo = [] } = given ? identify(given) : {};
  const store = await openStore(
    settings,
    isId || ancestors.length > 0 || tokensAmong([...people, ...deliveredTo], []).length > 0,
  );
  try {
    const accounts = new Directory(settings, store?.registry);
    const found = given ? await inFile(given, accounts, options, store) : await store?.messages.get(name);
    const raw = given ?? (await store?.messages.raw(name));
    if (!found || !raw)
      throw new InputError('', `The store has no message ${name}. \`mailyard messages list\` shows the ids.`);
    if (found.form)
      throw new InputError('', `That is a submission. It goes to the form '${found.form}', and to no route.`);
    const account = await requireAccount(accounts, options.account ?? accountIdOf(found));
    const record = { ...found, account: account.id, source: options.source ?? found.source };
    const message = await previewMessage(record, raw, settings, account.forwarders);
    const planning = { routes, threads: store?.of(account.id).threads ?? noThreads, account };
    return { ...(await routeMessage(message, record, planning)), kind: message.kind };
  } finally {
    await store?.close();
  }
}

async function explain(plan: Plan & { kind: string }, json?: boolean): Promise<void> {
  const matches = plan.matches.map(({ route, ...found }) => ({ route: route.name, ...found }));
  if (json) return printJson({ kind: plan.kind, matches, misses: plan.misses() });
  const lines = [
    ...plan.misses().map(({ route, reason }) => `no     ${route}\n         ${reason}`),
    ...matches.map(({ route, ...found }) => `match  ${route}\n         ${JSON.stringify(found)}`),
  ];
  if (matches.length === 0)
    lines.push(`No route matches: the message would be ${plan.kind === 'normal' ? 'unrouted' : 'ignored'}.`);
  return print(lines.join('\n'));
}

export async function routes(file: string | undefined, options: Options): Promise<void> {
  const settings = await loadSettings(options.config);
  if (options.routes !== undefined && !existsSync(options.routes))
    throw new CommandError(`--routes: there is no file ${options.routes}.`, exitCodes.usage);
  const { routes } = await loadApplication(
    options.routes ? { ...settings, routes: resolve(options.routes) } : settings,
  );
  if (options.replay) {
    if (file === undefined) return (await import('./replay.js')).replay(routes, options);
    throw new CommandError(
      `--replay tries the stored mail. For other routes, write --routes ${file}.`,
      exitCodes.usage,
    );
  }
  if (options.since !== undefined) throw new CommandError('--since needs --replay.', exitCodes.usage);
  if (file !== undefined) return explain(await planFor(file, routes, settings, options), options.json);
  if (options.account !== undefined)
    throw new CommandError('All accounts share the routes. With --account, give a message to try.', exitCodes.usage);
  const names = [...routes.table, ...routes.deliveries, ...(routes.accountChange ? [routes.accountChange] : [])].map(
    ({ name }) => name,
  );
  if (options.json) return printJson(names);
  return print(names.length > 0 ? table(names.map((name, index) => [index + 1, name])) : 'There are no routes.');
}
