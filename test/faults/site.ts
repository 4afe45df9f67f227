import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { pino } from 'pino';
import { resolveSettings } from '../../src/daemon/config/resolve.js';
import { accept } from '../../src/sources/accept.js';
import { Store } from '../../src/store/store.js';
import { configFile, createProject, type Ended } from '../support/command.js';
import { letter } from '../support/letters.js';

/** The first word of the subject says how the handler misbehaves. Each run is noted in a file before it does. */
const routesWith = (further: string) => `
import { randomUUID } from 'node:crypto';
import { appendFileSync, existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { defineRoutes } from 'mailyard';

const never = () => new Promise(() => {});
const habits = {
  brief: () => sleep(Math.random() * 50),
  waits: async () => { while (!existsSync('released')) await sleep(250); },
  hangs: (attempt) => attempt === 1 && never(),
  blocks: () => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10_000),
  rejects: () => void Promise.reject(new Error('left behind')),
  exits: () => process.exit(9),
  throws: () => { setTimeout(() => { throw new Error('from a timer'); }, 20); return never(); },
  kills: async () => { await sleep(20); process.kill(process.pid, 'SIGKILL'); },
  swells: () => { for (const all = []; ; ) all.push(new Array(1e5).fill(0.5)); },
};

export default defineRoutes((on) => {${further}
  on.default().handle(async ({ message, attempt, reply }) => {
    appendFileSync('runs', message.subject + '\\n');
    await habits[message.subject.split(' ')[0]]?.(attempt);
    reply({ text: randomUUID() });
  });
});
`;

/** A message from a sender of its own, so that no cap on replies applies. */
export function letterAbout(subject: string, body?: string): string {
  return letter({ Subject: subject, From: `${subject.replace(/\W/g, '.')}@example.org` }, body);
}

export async function bySubject<Of extends { subject: string }>(items: AsyncIterable<Of> | Of[]) {
  const groups = new Map<string, Of[]>();
  for await (const item of items) {
    const subject = item.subject.replace(/^Re: /, '');
    groups.set(subject, [...(groups.get(subject) ?? []), item]);
  }
  return groups;
}

/** Resolves to the condition's first truthy value. An error counts as "not yet", since servers come and go here. */
export async function until<Value>(what: string, condition: () => Value, timeout = 120_000) {
  let failure: unknown;
  for (const deadline = Date.now() + timeout; Date.now() < deadline; await sleep(50)) {
    try {
      const value = await condition();
      if (value) return value as NonNullable<Exclude<Awaited<Value>, false>>;
    } catch (error) {
      failure = error;
    }
  }
  throw new Error(`Waited in vain for ${what}`, { cause: failure });
}

/** Sends one command to the Redis at this URL or socket. */
export async function tell(address: string, command: string, ...args: (string | number)[]): Promise<any> {
  const client = new Redis(address, { retryStrategy: null, maxRetriesPerRequest: 0 }).on('error', () => {});
  try {
    return await client.call(command, ...args);
  } finally {
    client.disconnect();
  }
}

export type Site = ReturnType<typeof createSite>;
export type Started = ReturnType<Site['start']>;

/** A user's folder for the real command, with the routes above. */
export function createSite(given: Record<string, unknown> = {}, furtherRoutes = '') {
  const config = { transport: { type: 'preview' }, ...given };
  const project = createProject({
    'config/mailyard.config.ts': configFile(config),
    'config/routes.ts': routesWith(furtherRoutes),
  });
  const settings = resolveSettings({
    address: 'postoffice@example.com',
    dataDir: join(project.dir, 'data'),
    ...config,
  });

  async function withStore<Result>(work: (store: Store) => Promise<Result>): Promise<Result> {
    const store = await Store.open(settings);
    return work(store).finally(() => store.close());
  }

  return {
    ...project,
    withStore,
    socket: join(project.dir, 'data/redis/redis.sock'),
    /** The subject of each run of the handler so far. */
    runs(): string[] {
      const file = join(project.dir, 'runs');
      return existsSync(file) ? readFileSync(file, 'utf8').split('\n').slice(0, -1) : [];
    },
    /** Lets the handlers that wait go on. */
    release: () => project.write('released', ''),
    store(...subjects: string[]) {
      const arrivals = subjects.map((subject) => ({ raw: Buffer.from(letterAbout(subject)) }));
      return withStore((store) => accept(store, 'test', arrivals, pino({ enabled: false })));
    },
    counts: () => withStore((store) => store.messages.counts()),
    async daemon(...args: string[]) {
      const daemon = project.start(['start', ...args]);
      await daemon.logged('started');
      return daemon;
    },
  };
}

/** Starts the daemon again whenever it ends, as a service manager would. */
export function supervise(site: Site, env?: Record<string, string>) {
  const deaths: Ended[] = [];
  let isWanted = true;
  let daemon: Started;
  function launch(): void {
    const launched = site.start(['start'], { env });
    daemon = launched;
    void launched.ended.then((ended) => {
      if (!isWanted || daemon !== launched) return;
      deaths.push(ended);
      // A daemon that cannot start at all must not be started for ever. 9 is the poison's exit.
      if (ended.signal || ended.code === 75 || ended.code === 9 || ended.stderr === '') launch();
    });
  }
  launch();
  return {
    /** Each death that `stop` did not ask for. */
    deaths,
    current: () => daemon,
    stop(signal?: NodeJS.Signals) {
      isWanted = false;
      return daemon.stop(signal);
    },
    resume() {
      isWanted = true;
      launch();
    },
  };
}

/** The settings for a mailbox of the test Dovecot, perhaps behind a proxy. */
export function mailboxAt(type: 'imap' | 'pop3', port: number, user: string, more: object = {}) {
  const auth = { user, pass: 'secret' };
  return { type, host: '127.0.0.1', port, tls: 'none', auth, backlog: 'all', pollInterval: '500ms', ...more };
}
