import { ConfigError, errorText } from '../base/errors.js';
import type { Part } from '../base/part.js';
import { keyOf } from '../outbound/account.js';
import { forAccount } from '../outbound/services.js';
import type { FetchServices, SourceServices } from './services.js';
import type { ListenerSettings } from './settings.js';
import type { Listener } from './source.js';

async function listen(
  name: string,
  source: ListenerSettings,
  { account, settings, accept, log }: SourceServices,
): Promise<Listener> {
  const { SmtpListener } = await import('./smtp/index.js');
  try {
    const listener = new SmtpListener(source, {
      accept: async (arrivals) => void (await accept(name, arrivals, account)),
      log: log.child({ source: name }),
      maxSize: settings.limits.size,
    });
    await listener.listen();
    return listener;
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    const hint = !syscall
      ? "See that 'key' is the private key of 'cert'."
      : code === 'EACCES'
        ? 'Choose a port above 1023, or give the daemon CAP_NET_BIND_SERVICE.'
        : 'Choose another host or port.';
    throw new ConfigError(
      `${keyOf(account, `sources.${name}`)}: cannot listen on ${source.host}:${source.port} (${errorText(error)}). ${hint}`,
    );
  }
}

/** Opens the port of each SMTP and LMTP source. HTTP sources share the port of `http`. */
export async function startListening(services: FetchServices, hasHttp: boolean): Promise<Part> {
  const sources = services.accounts
    .list()
    .flatMap((account) => Object.entries(account.sources).map(([name, source]) => ({ account, name, source })));
  const listeners: Listener[] = [];
  const stop = async (grace: number): Promise<void> => void (await Promise.all(listeners.map((it) => it.stop(grace))));
  try {
    for (const { account, name, source } of sources) {
      if (source.type === 'smtp' || source.type === 'lmtp')
        listeners.push(await listen(name, source, forAccount(services, account)));
      if (source.type === 'http' && !hasHttp) {
        throw new ConfigError(
          `${keyOf(account, `sources.${name}`)}: an HTTP source needs the HTTP server. Add http: { port: 8025 } to the configuration.`,
        );
      }
    }
  } catch (error) {
    await stop(0);
    throw error;
  }
  return { stop };
}
