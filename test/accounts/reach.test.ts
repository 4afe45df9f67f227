import dns from 'node:dns/promises';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Directory } from '../../src/accounts/directory.js';
import { Network } from '../../src/base/network.js';
import { resolveSettings } from '../../src/daemon/config/resolve.js';
import { startTestDaemon } from '../support/daemon.js';
import { startDovecot } from '../support/dovecot.js';
import { letter } from '../support/letters.js';
import { answering, inboxAt, loopback, openRelay } from './setup.js';

const address = 'ann@acme.example';
const auth = { user: address, pass: 'her-password' };

/** Answers for the names that end in .test, and gives how often each was asked for. */
function mockDns(answer: (host: string) => string[]) {
  const lookup = vi
    .spyOn(dns, 'lookup')
    .mockImplementation((async (host: string) => answer(host).map((address) => ({ address, family: 4 }))) as never);
  onTestFinished(() => lookup.mockRestore());
  return lookup;
}

test('only public addresses and the private networks are allowed, however an address is written', () => {
  const network = new Network(['10.1.0.0/16', 'fd00:1::/32', '192.168.7.7']);
  const allowed = [
    '8.8.8.8',
    '2a00:1450::1',
    '::ffff:8.8.8.8',
    '10.1.2.3',
    '::ffff:10.1.2.3',
    'fd00:1::5',
    '192.168.7.7',
  ];
  const refused = [
    '127.0.0.1',
    '0.0.0.0',
    '::',
    '::1',
    '::ffff:7f00:1',
    '::7f00:1',
    '64:ff9b::7f00:1',
    '2002:7f00:1::',
    '10.2.0.1',
    '172.16.0.1',
    '192.168.7.8',
    '169.254.1.1',
    '100.64.0.1',
    'fe80::1',
    'fd00:2::1',
    '224.0.0.1',
    '0x7f.1',
    '2130706433',
  ];
  expect([...allowed, ...refused].filter((ip) => network.allows(ip))).toEqual(allowed);
});

test.each([
  [{ sources: { in: { type: 'maildir', path: '/var/mail' } } }, 'sources.in.type'],
  [{ sources: { in: { type: 'smtp', domains: ['acme.example'] } } }, 'sources.in.type'],
  [{ sources: { in: { type: 'http', format: 'raw', token: 'a-token' } } }, 'sources.in.type'],
  [{ transport: { type: 'sendmail' } }, 'transport.type'],
  [{ transport: { type: 'smtp', host: 'a.test', ca: 'package.json' } }, 'transport.ca'],
  [{ dkim: { domain: 'acme.example', selector: 'a', privateKey: 'package.json' } }, 'dkim.privateKey'],
  [
    {
      transport: {
        type: 'smtp',
        host: 'a.test',
        auth: { user: 'a', oauth2: { provider: 'google', grant: 'service-account', key: 'package.json' } },
      },
    },
    'transport.auth.oauth2.key',
  ],
  [
    { transport: { type: 'smtp', host: 'a.test', auth: { user: 'a', accessToken: () => 'a' } } },
    'transport.auth.accessToken',
  ],
  [{ transport: { type: 'smtp', host: 'a.test', network: {} } }, 'transport.network'],
  [{ transport: 'default' }, 'transport'],
  [{ routes: './routes.ts' }, 'routes'],
])('an account that is added names no file, program or listener: %#', (keys, field) => {
  const directory = new Directory(resolveSettings({ accounts: {}, dataDir: '.' }));
  expect(() => directory.accountOf('acme', { address, ...keys })).toThrow(expect.objectContaining({ field }));
});

test('no source, relay, token server or Graph is dialled at a private address', async () => {
  let connections = 0;
  const server = createServer((socket) => {
    connections++;
    socket.destroy();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const { port } = server.address() as { port: number };
  mockDns(() => ['127.0.0.1']);
  const { daemon } = await startTestDaemon();
  const oauth2 = (tokenUrl: string) => ({
    user: address,
    oauth2: { clientId: 'a', refreshToken: 'a-refresh-token', tokenUrl },
  });
  const servers = {
    imap: { sources: { in: { type: 'imap', host: 'mail.test', port, auth } } },
    pop3: { sources: { in: { type: 'pop3', host: 'mail.test', port, auth } } },
    number: { sources: { in: { type: 'imap', host: '2130706433', port, auth } } },
    smtp: { transport: { type: 'smtp', host: 'mail.test', port } },
    token: { sources: { in: { type: 'imap', host: 'mail.test', port, auth: oauth2(`https://login.test:${port}/`) } } },
    literal: {
      sources: {
        in: { type: 'graph', endpoint: `http://127.0.0.1:${port}`, auth: oauth2(`http://127.0.0.1:${port}/`) },
      },
    },
  };
  for (const [id, keys] of Object.entries(servers)) await daemon.accounts.set(id, { address, ...keys } as never);
  await daemon.send({ account: 'smtp', to: 'bo@example.org', text: 'Hi' });
  for (const id of Object.keys(servers)) {
    await expect
      .poll(() => daemon.accounts.get(id), { message: id })
      .toMatchObject({ state: 'refused', problem: expect.stringContaining('is not a public address') });
  }
  await expect(
    daemon.accounts.set('ip', { address, transport: { type: 'smtp', host: '127.0.0.1', port } }),
  ).rejects.toThrow('transport.host: 127.0.0.1 is not a public address');
  await expect(new Network([]).fetch(`https://graph.test:${port}/`)).rejects.toThrow(
    'graph.test is not a public address',
  );
  expect(connections).toBe(0);
});

test('the address that was allowed is the one dialled, and the certificate must still bear the name', async () => {
  const [dovecot, relay, secured] = await Promise.all([startDovecot(), openRelay(), openRelay({ tls: 'starttls' })]);
  onTestFinished(() => dovecot.stop());
  // These names exist only here, so a connection that looked one up for itself would fail.
  mockDns(() => ['127.0.0.2', '127.0.0.1']);
  const { daemon } = await startTestDaemon({ routes: answering, privateNetworks: loopback });
  const host = 'mail.test';
  const pop3 = (more: object) =>
    ({ in: { ...inboxAt(dovecot, 'pop').inbox, type: 'pop3', host, port: dovecot.ports.pop3, ...more } }) as const;
  for (const user of ['imap', 'pop']) dovecot.deliver(user, letter());
  await daemon.accounts.set('imap', {
    address,
    sources: inboxAt(dovecot, 'imap', { host }),
    transport: { ...relay.transport, host },
  });
  await daemon.accounts.set('pop', { address, sources: pop3({}), transport: { ...relay.transport, host } });
  await expect.poll(() => relay.received.length).toBe(2);

  const { ca } = dovecot;
  const encrypted = {
    imaps: { sources: inboxAt(dovecot, 'imap', { host, ca, tls: 'implicit', port: dovecot.ports.imaps }) },
    starttls: { sources: inboxAt(dovecot, 'imap', { host, ca, tls: 'starttls' }) },
    stls: { sources: pop3({ ca, tls: 'starttls' }) },
    smtp: { transport: { ...secured.transport, host, ca, tls: 'starttls' } },
  };
  for (const [id, keys] of Object.entries(encrypted)) await daemon.accounts.set(id, { address, ...keys } as never);
  await daemon.send({ account: 'smtp', to: 'bo@example.org', text: 'Hi' });
  for (const id of Object.keys(encrypted))
    await expect
      .poll(async () => (await daemon.accounts.get(id))!.problem, { message: id })
      .toMatch(/Host: mail\.test\. is not/);
});
