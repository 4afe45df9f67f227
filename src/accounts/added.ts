import { ConfigError, InputError } from '../base/errors.js';
import type { Network } from '../base/network.js';
import { validate } from '../base/validation.js';
import { sentMailboxOf } from '../sources/sent-copies/mailbox.js';
import type { FetchAccount } from '../sources/services.js';
import { defaultAccount } from '../store/scope.js';
import { accountFrom, resolveAccount, sharingTransport } from './configured.js';
import { fillClientSecret } from './connect/settings.js';
import { type AccountsSettings, accountSchema } from './settings.js';

// Whoever can add an account must not gain the machine with it. So such an account has only these types, names no file,
// and reaches only what its network allows.
const allowedTypes = { source: ['imap', 'pop3', 'graph'], transport: ['smtp', 'graph', 'preview'] };

const maxSources = 10;

/** The parts of an account that connect to a server, by their key. */
export function serversOf({
  sources,
  transport,
}: {
  sources?: object;
  transport?: unknown;
}): [key: string, server: Record<string, unknown>][] {
  const named = Object.entries(sources ?? {}).map(([name, source]): [string, unknown] => [`sources.${name}`, source]);
  return [...named, ['transport', transport] as const].flatMap(([key, server]) =>
    typeof server === 'object' && server ? [[key, Object(server)]] : [],
  );
}

function checkTypes(config: object): void {
  const servers = serversOf(config);
  for (const [key, { type, auth }] of servers) {
    const types = allowedTypes[key === 'transport' ? key : 'source'];
    if (typeof type !== 'string' || !types.includes(type)) {
      throw new InputError(`${key}.type`, `must be '${types.join("' or '")}' in an account that is added at run time`);
    }
    if (Object(auth).accessToken)
      throw new InputError(`${key}.auth.accessToken`, "cannot be stored: give 'pass' or 'oauth2'");
  }
  if (servers.filter(([key]) => key !== 'transport').length > maxSources)
    throw new InputError('sources', `give at most ${maxSources}`);
}

/** Makes the account that was added at run time with these keys. Throws an InputError that names the key at fault. */
export function addedAccount(id: string, config: object, settings: AccountsSettings, network: Network): FetchAccount {
  const sharesTransport = 'transport' in config && config.transport === defaultAccount;
  if (sharesTransport && !settings.transport)
    throw new InputError('transport', "is 'default', but the configuration has no top-level 'transport'");
  checkTypes(config);
  const keys = validate(accountSchema, sharesTransport ? { ...config, transport: undefined } : config);
  resolveAccount(keys);
  for (const [, server] of serversOf(keys)) {
    server.network = network;
    Object(Object(server.auth).oauth2).network = network;
    fillClientSecret(Object(server.auth).oauth2, settings.connect);
  }
  const own = accountFrom(id, settings.confine?.(keys) ?? keys, { isConfigured: false });
  const account = sharesTransport ? sharingTransport(own, settings) : own;
  try {
    sentMailboxOf(account);
  } catch (error) {
    throw error instanceof ConfigError ? new InputError('', error.message) : error;
  }
  return account;
}

/** Stands in for a stored account that cannot be used, so that its trouble is shown and stays its own. */
export function faultyAccount(id: string, address: string, fault: ConfigError): FetchAccount {
  return { ...accountFrom(id, accountSchema.parse({ address }), { isConfigured: false }), fault };
}
