import { createPrivateKey, X509Certificate } from 'node:crypto';
import { configuredAccounts } from '../../accounts/configured.js';
import { ConfigError, errorText } from '../../base/errors.js';
import { secretBlanker } from '../../base/secrets.js';
import { suggest } from '../../base/validation.js';
import { plural } from '../../base/words.js';
import { checkRoom } from '../../forms/handlers.js';
import type { FormSettings } from '../../forms/settings.js';
import { weakTokens } from '../../http/weak-tokens.js';
import type { SpamSettings } from '../../inbound/screens/spam/settings.js';
import { ping } from '../../inbound/screens/spam/spamd.js';
import { loadTemplates, type Templates } from '../../outbound/templates/index.js';
import { openMailboxes } from '../../sources/mailboxes.js';
import { checkFiling } from '../../sources/sent-copies/index.js';
import type { FetchAccount } from '../../sources/services.js';
import type { ListenerSettings, SourceSettings } from '../../sources/settings.js';
import { loadApplication } from '../application.js';
import { loadRoutes } from '../config/load.js';
import type { Settings } from '../config/schema.js';
import { settingsWarnings } from '../config/warnings.js';
import { checkBodies } from './bodies.js';
import { type Finding, failure, type Outcome, ok, warning } from './finding.js';
import { tryPorts } from './ports.js';
import type { TrialStore } from './store.js';
import { checkTransport } from './transport.js';

async function checkTemplates(templates: Promise<Templates>): Promise<Outcome> {
  return ok(plural((await templates).names.length, 'template'));
}

async function checkRoutes(settings: Settings, templates: Promise<Templates>): Promise<Outcome> {
  const isWhole = await templates.then(Boolean, () => false);
  const { table } = isWhole ? (await loadApplication(settings)).routes : await loadRoutes(settings);
  if (table.length > 0 || Object.keys(settings.sources).length === 0) return ok(plural(table.length, 'route'));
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

async function checkMailbox(name: string, { sources }: Settings, trial: TrialStore): Promise<Outcome> {
  const mailboxes = await openMailboxes({ id: 'default', sources }, trial.refreshTokenStoreOf('default'));
  const position = await trial.position(name, mailboxes);
  return ok((await mailboxes.get(name)?.check(position)) ?? 'fetches nothing');
}

function checkHttpSource(name: string, { http }: Settings): Outcome {
  if (http) return ok(`takes posts at /sources/${name}`);
  throw new ConfigError('An HTTP source needs the HTTP server. Add http: { port: 8025 } to the configuration.');
}

function checkCertificate({ tls, cert, key }: ListenerSettings): void {
  if (tls === 'none' || !cert || !key || new X509Certificate(cert).checkPrivateKey(createPrivateKey(key))) return;
  throw new ConfigError("'key' is not the private key of 'cert'. Give the two that belong together.");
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

/** Checks every part at once, and changes nothing. The promises are in display order, and never reject. */
export function startChecks(settings: Settings, trial: TrialStore): Promise<Finding>[] {
  const { sources, forms, http, spam, saveSent } = settings;
  const blank = secretBlanker(settings);
  const find = async (name: string, checking: Promise<Outcome>): Promise<Finding> => {
    const outcome = await checking.catch(failure);
    return { name, ...outcome, detail: blank(outcome.detail) };
  };
  const templates = loadTemplates(settings);
  const ports = trial.daemons().then((daemons) => tryPorts(settings, daemons));
  const checkPort = async (key: string): Promise<Outcome> => (await ports).get(key) ?? ok('has nothing to serve');

  async function checkSource(name: string, source: SourceSettings): Promise<Outcome> {
    if (source.type === 'http') return checkHttpSource(name, settings);
    if (!('domains' in source)) return checkMailbox(name, settings, trial);
    checkCertificate(source);
    return checkPort(`sources.${name}`);
  }

  return [
    find('routes', checkRoutes(settings, templates)),
    find('templates', checkTemplates(templates)),
    find('store', checkStore(settings, trial)),
    ...(settings.bodies ? [find('bodies', checkBodies(settings, trial))] : []),
    ...Object.entries(sources).map(([name, source]) => find(`sources.${name}`, checkSource(name, source))),
    find('transport', checkTransport(settings, trial)),
    ...(saveSent
      ? [
          find(
            'saveSent',
            checkFiling(configuredAccounts(settings)[0] as FetchAccount, trial.refreshTokenStoreOf('default')).then(ok),
          ),
        ]
      : []),
    ...(http ? [find('http', checkPort('http'))] : []),
    ...(http?.public ? [find('http.public', checkPort('http.public'))] : []),
    ...Object.entries(forms).map(([name, form]) => find(`forms.${name}`, checkForm(name, form, settings, templates))),
    ...(spam ? [find('spam', checkSpam(spam))] : []),
    ...[...weakTokens(settings), ...settingsWarnings(settings)].map(({ key, advice }) =>
      find(key, Promise.resolve(warning(advice))),
    ),
  ];
}
