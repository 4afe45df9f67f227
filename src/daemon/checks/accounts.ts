import { createPrivateKey, X509Certificate } from 'node:crypto';
import { Directory } from '../../accounts/directory.js';
import { countByState, readStandings } from '../../accounts/overview.js';
import { ConfigError } from '../../base/errors.js';
import { plural } from '../../base/words.js';
import { keyOf } from '../../outbound/account.js';
import { openMailboxes } from '../../sources/mailboxes.js';
import { checkFiling } from '../../sources/sent-copies/index.js';
import { sentFolderSource } from '../../sources/sent-folder/source.js';
import type { FetchAccount } from '../../sources/services.js';
import type { ListenerSettings, SourceSettings } from '../../sources/settings.js';
import { countStaleLogins, findMissingKey } from '../../store/accounts/reseal.js';
import { defaultAccount, scoped } from '../../store/scope.js';
import type { Store } from '../../store/store.js';
import type { Settings } from '../config/schema.js';
import { type Finding, failure, type Outcome, ok, warning } from './finding.js';
import type { TrialStore } from './store.js';
import { checkTransport } from './transport.js';

/** A check that has not started yet, with the key that it is about. */
export type Check = [key: string, run: () => Promise<Outcome>];

export interface Checking {
  settings: Settings;
  trial: TrialStore;
  checkPort(key: string): Promise<Outcome>;
}

async function checkMailbox(name: string, account: FetchAccount, trial: TrialStore): Promise<Outcome> {
  const mailboxes = await openMailboxes(account, trial.refreshTokenStoreOf(account.id));
  const position = await trial.position(account.id, name, mailboxes);
  return ok((await mailboxes.get(name)?.check(position)) ?? 'fetches nothing');
}

function checkHttpSource(path: string, { http }: Settings): Outcome {
  if (http) return ok(`takes posts at /sources/${path}`);
  throw new ConfigError('An HTTP source needs the HTTP server. Add http: { port: 8025 } to the configuration.');
}

function checkCertificate({ tls, cert, key }: ListenerSettings): void {
  if (tls === 'none' || !cert || !key || new X509Certificate(cert).checkPrivateKey(createPrivateKey(key))) return;
  throw new ConfigError("'key' is not the private key of 'cert'. Give the two that belong together.");
}

/** A shared transport has the key of its owner, so it is the same check in every account that uses it. */
export function checksOf(account: FetchAccount, { settings, trial, checkPort }: Checking): Check[] {
  const { id, sources, transportOwner, saveSent, fault } = account;
  if (fault) return [[`accounts.${id}`, () => Promise.reject(fault)]];

  async function checkSource(name: string, source: SourceSettings): Promise<Outcome> {
    if (source.type === 'http') return checkHttpSource(scoped(id, name), settings);
    if (!('domains' in source)) return checkMailbox(name, account, trial);
    checkCertificate(source);
    return checkPort(keyOf(account, `sources.${name}`));
  }

  const checks = Object.entries(sources).map(
    ([name, source]): Check => [
      keyOf(account, name === sentFolderSource ? 'watchSent' : `sources.${name}`),
      () => checkSource(name, source),
    ],
  );
  checks.push([keyOf(transportOwner, 'transport'), () => checkTransport(account, trial)]);
  if (saveSent)
    checks.push([keyOf(account, 'saveSent'), () => checkFiling(account, trial.refreshTokenStoreOf(id)).then(ok)]);
  if (account.paused)
    checks.push([keyOf(account, 'paused'), async () => warning('Nothing is fetched or sent until the pause ends.')]);
  return checks;
}

/** Accounts that are added at run time may use the top-level transport, even when no account of the file does. */
export function topLevelChecks({ settings: { transport, address }, trial }: Checking): Check[] {
  const transportOwner = { id: defaultAccount, address };
  return transport ? [['transport', () => checkTransport({ transport, transportOwner }, trial)]] : [];
}

/** Sums up the accounts that were added at run time, and logs in to none of them. */
async function checkAdded(store: Store, settings: Settings): Promise<Finding | undefined> {
  const added = (await new Directory(settings, store.registry).refresh())
    .list()
    .filter(({ isConfigured }) => !isConfigured);
  if (added.length === 0) return undefined;
  const counts = countByState(await readStandings(store, added));
  const states = Object.entries(counts).flatMap(([state, count]) => (count > 0 ? [`${count} ${state}`] : []));
  const summary = `${added.length} added at run time: ${states.join(', ')}`;
  const advice = 'See `mailyard accounts list`, and try one with --account.';
  return {
    name: 'accounts',
    ...(counts.refused + counts.unreachable > 0 ? warning(`${summary}. ${advice}`) : ok(summary)),
  };
}

async function checkSealing(store: Store): Promise<Finding | undefined> {
  const missing = await findMissingKey(store);
  if (missing) return { name: 'secretKeys', ...failure(missing) };
  const count = await countStaleLogins(store);
  const advice = `An older key still seals ${plural(count, 'stored login')}. Keep that key in secretKeys until every daemon runs with the new one first, and this warning has gone.`;
  return count > 0 ? { name: 'secretKeys', ...warning(advice) } : undefined;
}

/** Each gives a finding only when it has something to say. A store that cannot be read has a finding of its own. */
export function storedAccountChecks({ settings, trial }: Checking): Promise<Finding | undefined>[] {
  return [trial.read((store) => checkAdded(store, settings), undefined), trial.read(checkSealing, undefined)];
}
