import { startDovecot } from '../support/dovecot.js';
import { startProxy } from '../support/proxy.js';
import { startRedis } from '../support/redis.js';
import { type SmtpOptions, startSmtp } from '../support/smtp.js';
import { startCustomers } from './customers.js';
import { createSite, letterAbout, mailboxAt, supervise, until } from './site.js';
import { startBucket, startFolder } from './storage.js';

export interface Plan {
  seed: number;
  /** One daemon with a private Redis, or two that share a Redis by URL. */
  store: 'private' | 'shared';
  /** In Redis by default. */
  bodies?: 'redis' | 'files' | 's3';
  /** Whether the folder of bodies may be a tmpfs, which can be filled. */
  mayMount?: boolean;
  messages: number;
  faults: number;
  /** For how many milliseconds Redis stays away. */
  outage: number;
  /** Whether messages that crash the daemon are among the faults. Each takes half a minute to be set aside. */
  poison: boolean;
  /** Whether a flood, a route that hangs and a restore are among them. */
  people?: boolean;
  /** How many accounts are added, changed, paused and removed meanwhile, with mail of their own. */
  accounts?: number;
}

/** Numbers in [0, 1), by a 32-bit linear congruential generator. */
function seeded(seed: number): () => number {
  let state = Math.imul(seed, 2654435761);
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}

/** It waits for a file that is named as the first word of the subject. */
const hangingRoute = `
  on.subject(/^(hook\\d+) /).handle(async ({ message, captures, reply }) => {
    appendFileSync('runs', message.subject + '\\n');
    while (!existsSync(captures[0])) await sleep(250);
    reply({ text: randomUUID() });
  }, { timeout: '10m' });`;

/** Of each daemon's handlers. */
export const concurrency = 20;

export type Rig = Awaited<ReturnType<typeof startRig>>;

/** Real daemons between a real Dovecot and a relay, with a proxy on each line. */
export async function startRig(plan: Plan) {
  const random = seeded(plan.seed);
  const dovecot = await startDovecot();
  const login = { user: 'postoffice', pass: 'the-password' };
  const answers: SmtpOptions = { auth: { ...login } };
  /** The IMAP server refuses so many more requests for a message. */
  const refusing = { fetches: 0 };
  const seen = { refusedLogins: 0 };
  const relay = await startSmtp(answers);
  const lines = {
    imap: await startProxy(dovecot.ports.imap, {
      answer(chunk) {
        if (refusing.fetches <= 0 || !chunk.includes('BODY.PEEK[]')) return undefined;
        refusing.fetches--;
        return String(chunk).replace(/^(\S+) [^\r]*/gm, '$1 NO [UNAVAILABLE] Try again later');
      },
    }),
    pop3: await startProxy(dovecot.ports.pop3),
    smtp: await startProxy(relay.port, {
      onData(from, chunk) {
        if (from === 'server' && chunk.includes('535 ')) seen.refusedLogins++;
      },
    }),
  };
  const redis = plan.store === 'shared' ? await startRedis({ args: ['--appendfsync', 'always'] }) : undefined;
  const { bodies, mayMount = false } = plan;
  const storage = bodies === 's3' ? await startBucket() : bodies === 'files' ? startFolder({ mayMount }) : undefined;
  // The honest mail fills about half of it.
  const budget = plan.people ? 8 * 2 ** 20 + plan.messages * 18_000 : 10 * 2 ** 30;
  const config = {
    redis: redis?.url,
    bodies: storage?.setting,
    retention: { size: `${Math.round(budget)}B` },
    sources: {
      imap: mailboxAt('imap', lines.imap.port, 'imap', { timeout: '3s' }),
      pop3: mailboxAt('pop3', lines.pop3.port, 'pop3', { timeout: '3s', after: 'delete' }),
    },
    transport: { type: 'smtp', host: '127.0.0.1', port: lines.smtp.port, tls: 'none', timeout: '3s', auth: login },
    handlers: { concurrency, timeout: '3s', backoff: '100ms' },
    sending: { backoff: '100ms' },
    logLevel: 'warn',
  };
  const length = redis ? 2 : 1;
  const customers = plan.accounts
    ? await startCustomers({
        count: plan.accounts,
        daemons: length,
        dovecot,
        imapPort: lines.imap.port,
        random: seeded(-plan.seed),
      })
    : undefined;
  const sites = Array.from({ length }, (_, index) =>
    createSite({ ...config, ...customers?.configOf(index) }, plan.people ? hangingRoute : ''),
  );
  const daemons = sites.map((site) => supervise(site));
  /** The subject of every message that was delivered, and not expunged again. */
  const subjects: string[] = [];
  const runs = () => sites.flatMap((site) => site.runs());

  function deliver(habit = 'brief', user = subjects.length % 4 === 0 ? 'pop3' : 'imap'): string {
    const subject = `${habit} ${subjects.length}`;
    subjects.push(subject);
    dovecot.deliver(user, letterAbout(subject, 'A line of text.\r\n'.repeat(1 + random() * 200)));
    return subject;
  }

  /** One fault's share of the messages. */
  const deliverShare = () => Array.from({ length: Math.ceil(plan.messages / plan.faults) }, () => deliver());

  return {
    plan,
    random,
    pick: <Item>(items: Item[]) => items[Math.floor(random() * items.length)]!,
    dovecot,
    relay,
    answers,
    refusing,
    seen,
    lines,
    redis,
    storage,
    customers,
    site: sites[0]!,
    sites,
    budget,
    /** The subjects that were answered before the store was last restored, of which it may have no record. */
    beforeRestore: new Set<string>(),
    daemons,
    subjects,
    runs,
    deliver,
    deliverShare,
    /** Delivers a share, and resolves once handlers are at work on it. */
    async getBusy() {
      const share = new Set(deliverShare());
      await until('new mail to reach a handler', () => runs().some((subject) => share.has(subject)));
    },
    async stop() {
      await Promise.all(daemons.map((daemon) => daemon.stop()));
      await Promise.all(
        [dovecot, relay, redis, storage, customers, ...Object.values(lines)].map((server) => server?.stop()),
      );
    },
  };
}
