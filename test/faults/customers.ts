import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { SMTPServer } from 'smtp-server';
import type { TestDovecot } from '../support/dovecot.js';
import { letter } from '../support/letters.js';
import { freePort } from '../support/ports.js';
import { startProxy } from '../support/proxy.js';
import { mailboxAt, until } from './site.js';

/** Someone with an account that is added at run time. After a purge, the account's id goes to a new customer. */
export interface Customer {
  id: string;
  /** The user of the mailbox, the start of the address, and the start of each login at the relay. */
  name: string;
  state: 'absent' | 'present' | 'paused' | 'purged';
  subjects: string[];
  /** How many of the subjects had been delivered when the account was last removed. */
  beforeRemoval: number;
}

/** A relay with many logins, which notes the login that each mail came through. */
async function startRelay() {
  const received: { login: string; from: string; text: string }[] = [];
  const server = new SMTPServer({
    disabledCommands: ['STARTTLS'],
    allowInsecureAuth: true,
    disableReverseLookup: true,
    closeTimeout: 1,
    onAuth: ({ username, password }, _session, done) =>
      password === `password of ${username}` ? done(null, { user: username }) : done(new Error('Wrong password')),
    onData(stream, { user, envelope: { mailFrom } }, done) {
      text(stream).then((all) => {
        received.push({ login: user!, from: mailFrom ? mailFrom.address : '', text: all });
        done();
      }, done);
    },
  }).on('error', () => {});
  const port = await freePort();
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const line = await startProxy(port);
  return { received, line, stop: () => line.stop().then(() => server.close()) };
}

interface Setup {
  count: number;
  daemons: number;
  dovecot: TestDovecot;
  imapPort: number;
  random(): number;
}

export type Customers = Awaited<ReturnType<typeof startCustomers>>;

/** Accounts that come, change and go through the API of any daemon, while mail arrives for them. */
export async function startCustomers({ count, daemons, dovecot, imapPort, random }: Setup) {
  const pick = <Item>(items: Item[]) => items[Math.floor(random() * items.length)]!;
  const relay = await startRelay();
  const token = randomUUID();
  const ports = await Promise.all(Array.from({ length: daemons }, freePort));
  const all: Customer[] = [];
  const current = () => all.filter(({ state }) => state !== 'purged');
  const enrol = (id: string) =>
    all.push({ id, name: `customer${all.length}`, state: 'absent', subjects: [], beforeRemoval: 0 });
  for (let number = 0; number < count; number++) enrol(`account${number}`);
  const tally = { requests: 0, letters: 0, changes: 0 };

  /** Tries until a daemon has done it. A removal whose answer was lost finds no account the next time. */
  async function call(method: string, path: string, body?: object): Promise<void> {
    const request = async () => {
      const response = await fetch(`http://127.0.0.1:${ports[tally.requests++ % daemons]}/api/accounts/${path}`, {
        method,
        headers: { authorization: `Bearer ${token}`, ...(body && { 'content-type': 'application/json' }) },
        body: JSON.stringify(body),
      });
      const answer = await response.text();
      if (response.ok || (method === 'DELETE' && response.status === 404)) return true;
      throw new Error(`${response.status} ${answer}`);
    };
    await until(`${method} ${path}`, request, 300_000);
    tally.changes++;
  }

  /** Each time, the account gets another login at the relay. */
  async function set(customer: Customer): Promise<void> {
    const { id, name } = customer;
    const user = `${name}.${tally.changes}`;
    const auth = { user, pass: `password of ${user}` };
    await call('PUT', id, {
      address: `${name}@example.com`,
      sources: { inbox: mailboxAt('imap', imapPort, name, { timeout: '3s', pollInterval: '2s' }) },
      transport: { type: 'smtp', host: '127.0.0.1', port: relay.line.port, tls: 'none', timeout: '3s', auth },
    });
    customer.state = 'present';
  }

  async function togglePause(customer: Customer): Promise<void> {
    const paused = customer.state !== 'paused';
    await call('PATCH', customer.id, { paused });
    customer.state = paused ? 'paused' : 'present';
  }

  async function remove(customer: Customer, purge = false): Promise<void> {
    await call('DELETE', `${customer.id}?purge=${purge}`);
    customer.state = purge ? 'purged' : 'absent';
    customer.beforeRemoval = customer.subjects.length;
    if (purge) enrol(customer.id);
  }

  const purge = (customer: Customer) => remove(customer, true);
  const cutRelay = () => relay.line.cut();

  /** The same bytes go to this customer and, every other time or so, to a second one. */
  function write(customer: Customer): void {
    const readers = [...new Set([customer, ...(random() < 0.5 ? [pick(current())] : [])])];
    const subject = `brief order ${tally.letters++}`;
    const To = readers.map(({ name }) => `${name}@example.com`).join(', ');
    const raw = letter({ Subject: subject, From: `buyer${tally.letters}@example.org`, To });
    for (const { name, subjects } of readers) {
      subjects.push(subject);
      dovecot.deliver(name, raw);
    }
  }

  return {
    all,
    current,
    tally,
    received: relay.received,
    configOf: (daemon: number) => ({
      http: { port: ports[daemon], token },
      secretKeys: [token],
      privateNetworks: ['127.0.0.1'],
    }),
    /** Makes a few changes, each while mail for that account is on its way. */
    async churn() {
      for (let step = 0; step < 4; step++) {
        const customer = pick(current());
        for (let letters = 0; letters < 3; letters++) write(customer);
        // Dovecot tells of new mail after half a second.
        await sleep(400 + random() * 300);
        const change = pick([set, set, togglePause, togglePause, remove, remove, purge, cutRelay]);
        await (customer.state === 'absent' ? set : change)(customer);
      }
    },
    /** Adds and resumes every account, and waits until their mailboxes have been fetched. */
    async gather() {
      for (const customer of current()) if (customer.state !== 'present') await set(customer);
      for (const { name } of current())
        await until(`the mailbox of ${name} to be fetched`, async () =>
          (await dovecot.list(name)).every(({ flags }) => flags.includes('\\Seen')),
        );
    },
    stop: relay.stop,
  };
}
