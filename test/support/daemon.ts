import { pino } from 'pino';
import { onTestFinished, vi } from 'vitest';
import { resolveSettings } from '../../src/daemon/config/resolve.js';
import type { Config } from '../../src/daemon/config/schema.js';
import { type DaemonOptions, startDaemon } from '../../src/daemon/daemon.js';
import type { Envelope } from '../../src/message/message.js';
import { accept } from '../../src/sources/accept.js';
import { Store } from '../../src/store/store.js';
import { tempDir } from './temp.js';

/**
 * A daemon in this process, stopped when the test ends. Unless `config` says otherwise it has a private Redis, the
 * preview transport and quick retries. `store` is a second connection, for looking at what the daemon did.
 */
export async function startTestDaemon(config: Partial<Config> = {}, options: Partial<DaemonOptions> = {}) {
  const settings = resolveSettings({
    address: 'postoffice@example.com',
    dataDir: tempDir(),
    transport: { type: 'preview' },
    stopTimeout: '2s',
    ...config,
    handlers: { backoff: '10ms', ...config.handlers },
    sending: { backoff: '10ms', ...config.sending },
  });
  const logs: any[] = [];
  const log = pino({ level: 'debug' }, { write: (line) => void logs.push(JSON.parse(line)) });
  const daemon = await startDaemon(settings, { log, ...options });
  const store = await Store.open(settings);
  onTestFinished(async () => {
    await daemon.stop();
    await store.close();
  });

  /** Resolves to the record once it has left the queue. */
  async function settled<Of extends { state: string }>(
    records: { get(id: string): Promise<Of | undefined> },
    id: string,
  ) {
    return vi.waitUntil(() => records.get(id).then((record) => record?.state !== 'queued' && record), {
      timeout: 30_000,
      interval: 10,
    });
  }

  /** Stores a message as a source would, and resolves to its id. */
  async function deliver(
    raw: string | Buffer,
    { account = 'default', source = 'test', envelope }: { account?: string; source?: string; envelope?: Envelope } = {},
  ) {
    const [accepted] = await accept(store, source, [{ raw: Buffer.from(raw), envelope }], log, {
      id: account,
      forwarders: settings.forwarders,
    });
    return accepted!.id;
  }

  return {
    daemon,
    store,
    settings,
    logs,
    deliver,
    message: (id: string) => settled(store.messages, id),
    mail: (id: string) => settled(store.mail, id),
    /** Stores a message, and resolves to its record once it has left the queue. */
    receive: async (...args: Parameters<typeof deliver>) => settled(store.messages, await deliver(...args)),
  };
}

/** The transport settings for a relay from `startSmtp`. */
export function relayAt({ port }: { port: number }) {
  return { type: 'smtp', host: '127.0.0.1', port, tls: 'none' } as const;
}
