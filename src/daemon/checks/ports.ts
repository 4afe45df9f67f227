import { once } from 'node:events';
import { createServer, type Server } from 'node:net';
import { hostname } from 'node:os';
import { configuredAccounts } from '../../accounts/configured.js';
import { ConfigError, errorText } from '../../base/errors.js';
import type { Role } from '../../base/part.js';
import { keyOf } from '../../outbound/account.js';
import type { DaemonInfo } from '../../store/leases/heartbeat.js';
import type { Settings } from '../config/schema.js';
import { failure, type Outcome, ok, warning } from './finding.js';

/** A port that a daemon opens. */
interface Port {
  /** Its section of the configuration. */
  key: string;
  host: string;
  port: number;
  /** The role that opens it, unless every daemon does. */
  role?: Role;
}

function portsOf(settings: Settings): Port[] {
  const { http } = settings;
  const sources = configuredAccounts(settings).flatMap((account) =>
    Object.entries(account.sources).map(([name, source]) => ({ key: keyOf(account, `sources.${name}`), source })),
  );
  const ports: Port[] = http ? [{ key: 'http', host: http.host, port: http.port }] : [];
  if (http?.public) ports.push({ key: 'http.public', ...http.public, role: 'http' });
  for (const { key, source } of sources) {
    if ('domains' in source) ports.push({ key, host: source.host, port: source.port, role: 'fetch' });
  }
  return ports;
}

/** The store does not list a daemon's ports, so any daemon on this machine with the port's role counts as its holder. */
function holderOf({ role }: Port, daemons: DaemonInfo[]): DaemonInfo | undefined {
  return daemons.find(({ host, roles }) => host === hostname() && (!role || roles.includes(role)));
}

function refused(wanted: Port, error: NodeJS.ErrnoException, daemons: DaemonInfo[] | undefined): Outcome {
  const { key, host, port } = wanted;
  const place = `${host}:${port}`;
  if (error.code === 'EACCES') {
    return warning(
      `This user may not listen on ${place}. Give the daemon CAP_NET_BIND_SERVICE, or choose a port above 1023.`,
    );
  }
  if (error.code !== 'EADDRINUSE') {
    return failure(
      new ConfigError(
        `Cannot listen on ${place} (${errorText(error)}). Set ${key}.host to an address of this machine.`,
      ),
    );
  }
  if (!daemons) return warning(`${place} is in use. Unless your daemon holds it, choose another ${key}.port.`);
  const holder = holderOf(wanted, daemons);
  if (holder) return ok(`${place} is in use, and this project's daemon is running here (pid ${holder.pid})`);
  return failure(new ConfigError(`${place} is in use. Stop what holds it, or choose another ${key}.port.`));
}

/**
 * Opens the configured ports for a moment, all together as a daemon would, and gives the outcome of each by its key.
 * `daemons` is undefined when the store cannot say which are running.
 */
export async function tryPorts(settings: Settings, daemons: DaemonInfo[] | undefined): Promise<Map<string, Outcome>> {
  const outcomes = new Map<string, Outcome>();
  const opened: Server[] = [];
  for (const wanted of portsOf(settings)) {
    const { key, host, port } = wanted;
    const server = createServer((socket) => socket.destroy());
    try {
      await once(server.listen(port, host), 'listening');
      opened.push(server);
      outcomes.set(key, ok(`${host}:${port} is free`));
    } catch (error) {
      outcomes.set(key, refused(wanted, error as NodeJS.ErrnoException, daemons));
    }
  }
  for (const server of opened) server.close();
  return outcomes;
}
