import { randomUUID } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { Redis } from 'ioredis';
import { until } from '../test/faults/site.js';
import { commandFile, configFile, createProject, routesFile } from '../test/support/command.js';
import { startDovecot } from '../test/support/dovecot.js';
import { letter } from '../test/support/letters.js';
import { freePort } from '../test/support/ports.js';
import { startProxy } from '../test/support/proxy.js';
import { startRedis } from '../test/support/redis.js';
import { type Runner, run } from './contestants.js';
import { startSink } from './sink.js';

/** Milliseconds on the monotonic clock, which all processes of a machine share. */
export const now = (): number => Number(process.hrtime.bigint()) / 1e6;

const routes = routesFile(`on.default().handle(async ({ account, reply }) => {
  const text = 'Ran at ' + Number(process.hrtime.bigint()) / 1e6;
  if (account.data?.delay) await new Promise((resolve) => setTimeout(resolve, account.data.delay));
  reply({ text });
});`);

const dovecotLimits = `
default_process_limit = 5000
default_client_limit = 8000
service imap {
  process_limit = 5000
}
service imap-login {
  service_count = 0
  process_limit = 4
  vsz_limit = 2G
}`;

/** So many accounts are reached without TLS through a proxy, which sees the server's notices. */
const watchedCount = 5;

export interface Reply {
  from: string;
  /** When its handler began, by `now()`. */
  ranAt: number;
}

export type Fleet = Awaited<ReturnType<typeof startFleet>>;

/** Dovecot, Redis and a relay for many accounts. No daemon runs and no account is added until the caller says so. */
export async function startFleet(count: number) {
  const ids = Array.from({ length: count }, (_, number) => `box${number}`);
  const token = randomUUID();
  /** Emits 'notice ID' and 'reply SENDER'. */
  const events = new EventEmitter();
  /** The account that each sender wrote to. */
  const asked = new Map<string, string>();
  const replies = new Map<string, Reply[]>();
  const ports: number[] = [];

  const dovecot = await startDovecot({ config: dovecotLimits, uid: 60_000 });
  const redis = await startRedis({ args: ['--appendfsync', 'always'] });
  const client = new Redis(redis.url);
  const sink = await startSink({
    onData() {
      const { to, raw } = sink.received.pop()!;
      const [sender, text] = [to.join(), String(raw)];
      const reply = { from: /^From: .*?(\w+)@/m.exec(text)![1]!, ranAt: Number(/Ran at ([\d.]+)/.exec(text)![1]) };
      replies.set(sender, [...(replies.get(sender) ?? []), reply]);
      events.emit(`reply ${sender}`, reply.ranAt);
    },
  });
  const watched = ids.slice(0, watchedCount);
  const proxies = await Promise.all(
    watched.map((id) =>
      startProxy(dovecot.ports.imap, {
        onData: (from, chunk) => from === 'server' && chunk.includes(' EXISTS') && events.emit(`notice ${id}`, now()),
      }),
    ),
  );

  /** Calls the API of the daemon that was started last. */
  async function call(method: string, path: string, body?: object): Promise<any> {
    const response = await fetch(`http://127.0.0.1:${ports.at(-1)}/api${path}`, {
      method,
      headers: { authorization: `Bearer ${token}`, ...(body && { 'content-type': 'application/json' }) },
      body: JSON.stringify(body),
    });
    const text = await response.text();
    if (!response.ok) throw new Error(`${method} ${path} gave ${response.status}: ${text}`);
    return text && JSON.parse(text);
  }

  return {
    ids,
    watched,
    events,
    asked,
    replies,
    dovecot,
    call,
    async startDaemon(): Promise<Runner> {
      ports.push(await freePort());
      const config = configFile({
        address: undefined,
        redis: redis.url,
        http: { port: ports.at(-1), token },
        secretKeys: [token],
        privateNetworks: ['127.0.0.1'],
      });
      const { dir } = createProject({ 'config/mailyard.config.ts': config, 'config/routes.ts': routes });
      const daemon = run([commandFile, 'start'], dir, redis.url);
      await until('the daemon to listen', () => call('GET', '/accounts'));
      return daemon;
    },
    /** `delay` is how many milliseconds the account's handler takes. `source` has further keys of its mailbox. */
    add(id: string, { delay, source }: { delay?: number; source?: object } = {}): Promise<unknown> {
      const proxy = proxies[watched.indexOf(id)];
      const line = proxy
        ? { port: proxy.port, tls: 'none' }
        : { port: dovecot.ports.imaps, tls: 'implicit', ca: dovecot.ca };
      const auth = { user: id, pass: dovecot.password };
      return call('PUT', `/accounts/${id}`, {
        address: `${id}@example.com`,
        sources: { inbox: { type: 'imap', host: '127.0.0.1', ...line, auth, ...source } },
        transport: { type: 'smtp', host: '127.0.0.1', port: sink.port, tls: 'none' },
        data: { delay },
      });
    },
    /** Delivers a message from a sender of its own, and returns her address. */
    write(id: string): string {
      const sender = `sender${asked.size}@example.org`;
      asked.set(sender, id);
      dovecot.deliver(id, letter({ From: sender, To: `${id}@example.com` }, 'A line of text.\r\n'.repeat(100)));
      return sender;
    },
    /** The id of the daemon that fetches for each account. One that has let go has a minus before its id. */
    holders: (): Promise<(string | null)[]> =>
      Promise.all(ids.map((id) => client.hget(`{mailyard}:${id}/leases`, 'inbox'))),
    async stop(): Promise<void> {
      client.disconnect();
      await Promise.all([redis.kill(), ...[dovecot, sink, ...proxies].map((server) => server.stop())]);
    },
  };
}
