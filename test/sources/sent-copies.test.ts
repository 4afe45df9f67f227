import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { configuredAccounts } from '../../src/accounts/configured.js';
import { StoreUnavailableError } from '../../src/base/errors.js';
import { resolveSettings } from '../../src/daemon/config/resolve.js';
import type { Config } from '../../src/daemon/config/schema.js';
import { readStatus } from '../../src/http/monitoring/status.js';
import { checkFiling } from '../../src/sources/sent-copies/index.js';
import { SentCopies } from '../../src/store/sent-copies.js';
import { configFile, createProject } from '../support/command.js';
import { relayAt, startTestDaemon } from '../support/daemon.js';
import { startDovecot, type TestDovecot } from '../support/dovecot.js';
import { freePort } from '../support/ports.js';
import { bounceOf } from '../support/reports.js';
import { type SmtpOptions, startSmtp } from '../support/smtp.js';
import { tempDir } from '../support/temp.js';
import { startMeddler } from './meddler.js';

let dovecot: TestDovecot;
beforeAll(async () => {
  const config = 'namespace inbox {\n inbox = yes\n mailbox Gesendet {\n special_use = \\Sent\n auto = create\n }\n}';
  dovecot = await startDovecot({ config });
});
afterAll(() => dovecot.stop());

const patience = { timeout: 30_000 };
const hello = { to: 'ann@example.org', subject: 'Hello', text: 'Grüße' };

function account(user: string, port = dovecot.ports.imap) {
  return { type: 'imap', host: '127.0.0.1', port, tls: 'none', auth: { user, pass: dovecot.password } } as const;
}

async function startRelay(options?: SmtpOptions) {
  const relay = await startSmtp(options);
  onTestFinished(relay.stop);
  return relay;
}

test('two daemons file each sent mail once, as read, and neither refused mail nor what the relay filed', async () => {
  const relay = await startRelay({
    onRecipient: (address) => (address.startsWith('nobody') ? '550 5.1.1 No such user' : undefined),
    async onData({ to, raw }) {
      if (to[0] !== 'filed@example.org') return undefined;
      dovecot.deliver('both', raw, { folder: 'Gesendet', seen: true });
      // An open session may overlook a file that is dropped into its Maildir, until another session has indexed it.
      await dovecot.list('both', 'Gesendet');
      return undefined;
    },
  });
  const config = {
    dataDir: tempDir(),
    sources: { inbox: account('both') },
    transport: relayAt(relay),
    saveSent: { source: 'inbox' },
  };
  const { daemon, store, mail } = await startTestDaemon(config);
  await startTestDaemon(config);

  const recipients = [
    ...Array(8).fill(hello.to),
    [hello.to, 'nobody@example.org'],
    'filed@example.org',
    'nobody@example.org',
  ];
  const receipts = await Promise.all(recipients.map((to) => daemon.send({ ...hello, to })));
  for (const { id } of receipts) await mail(id);
  await expect.poll(() => store.of().sentCopies.count(), patience).toBe(0);

  const copies = await dovecot.list('both', 'Gesendet');
  expect(copies.map(({ raw }) => String(raw)).sort()).toEqual(relay.received.map(({ raw }) => String(raw)).sort());
  expect(copies.map(({ flags }) => flags)).toEqual(Array(10).fill(['\\Seen']));
  expect(await mail(receipts[0]!.id)).toMatchObject({ state: 'sent', sentCopy: 'filed' });
  expect((await store.messages.list()).records).toEqual([]);
});

