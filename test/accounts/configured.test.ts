import { generateKeyPairSync } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createTransport } from 'nodemailer';
import { expect, onTestFinished, test } from 'vitest';
import { resolveSettings } from '../../src/daemon/config/resolve.js';
import { defineRoutes } from '../../src/routing/routes.js';
import { createTestYard } from '../../src/testing.js';
import { startTestDaemon } from '../support/daemon.js';
import { startDovecot } from '../support/dovecot.js';
import { letter } from '../support/letters.js';
import { freePort } from '../support/ports.js';
import { tempDir } from '../support/temp.js';
import { answering, inboxAt, mailAt, openRelay } from './setup.js';

const privateKey = String(
  generateKeyPairSync('rsa', { modulusLength: 1024 }).privateKey.export({ type: 'pkcs8', format: 'pem' }),
);
const dkim = (domain: string, selector = 'mail') => ({ domain, selector, privateKey });
const signatureOf = (mail) =>
  /d=([^;]+);.*s=([^;]+);/s
    .exec(mail.headers['dkim-signature']?.[0] ?? '')
    ?.slice(1)
    .join(' ');

test('one message to three accounts is answered by each, with its own address, login, key and Sent folder', async () => {
  const dovecot = await startDovecot();
  onTestFinished(() => dovecot.stop());
  const [shared, own] = await Promise.all([openRelay(), openRelay({ auth: { user: 'billing', pass: 'its-own' } })]);
  const routes = defineRoutes((on) => {
    on.account('billing').handle(({ account, source, reply }) =>
      reply({ text: `Team ${account.data.team}, ${source}.`, thread: { name: 'bill' } }),
    );
    on.default().handle(({ account, reply }) => reply({ text: `${account.id} ${account.address}` }));
  });
  const mailbox = (user: string) => ({ sources: inboxAt(dovecot, user), saveSent: { source: 'inbox' } });
  await startTestDaemon({
    routes,
    address: 'support@acme.example',
    ...mailbox('support'),
    transport: shared.transport,
    dkim: dkim('acme.example'),
    accounts: {
      billing: {
        address: 'billing@pay.example',
        ...mailbox('billing'),
        transport: own.transport,
        dkim: dkim('pay.example', 'bills'),
        data: { team: 7 },
      },
      jobs: { address: 'jobs@acme.example', ...mailbox('jobs') },
    },
  });
  const raw = letter({ To: 'support@acme.example, billing@pay.example, jobs@acme.example' });
  for (const user of ['support', 'billing', 'jobs']) dovecot.deliver(user, raw);

  await expect.poll(() => [shared.received.length, own.received.length]).toEqual([2, 1]);
  const seen = (mail) => [mail.from.address, mail.text.trim(), signatureOf(mail), mail.messageId.split('@')[1]];
  expect((await mailAt(shared)).map(seen).sort()).toEqual([
    ['jobs@acme.example', 'jobs jobs@acme.example', 'acme.example mail', 'acme.example>'],
    ['support@acme.example', 'default support@acme.example', 'acme.example mail', 'acme.example>'],
  ]);
  const [bill] = await mailAt(own);
  expect(seen(bill)).toEqual(['billing@pay.example', 'Team 7, inbox.', 'pay.example bills', 'pay.example>']);
  expect(bill!.replyTo[0]!.address).toMatch(/^billing\+r\w+@pay\.example$/);
  for (const user of ['support', 'billing', 'jobs']) {
    const senders = async () =>
      (await dovecot.list(user, 'Sent').catch(() => [])).map(({ raw }) => /^From: (\w+)/m.exec(String(raw))![1]);
    await expect.poll(senders).toEqual([user]);
  }
});

test('a Maildir, a listener and an HTTP source each bring mail to their account, and no top-level address is needed', async () => {
  const [path, port, token] = [tempDir(), await freePort(), 'a-token-for-one-source'];
  for (const name of ['cur', 'new', 'tmp']) mkdirSync(join(path, name));
  writeFileSync(join(path, 'new/1.test'), letter());
  const { daemon, store } = await startTestDaemon({
    address: undefined,
    routes: answering,
    http: { port: 0 },
    accounts: {
      files: { address: 'files@example.com', sources: { in: { type: 'maildir', path } } },
      smtp: { address: 'smtp@example.com', sources: { in: { type: 'smtp', port, domains: ['example.com'] } } },
      hook: { address: 'hook@example.com', sources: { in: { type: 'http', format: 'raw', token } } },
    },
  });
  await createTransport({ host: '127.0.0.1', port }).sendMail({
    envelope: { from: 'ann@example.org', to: 'smtp@example.com' },
    raw: letter(),
  });
  const post = (path: string) =>
    fetch(`${daemon.url}/sources/${path}`, {
      method: 'POST',
      body: letter(),
      headers: { authorization: `Bearer ${token}` },
    });
  expect([(await post('in')).status, (await post('files/in')).status, (await post('hook/in')).status]).toEqual([
    404, 404, 200,
  ]);

  const sent = async () =>
    (await store.mail.list({ state: 'sent' })).records.map(({ account, from }) => `${account} ${from}`).sort();
  await expect.poll(sent).toEqual(['files files@example.com', 'hook hook@example.com', 'smtp smtp@example.com']);
  await expect(daemon.send({ to: 'ann@example.org', text: 'Hi' })).rejects.toThrow(
    "account: is missing: the configuration has no top-level 'address'",
  );
  await expect(daemon.send({ account: 'hooks', to: 'ann@example.org', text: 'Hi' })).rejects.toThrow(
    "there is no account 'hooks'",
  );
});

