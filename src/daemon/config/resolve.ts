import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { resolveConfigured } from '../../accounts/configured.js';
import { readKeyFiles } from '../../accounts/files.js';
import { ConfigError, InputError } from '../../base/errors.js';
import { pathFrom } from '../../base/paths.js';
import { examine } from '../../base/validation.js';
import { defaultDataDir } from './data-dir.js';
import { type Settings, schema } from './schema.js';

/**
 * Checks a configuration. Its paths are relative to `file`, or to the working directory when it came from no file.
 * Throws a ConfigError that names the file, the key and the fix.
 */
export function resolveSettings(config: unknown, file?: string): Settings {
  const refuse = (problems: InputError[]): ConfigError =>
    new ConfigError(problems.map(({ message }) => `${file ?? 'The configuration'}: ${message}`).join('\n'));
  const result = examine(schema, config);
  if ('problems' in result) throw refuse(result.problems);

  const base = file ? dirname(resolve(file)) : process.cwd();
  const { dataDir, templates, routes } = result.value;
  const settings: Settings = {
    ...result.value,
    dataDir: dataDir ? pathFrom(base, dataDir) : defaultDataDir(result.value, file),
    configFile: file && resolve(file),
    templates: pathFrom(base, templates ?? (file ? 'templates' : 'config/templates')),
    routes: typeof routes === 'string' ? pathFrom(base, routes) : routes,
  };
  try {
    if (templates) mustExist('templates', settings.templates);
    if (typeof settings.routes === 'string') mustExist('routes', settings.routes);
    checkAddress(settings);
    resolveConfigured(settings, base);
    readKeyFiles('redis', settings.redis, base);
    if (settings.bodies?.type === 'files' && settings.bodies.path)
      settings.bodies.path = pathFrom(base, settings.bodies.path);
  } catch (error) {
    throw error instanceof InputError ? refuse([error]) : error;
  }
  return settings;
}

function mustExist(key: string, path: string): void {
  if (!existsSync(path)) throw new InputError(key, `${path} does not exist. Create it, or correct the path.`);
}

/** The top-level account may be left out when there are others, unless something needs it. */
function checkAddress(settings: Settings): void {
  const { address, accounts, secretKeys, privateNetworks, sources, forms, aliases, forwarders, saveSent } = settings;
  const hasOthers = accounts ?? secretKeys ?? privateNetworks ?? settings.connect;
  const isUsed = saveSent || [sources, forms, aliases, forwarders].some((each) => Object.keys(each).length > 0);
  if (!address && (isUsed || !hasOthers)) throw new InputError('address', 'is missing: give it a value');
}
