import { createServer } from 'node:net';
import { join, relative, sep } from 'node:path';
import { configuredAccounts } from '../../accounts/configured.js';
import type { AccountSettings, AccountsSettings } from '../../accounts/settings.js';
import { ConfigError } from '../../base/errors.js';
import { findConfigFile, findProject } from '../../daemon/config/project.js';
import type { Settings } from '../../daemon/config/schema.js';
import { http } from '../../http/settings.js';
import type { SourceSettings } from '../../sources/settings.js';
import { scoped } from '../../store/scope.js';

export interface DevOptions {
  fetch?: boolean;
  send?: boolean;
  port?: number;
}

const loopback = '127.0.0.1';

function isFree(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const server = createServer().once('error', () => resolve(false));
    server.listen(port, loopback, () => server.close(() => resolve(true)));
  });
}

/** Production may read the same mailboxes, so nothing in them is ever flagged, moved or deleted. */
function sourcesOf(sources: Settings['sources'], dataDir: string, { fetch }: DevOptions): Settings['sources'] {
  const used = Object.entries(sources).filter(([, { type }]) => fetch || type === 'maildir');
  // Under 'keep' a first run would leave unread mail out, and that is the mail to develop with.
  const readOnly = (source: SourceSettings): SourceSettings => {
    if (source.type === 'pop3') return { backlog: 'all', ...source, after: 'keep' };
    return 'after' in source ? { backlog: 'unseen', ...source, after: 'keep' } : source;
  };
  // The samples from `init` are in the data folder, and should appear here even after `start` has marked them as read.
  const withSamples = (source: SourceSettings): SourceSettings =>
    source.type === 'maildir' && source.path.startsWith(dataDir + sep) ? { backlog: 'all', ...source } : source;
  return Object.fromEntries(used.map(([name, source]) => [name, readOnly(withSamples(source))]));
}

/**
 * Mail composed in the console can count as authenticated, as if a receiver had checked it.
 * Under `--fetch` the real sources are checked as in production. Otherwise composed mail may name any source, and no
 * DNS lookup is made.
 */
function authenticationOf(settings: Settings, { fetch }: DevOptions): Settings['authentication'] {
  const { authentication } = settings;
  if (!authentication) return undefined;
  const vouched = configuredAccounts(settings).flatMap(({ id, sources }) =>
    ['console', ...Object.keys(sources)]
      .filter((name) => !(fetch && Object.hasOwn(sources, name)))
      .map((name) => scoped(id, name)),
  );
  const receivers = Object.fromEntries(vouched.map((name) => [name, 'console.invalid']));
  return {
    receivers: { ...receivers, ...authentication.receivers },
    resolver: fetch ? authentication.resolver : async () => [],
  };
}

/** Each config file of a project has a development store of its own. */
function devFolder({ dataDir, configFile }: Settings): string {
  const project = findProject(configFile);
  const isUsual = !configFile || configFile === join(project, findConfigFile(project) ?? '');
  return join(dataDir, isUsual ? 'dev' : `dev-${relative(project, configFile).replaceAll(sep, '-')}`);
}

/** The user's settings, cut off from production: its store, its token, its mailboxes and its recipients. */
export async function devSettings(settings: Settings, options: DevOptions): Promise<Settings & AccountsSettings> {
  const { fetch, send } = options;
  const accounts = Object.entries(settings.accounts ?? {});
  const confine = (keys: AccountSettings): AccountSettings => ({
    ...keys,
    sources: sourcesOf(keys.sources, settings.dataDir, options),
    saveSent: undefined,
    watchSent: fetch ? keys.watchSent : undefined,
    transport: keys.transport && (send ? keys.transport : { type: 'preview' }),
  });
  const hasTransport = settings.transport || accounts.some(([, { transport }]) => transport);
  if (send && settings.address && !hasTransport)
    throw new ConfigError("--send needs a 'transport'. Add one to the configuration.");
  const local = http.parse({ host: loopback, port: settings.http?.port, hosts: settings.http?.hosts });
  return {
    ...settings,
    dataDir: devFolder(settings),
    redis: undefined,
    saveSent: undefined,
    watchSent: fetch ? settings.watchSent : undefined,
    bodies: settings.bodies && { type: 'files' },
    sources: sourcesOf(settings.sources, settings.dataDir, options),
    accounts: settings.accounts && Object.fromEntries(accounts.map(([id, keys]) => [id, confine(keys)])),
    confine,
    authentication: authenticationOf(settings, options),
    http: { ...local, port: options.port ?? ((await isFree(local.port)) ? local.port : 0) },
    ...(!send && { transport: { type: 'preview' }, intercept: undefined }),
    ...(!fetch && { spam: undefined }),
  };
}