test('a copy waits out an outage and a restart, as a problem, and the mail is not sent again', async () => {
  const relay = await startRelay();
  const config = {
    dataDir: tempDir(),
    transport: relayAt(relay),
    saveSent: { source: 'inbox', folder: 'Desk/Out' },
    retention: { age: '1s' },
  };
  const away = await startTestDaemon(
    { ...config, sources: { inbox: account('outage', await freePort()) }, http: { port: 0 } },
    { roles: ['send', 'http'] },
  );
  const { id } = await away.daemon.send(hello);
  expect(await away.mail(id)).toMatchObject({ state: 'sent', sentCopy: 'pending' });
  const problems = async () =>
    (await readStatus(away.store, away.settings)).problems.map(({ text }) => text).join('\n');
  await expect.poll(problems, patience).toMatch(/lacks the copies of 1 mail: .*cannot be reached/);
  expect((await readStatus(away.store, away.settings)).usage.pinned).toBeGreaterThan(0);
  const unset = await readStatus(away.store, { ...away.settings, saveSent: undefined });
  expect(unset.problems).toContainEqual(
    expect.objectContaining({ mend: expect.stringContaining('Set saveSent again') }),
  );
  await away.daemon.stop();

  const back = await startTestDaemon({ ...config, sources: { inbox: account('outage') } }, { once: true });
  expect(await back.daemon.drained()).toEqual([]);
  expect(await dovecot.list('outage', 'Desk.Out')).toHaveLength(1);
  expect(relay.received).toHaveLength(1);
  expect(await problems()).not.toMatch(/Sent folder/);
});

test('a copy is given up after sending.retryFor', async () => {
  const { daemon, store } = await startTestDaemon(
    {
      sources: { inbox: account('gone', await freePort()) },
      transport: relayAt(await startRelay()),
      saveSent: { source: 'inbox' },
      sending: { retryFor: '1ms' },
    },
    { roles: ['send'] },
  );
  const { id } = await daemon.send(hello);
  await expect.poll(() => store.mail.get(id), patience).toMatchObject({ state: 'sent', sentCopy: 'abandoned' });
});

test('check names the folder, says who files mail itself, and refuses a folder that a source reads', async () => {
  const check = async (config: Partial<Config>) => {
    const base = {
      address: 'postoffice@example.com',
      sources: { inbox: account('check') },
      transport: relayAt({ port: 25 }),
    };
    const settings = resolveSettings({ ...base, saveSent: { source: 'inbox' }, ...config });
    return checkFiling(configuredAccounts(settings)[0]!, () => Promise.reject(new Error('unused')));
  };
  expect(await check({})).toContain('filed in Gesendet');
  for (const host of ['smtp.gmail.com', 'SMTP.office365.com', 'smtp.zoho.eu']) {
    expect(await check({ transport: { type: 'smtp', host } })).toMatch(
      /^skipped, since smtp\.\S+ files sent mail itself/i,
    );
  }
  await expect(check({ saveSent: { source: 'inbx' } })).rejects.toThrow(
    "saveSent.source: there is no source 'inbx'. Did you mean 'inbox'?",
  );
  await expect(check({ saveSent: { source: 'inbox', folder: 'inbox' } })).rejects.toThrow('would come back');
  const sources = { inbox: account('check'), sent: { ...account('check'), folder: 'Gesendet' } };
  await expect(check({ sources })).rejects.toThrow('a source reads Gesendet');
});

/** A daemon that sends and files, and reaches Dovecot through a proxy with these habits. */
async function startFiler(user: string, meddling: Parameters<typeof startMeddler>[1], relayOptions?: SmtpOptions) {
  const [{ port }, relay] = [await startMeddler(dovecot.ports.imap, meddling), await startRelay(relayOptions)];
  const config = { sources: { inbox: account(user, port) }, transport: relayAt(relay), saveSent: { source: 'inbox' } };
  const yard = await startTestDaemon(config, { roles: ['send', 'handle'] });
  const filed = (id: string) =>
    expect.poll(() => yard.store.mail.get(id), patience).toMatchObject({ sentCopy: 'filed' });
  return { relay, filed, ...yard };
}