test('accounts that share a transport share its limit, and take turns', async () => {
  const relay = await openRelay();
  const config = {
    dataDir: tempDir(),
    transport: { ...relay.transport, connections: 1, rateLimit: { max: 6, per: '1h' } },
    accounts: { news: { address: 'news@example.com' }, quiet: { address: 'quiet@example.com', paused: true } },
  };
  const { daemon, store } = await startTestDaemon(config, { roles: ['handle'] });
  for (const account of [...Array(10).fill('news'), 'quiet', 'default', 'default'])
    await daemon.send({ account, to: 'ann@example.org', text: 'Hi' });
  await startTestDaemon(config);
  await expect.poll(() => store.mail.count('sent')).toBe(6);
  expect(relay.received.map(({ from }) => from.split('@')[0]).sort()).toEqual([
    ...Array(4).fill('news'),
    'postoffice',
    'postoffice',
  ]);
});

test.each([
  [
    { accounts: { a: { address: 'a@pay.example', dkim: dkim('acme.example') } } },
    'accounts.a.dkim.domain: a DKIM signature for acme.example cannot align with a@pay.example',
  ],
  [
    { accounts: { a: { address: 'a@acme.example', aliases: ['b@pay.example'], dkim: dkim('acme.example') } } },
    'cannot align with b@pay.example',
  ],
  [
    { accounts: { default: { address: 'a@acme.example' } } },
    "accounts.default: is the account of the configuration's top-level keys",
  ],
  [{ accounts: { 'a/b': { address: 'a@acme.example' } } }, 'name an account with'],
  [{ accounts: { a: {} } }, 'accounts.a.address: is missing'],
  [
    { accounts: { a: { address: 'a@acme.example', transport: { type: 'smtp', host: 'a.example', ca: 'none.pem' } } } },
    'accounts.a.transport.ca: is neither',
  ],
  [{ accounts: {}, sources: { in: { type: 'maildir', path: '.' } } }, 'address: is missing'],
  [{ secretKeys: ['short'] }, 'secretKeys.0: write 32 random characters'],
  [{ secretKeys: [undefined] }, 'secretKeys.0: is missing'],
  [{ privateNetworks: ['10.1.0.0/33'] }, "privateNetworks.0: write a range such as '10.1.0.0/16'"],
])('a wrong configuration is refused: %#', (config, problem) => {
  expect(() => resolveSettings({ dataDir: '.', ...config })).toThrow(problem);
});

test('a key signs for its subdomains, and for no From at another domain', async () => {
  const { daemon } = await startTestDaemon({
    accounts: { a: { address: 'a@mail.acme.example', dkim: dkim('acme.example') } },
  });
  const from = (address: string) => daemon.send({ account: 'a', from: address, to: 'ann@example.org', text: 'Hi' });
  await from('b@acme.example');
  await expect(from('b@pay.example')).rejects.toThrow(
    'from: a DKIM signature for acme.example cannot align with b@pay.example',
  );
});

test('the test yard keeps accounts apart, and can change their state', async () => {
  const routes = defineRoutes((on) => {
    on.reply('ticket').handle(({ account, thread, reply }) => reply({ text: `${account.id} ${thread.data}` }));
    on.subject('invoice').handle(({ forward }) => forward('books@example.net', { account: 'billing' }));
    on.default().handle(({ account, reply }) =>
      reply({ text: 'Opened.', thread: { name: 'ticket', id: '1', data: account.data ?? 'top' } }),
    );
    on.accountChange().handle(({ account, previous, send }) =>
      send({ to: account.address, text: `${previous} ${account.state}: ${account.problem}` }),
    );
  });
  const sources = { inbox: { type: 'imap', host: undefined, auth: { user: undefined } } } as const;
  const yard = await createTestYard({
    routes,
    accounts: { billing: { address: 'billing@pay.example', data: 'bills', sources } },
  });
  const [top, billing] = [
    await yard.receive({ text: 'Hi' }),
    await yard.receive({ to: 'billing@pay.example', text: 'Hi' }),
  ];
  expect((await yard.replyTo(billing.sent[0], { text: 'More' })).sent[0]).toMatchObject({
    text: 'billing bills\n',
    from: { address: 'billing@pay.example' },
  });
  expect((await yard.replyTo(top.sent[0], { text: 'More' })).sent[0]!.text).toBe('default top\n');
  expect((await yard.replyTo(top.sent[0], { text: 'More' }, { account: 'billing' })).route).toBe('default');
  expect((await yard.receive({ subject: 'invoice' })).sent[0]!.from!.address).toBe('billing@pay.example');
  const changed = await yard.accountChange('billing', { state: 'refused', problem: 'Wrong password.' });
  expect(changed!.sent).toMatchObject([
    { from: { address: 'postoffice@example.com' }, text: 'working refused: Wrong password.\n' },
  ]);
});
