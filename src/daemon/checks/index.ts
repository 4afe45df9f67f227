import { configuredAccounts } from '../../accounts/configured.js';
import { Directory } from '../../accounts/directory.js';
import { misspeltAccounts } from '../../accounts/misspelt.js';
import { ConfigError, errorText } from '../../base/errors.js';
import { secretBlanker } from '../../base/secrets.js';
import { Semaphore } from '../../base/semaphore.js';
import { suggest } from '../../base/validation.js';
import { plural } from '../../base/words.js';
import { checkRoom } from '../../forms/handlers.js';
import type { FormSettings } from '../../forms/settings.js';
import { weakTokens } from '../../http/weak-tokens.js';
import type { SpamSettings } from '../../inbound/screens/spam/settings.js';
import { ping } from '../../inbound/screens/spam/spamd.js';
import { loadTemplates, type Templates } from '../../outbound/templates/index.js';
import type { FetchAccount } from '../../sources/services.js';
import { loadApplication } from '../application.js';
import { loadRoutes } from '../config/load.js';
import type { Settings } from '../config/schema.js';
import { settingsWarnings } from '../config/warnings.js';
import { type Check, checksOf, storedAccountChecks, topLevelChecks } from './accounts.js';
import { checkBodies } from './bodies.js';
import { type Finding, failure, type Outcome, ok, warning } from './finding.js';
import { tryPorts } from './ports.js';
import type { TrialStore } from './store.js';

async function checkTemplates(templates: Promise<Templates>): Promise<Outcome> {
  return ok(plural((await templates).names.length, 'template'));
}

async function checkRoutes(settings: Settings, templates: Promise<Templates>, trial: TrialStore): Promise<Outcome> {
  const isWhole = await templates.then(Boolean, () => false);
  const routes = isWhole ? (await loadApplication(settings)).routes : await loadRoutes(settings);
  const { table } = routes;
  const configured = configuredAccounts(settings);
  if (misspeltAccounts(routes, configured).length > 0) {
    const all = await trial.read((store) => new Directory(settings, store.registry).refresh(), undefined);
    const misspelt = misspeltAccounts(routes, all?.list() ?? configured);
    if (misspelt.length > 0) return warning(misspelt.join('\n'));
  }
  const hasSources = configured.some(({ sources }) => Object.keys(sources).length > 0);
  if (table.length > 0 || !hasSources) return ok(plural(table.length, 'route'));
  return warning("There are none, so every message will be unrouted. Set 'routes' to a file that defines some.");
}

async function checkStore(settings: Settings, trial: TrialStore): Promise<Outcome> {
  const { redis, dataDir, bodies } = settings;
  const store = await trial.open();
  if (!store) return ok(`a private Redis will be started in ${dataDir}`);
  const refusal = await store.provenance.refusal();
  if (refusal) throw refusal;
  // Older mail may have its bodies where an earlier setting put them.
  const older = bodies ? undefined : await checkBodies(settings, trial);
  if (older?.result === 'failed') return older;
  const doubt = await store.provenance.doubt();
  if (doubt) return warning(`The store was ${doubt.kind}. Run \`mailyard settle\` to see what that means.`);
  if (store.warnings.length > 0)
    return warning(store.warnings.map(({ problem, hint }) => `${problem} ${hint}`).join('\n'));
  return ok(redis ? 'Redis answers, and keeps what it is given' : `the private Redis in ${dataDir}`);
}

async function checkForm(
  name: string,
  form: FormSettings,
  settings: Settings,
  templates: Promise<Templates>,
): Promise<Outcome> {
  checkRoom(name, form, settings);
  const { template } = form;
  // Templates that cannot be loaded have a finding of their own.
  const names = template && (await templates.catch(() => undefined))?.names;
  if (template && names && !names.includes(template)) {
    throw new ConfigError(`There is no template '${template}'. ${suggest(template, names)}`);
  }
  return ok(
    settings.http ? `is served at /forms/${name}` : "has no page, since 'http' is not set; only submit() reaches it",
  );
}

async function checkSpam(spam: SpamSettings): Promise<Outcome> {
  const spamd = `spamd at ${spam.host}:${spam.port}`;
  try {
    await ping(spam);
    return ok(`${spamd} answers`);
  } catch (error) {
    const effect = spam.whenAway === 'wait' ? 'every message will wait' : 'messages will pass unscored';
    const problem = `${spamd} is away (${errorText(error)}), so ${effect}. Start it, or correct spam.host and spam.port.`;
    return spam.whenAway === 'wait' ? failure(problem) : warning(problem);
  }
}

/** So many servers are tried at once, since a provider may take a burst of logins for an attack. */
const maxAtOnce = 8;

/**
 * Checks every part, or only one account, and changes nothing. The promises are in display order, and never reject. One
 * resolves to undefined when it has nothing to say.
 */
export function startChecks(
  settings: Settings,
  trial: TrialStore,
  only?: FetchAccount,
): Promise<Finding | undefined>[] {
  const { forms, http, spam } = settings;
  const blank = secretBlanker(settings, only);
  const find = async (name: string, checking: Promise<Outcome>): Promise<Finding> => {
    const outcome = await checking.catch(failure);
    return { name, ...outcome, detail: blank(outcome.detail) };
  };
  const ports = trial.daemons().then((daemons) => tryPorts(settings, daemons));
  const checkPort = async (key: string): Promise<Outcome> => (await ports).get(key) ?? ok('has nothing to serve');
  const checking = { settings, trial, checkPort };
  const turns = new Semaphore(maxAtOnce);
  const start = (checks: Check[]): Promise<Finding>[] =>
    [...new Map(checks)].map(([key, run]) => find(key, turns.run(run)));
  if (only) return start(checksOf(only, checking));

  const templates = loadTemplates(settings);
  const ofAccounts = configuredAccounts(settings).flatMap((account) => checksOf(account, checking));
  return [
    find('routes', checkRoutes(settings, templates, trial)),
    find('templates', checkTemplates(templates)),
    find('store', checkStore(settings, trial)),
    ...(settings.bodies ? [find('bodies', checkBodies(settings, trial))] : []),
    ...start([...ofAccounts, ...topLevelChecks(checking)]),
    ...storedAccountChecks(checking),
    ...(http ? [find('http', checkPort('http'))] : []),
    ...(http?.public ? [find('http.public', checkPort('http.public'))] : []),
    ...Object.entries(forms).map(([name, form]) => find(`forms.${name}`, checkForm(name, form, settings, templates))),
    ...(spam ? [find('spam', checkSpam(spam))] : []),
    ...[...weakTokens(settings), ...settingsWarnings(settings)].map(({ key, advice }) =>
      find(key, Promise.resolve(warning(advice))),
    ),
  ];
}