test("a refused copy is a problem in the server's words, and is filed once there is room", async () => {
  let isFull = true;
  const { daemon, store, settings, relay, filed } = await startFiler('quota', {
    command: (line) => (isFull ? line.replace(/ APPEND \S+/, ' APPEND Nowhere') : line),
    response: (text) => text.replace(/NO \[TRYCREATE\].*/, 'NO [OVERQUOTA] Quota exceeded'),
  });
  const { id } = await daemon.send(hello);
  await expect
    .poll(async () => (await readStatus(store, settings)).problems.map(({ text }) => text).join(), patience)
    .toMatch(/lacks the copies.*Quota exceeded/);
  isFull = false;
  await filed(id);
  expect([(await dovecot.list('quota', 'Gesendet')).length, relay.received.length]).toEqual([1, 1]);
});

test('a copy that reached the folder, and was not recorded, is not made again', async () => {
  const { daemon, filed } = await startFiler('unrecorded', {});
  const settle = vi.spyOn(SentCopies.prototype, 'settle').mockRejectedValueOnce(new StoreUnavailableError('Away'));
  onTestFinished(() => settle.mockRestore());
  await filed((await daemon.send(hello)).id);
  expect(settle).toHaveBeenCalledTimes(2);
  expect(await dovecot.list('unrecorded', 'Gesendet')).toHaveLength(1);
});

test("mail whose bounce outruns the relay's answer is filed too", async () => {
  const onData = async ({ raw }: { raw: Buffer }) => void (await yard.receive(bounceOf(raw, hello.to)));
  const yard = await startFiler('outrun', {}, { onData });
  const { id } = await yard.daemon.send(hello);
  await yard.filed(id);
  expect(await yard.mail(id)).toMatchObject({ state: 'bounced' });
  expect(await dovecot.list('outrun', 'Gesendet')).toHaveLength(1);
});

test('Graph files its mail itself', async () => {
  const oauth2 = { provider: 'microsoft', tenant: 't', clientId: 'c', clientSecret: 's', grant: 'client-credentials' };
  const graph = { type: 'graph', endpoint: 'http://127.0.0.1:1', auth: { user: 'postoffice@example.com', oauth2 } };
  const config = { sources: { inbox: graph }, transport: graph, saveSent: { source: 'inbox' } };
  const settings = resolveSettings({ address: 'postoffice@example.com', ...config } as Config);
  const finding = await checkFiling(configuredAccounts(settings)[0]!, () => Promise.reject(new Error('unused')));
  expect(finding).toBe('skipped, since Microsoft Graph files sent mail itself');
});

test('the check command has a line for the copies', async () => {
  const config = { sources: { inbox: account('line') }, transport: relayAt(await startRelay()), routes: undefined };
  const project = createProject({
    'config/mailyard.config.ts': configFile({ ...config, saveSent: { source: 'inbox' } }),
  });
  expect((await project.run(['check'])).stdout).toMatch(/ok +saveSent: sent mail is filed in Gesendet/);
});

test("a server that ignores SEARCH's criteria gets one copy of each mail", async () => {
  const relay = await startRelay({
    async onData({ to, raw }) {
      if (to[0] !== 'filed@example.org') return undefined;
      dovecot.deliver('careless', raw, { folder: 'Gesendet', seen: true });
      await dovecot.list('careless', 'Gesendet');
      return undefined;
    },
  });
  const { port } = await startMeddler(dovecot.ports.imap, {
    command: (line) => line.replace(/SEARCH .*/, 'SEARCH ALL'),
    response: (text) => text.replace(/ LITERAL\+/g, ''),
  });
  const sources = { inbox: account('careless', port) };
  const { daemon, store } = await startTestDaemon({
    sources,
    transport: relayAt(relay),
    saveSent: { source: 'inbox' },
  });
  for (const to of ['filed@example.org', hello.to]) {
    const { id } = await daemon.send({ ...hello, to });
    await expect.poll(() => store.mail.get(id)).toMatchObject({ sentCopy: 'filed' });
  }
  const copies = await dovecot.list('careless', 'Gesendet');
  expect(copies.map(({ raw }) => /^To: (.*)/m.exec(String(raw))?.[1]).sort()).toEqual([hello.to, 'filed@example.org']);
});
