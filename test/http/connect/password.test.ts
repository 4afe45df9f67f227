import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { openClient } from '../../../src/daemon/client.js';
import { autoconfigXml, serverXml } from '../../accounts/autoconfig.js';
import { startBrowser, type TestBrowser } from '../../support/browser.js';
import { startDovecot, type TestDovecot } from '../../support/dovecot.js';
import { freePort } from '../../support/ports.js';
import { startRedis } from '../../support/redis.js';
import { startSmtp, type TestSmtp } from '../../support/smtp.js';
import { tempDir } from '../../support/temp.js';
import { fakeInternet, post, startSite, token } from './site.js';

// The page takes no private CA, so the test's own stands among the public ones.
vi.mock('../../../src/base/trust.js', async () => {
  const { certificates } = await import('../../support/certificates.js');
  return { trusting: () => ({ ca: [certificates().ca] }) };
});

const ann = 'ann@example.com';
let browser: TestBrowser;
let dovecot: TestDovecot;
let smtp: TestSmtp;

beforeAll(async () => {
  [browser, dovecot, smtp] = await Promise.all([
    startBrowser(),
    startDovecot(),
    startSmtp({ tls: 'starttls', auth: { user: ann, pass: 'secret' } }),
  ]);
});
afterAll(() => Promise.all([browser.stop(), dovecot.stop(), smtp.stop()]));

const login = (changes: Record<string, string> = {}) => ({
  step: 'login',
  address: ann,
  password: 'secret',
  readingHost: '127.0.0.1',
  readingPort: String(dovecot.ports.imaps),
  sendingHost: '127.0.0.1',
  sendingPort: String(smtp.port),
  sendingTls: 'starttls',
  ...changes,
});

const letter = (subject: string) => `From: bob@example.org\r\nTo: ${ann}\r\nSubject: ${subject}\r\n\r\nHello\r\n`;

async function open(url: string) {
  const page = await browser.newPage({ javaScriptEnabled: false, viewport: { width: 360, height: 740 } });
  await page.goto(url);
  return page;
}

test('she connects with her address and her password, and only new mail is taken, which stays unread', async () => {
  const servers = [
    serverXml('imap', '127.0.0.1', { port: dovecot.ports.imaps }),
    serverXml('smtp', '127.0.0.1', { port: smtp.port, socketType: 'STARTTLS' }),
  ];
  fakeInternet({ files: { 'autoconfig.example.com': autoconfigXml(...servers) } });
  dovecot.deliver('ann', letter('Old'));
  const site = await startSite({ connect: { name: 'Acme <Desk>' } });
  const returnUrl = `http://127.0.0.1:${await freePort()}/settings?tab=mail`;
  const url = await site.link('ann', { returnUrl, data: { customer: 7 } });
  const page = await open(url);
  await page.route('**/settings?*', (route) => route.fulfill({ body: 'Back' }));
  expect(await page.innerText('main')).toContain('Acme <Desk> will be able to read your mail');
  await page.getByLabel('Your email address').fill(ann);
  await page.keyboard.press('Enter');
  await page.getByText('Your password will be sent to 127.0.0.1.').waitFor();

  await page.getByLabel('Password', { exact: true }).fill('not-her-password');
  await page.getByRole('button', { name: 'Connect' }).click();
  expect(await page.getByRole('alert').innerText()).toContain('The password was not accepted');
  expect((await page.content()) + JSON.stringify(site.logs)).not.toContain('not-her-password');

  await page.getByLabel('Password', { exact: true }).fill('secret');
  const returned = page.waitForRequest(`${returnUrl}&account=ann`);
  await page.getByRole('button', { name: 'Connect' }).click();
  expect((await returned).headers().referer).toBeFalsy();
  expect((await fetch(url)).status).toBe(410);

  await site.working('ann');
  expect(await site.daemon.accounts.get('ann')).toMatchObject({ data: { customer: 7 }, saveSent: { source: 'inbox' } });
  dovecot.deliver('ann', letter('New'));
  const subjects = async () =>
    (await site.store.messages.list({ account: 'ann' })).records.map(({ subject }) => subject);
  await expect.poll(subjects, { timeout: 15_000 }).toEqual(['New']);
  expect((await dovecot.list('ann')).flatMap(({ flags }) => flags)).toEqual([]);
});

test('when nothing is found she enters the servers, and is told which of the two fails', async () => {
  fakeInternet();
  const site = await startSite();
  const page = await open(await site.link('ann'));
  await page.getByLabel('Your email address').fill(ann);
  await page.getByRole('button', { name: 'Continue' }).click();
  expect(await page.innerText('main')).toContain('We could not find the settings');
  const [reading, sending] = [
    page.getByRole('group', { name: 'Reading mail' }),
    page.getByRole('group', { name: 'Sending mail' }),
  ];
  await reading.getByLabel('Server', { exact: true }).fill('127.0.0.1');
  await reading.getByLabel('Port').fill(String(dovecot.ports.imaps));
  await sending.getByLabel('Server').fill('127.0.0.1');
  await sending.getByLabel('Port').fill(String(smtp.port));
  const submit = async () => {
    await page.getByLabel('Password', { exact: true }).fill('secret');
    await page.getByRole('button', { name: 'Connect' }).click();
  };
  await submit();
  expect(await page.getByRole('alert').innerText()).toMatch(/^Sending mail did not work\. We could not reach/);
  await sending.getByLabel('Security').selectOption('STARTTLS');
  await submit();
  expect(await page.innerText('h1')).toBe('Your mailbox is connected');
});

test('it says when an app password is needed, and when no password can work', async () => {
  fakeInternet({ mx: { 'example.com': 'in1.messagingengine.com', 'example.org': 'a.mail.protection.outlook.com' } });
  const url = await (await startSite()).link('ann');
  expect((await post(url, { address: ann })).page).toMatch(/app password.*href="https:\/\/www\.fastmail\.help/s);
  expect((await post(url, { address: 'ann@example.org' })).page).toContain('takes no password from other apps');
  const { page, problem } = await post(url, { address: '"><b>ann' });
  expect(problem).toContain('Enter a whole address');
  expect(page).not.toContain('<b>');
});

test('every host that cannot be used gets the same words, TLS is needed, and tries run out', async () => {
  fakeInternet();
  const site = await startSite();
  const url = await site.link('ann');
  const hosts = [
    { readingPort: String(await freePort()) },
    { readingPort: String(smtp.port), readingTls: 'implicit' },
    { readingHost: 'intranet.example.com' },
    { readingHost: 'intranet.example.com', readingTls: 'none' },
    { readingHost: 'nowhere.example.com' },
  ] as Record<string, string>[];
  for (const host of hosts) {
    expect((await post(url, login(host))).problem).toBe(
      `Reading mail did not work. We could not reach ${host.readingHost ?? '127.0.0.1'}${host.readingTls === 'none' ? '' : ' securely'}. Check its name, port and security below.`,
    );
  }
  // The missing password keeps this request from dialling, whatever becomes of the rule.
  const exposed = login({ readingHost: 'public.example.com', readingTls: 'none', password: '' });
  expect((await post(url, exposed)).problem).toContain('Choose SSL/TLS or STARTTLS for reading');
  expect((await post(url, login({ sendingPassword: 'wrong' }))).problem).toMatch(/^Sending mail .* did not accept/);
  expect((await post(url, login({ password: 'se\u200bcret' }))).problem).toContain('invisible character');

  const nowhere = login({ readingHost: 'nowhere.example.com', sendingHost: 'nowhere.example.com' });
  for (const fields of [nowhere, { address: ann }])
    await Promise.all(Array.from({ length: 20 }, () => post(url, fields)));
  expect([(await post(url, login())).status, (await post(url, { address: ann })).status]).toEqual([429, 429]);
  const plain = login({ protocol: 'pop3', readingPort: String(dovecot.ports.pop3), readingTls: 'none' });
  expect((await post(await site.link('ann'), plain)).status).toBe(200);
});

test('reconnecting replaces only the logins, and is refused for another mailbox', async () => {
  fakeInternet();
  const site = await startSite();
  const keys = (pass: string) => ({
    address: ann,
    aliases: ['help@example.com'],
    data: { customer: 7 },
    sources: {
      main: {
        type: 'imap',
        host: '127.0.0.1',
        port: dovecot.ports.imaps,
        tls: 'implicit',
        backlog: 'none',
        auth: { user: ann, pass },
      },
    },
    transport: { type: 'smtp', host: '127.0.0.1', port: smtp.port, auth: { user: ann, pass } },
  });
  await site.daemon.accounts.set('ann', keys('former') as any);
  const { url } = await site.daemon.accounts.connectLink('ann');
  for (const other of [{ address: 'eve@example.com' }, { readingUser: 'eve' }, { readingHost: 'eve.example.com' }])
    expect((await post(url, login(other as any))).problem).toMatch(/another mailbox/);
  expect(await site.configOf('ann')).toEqual(keys('former'));

  const page = await open(url);
  expect(await page.innerText('h1')).toBe('Reconnect your mailbox');
  await page.getByLabel('Password', { exact: true }).fill('secret');
  await page.getByRole('button', { name: 'Connect' }).click();
  expect(await page.innerText('h1')).toBe('Your mailbox is connected');
  expect(await site.configOf('ann')).toEqual(keys('secret'));

  const relay = { type: 'smtp', host: 'relay.example.com', auth: { user: 'apikey', pass: 'the-operators' } } as const;
  await site.daemon.accounts.update('ann', { transport: relay });
  expect((await post(await site.link('ann'), login())).status).toBe(200);
  expect((await site.configOf('ann')).transport).toEqual(relay);
});

test("another person's address with one's own server gives nothing of hers", async () => {
  fakeInternet();
  const own = await startSmtp({ tls: 'starttls', auth: { user: 'eve', pass: 'secret' } });
  onTestFinished(() => own.stop());
  const site = await startSite();
  await post(await site.link('ann'), login());
  await post(await site.link('eve'), login({ readingUser: 'eve', sendingUser: 'eve', sendingPort: String(own.port) }));
  await Promise.all([site.working('ann'), site.working('eve')]);
  dovecot.deliver('ann', letter('For Ann'));
  const count = async (account: string) => (await site.store.messages.list({ account })).records.length;
  await expect.poll(() => count('ann'), { timeout: 15_000 }).toBe(1);
  await site.daemon.send({ account: 'eve', to: 'bob@example.org', subject: 'Hi', text: 'Hi' });
  await expect.poll(() => own.received.length, { timeout: 15_000 }).toBe(1);
  expect([await count('eve'), smtp.received.length]).toEqual([0, 0]);
});

test('a link needs a key, is stored hashed, has one success among daemons, and dies with its account', async () => {
  fakeInternet();
  const redis = await startRedis();
  onTestFinished(() => redis.stop());
  const keyless = await (await startSite({ redis: redis.url })).askForLink('ann');
  expect([keyless.status, await keyless.text()]).toEqual([409, expect.stringContaining('secretKeys')]);

  const config = { redis: redis.url, secretKeys: ['k'.repeat(32)] };
  const [one, other] = [await startSite(config), await startSite(config)];
  const url = await one.link('ann');
  expect((await one.store.connection.client.keys('*')).join()).not.toContain(url.split('/').at(-1));
  const cookies = ['a', 'b'].map((letter) => `mailyard-connect=${letter.repeat(43)}`);
  const urls = [url, url.replace(one.daemon.url!, other.daemon.url!)];
  const race = async () =>
    (await Promise.all(urls.map((each, at) => post(each, login(), cookies[at])))).map(({ status }) => status);
  const statuses = await race();
  expect(statuses.toSorted()).toEqual([200, 410]);
  // A second tap in the browser that succeeded is no failure.
  expect(await race()).toEqual(statuses);

  for (const id of ['ann', 'not-yet']) {
    const doomed = await one.link(id);
    await other.daemon.accounts.remove(id);
    expect((await post(doomed, login())).status).toBe(404);
  }
});

test('links are made with the full token, and lead to the public port, under strict headers', async () => {
  const port = await freePort();
  const sendToken = `${token}-send`;
  const http = { port: 0, token, sendToken, public: { port } };
  const site = await startSite({ http, accounts: { billing: { address: 'billing@example.com' } } });
  const asked = [
    site.askForLink('ann', {}, sendToken),
    site.askForLink('billing'),
    site.askForLink('default'),
    site.askForLink('a b'),
    site.askForLink('ann', { returnUrl: 'javascript:alert(1)' }),
  ];
  expect((await Promise.all(asked)).map(({ status }) => status)).toEqual([403, 409, 409, 400, 400]);

  const client = await openClient(site.settings);
  onTestFinished(() => client.close());
  const { url, expiresAt } = await client.accounts.connectLink('ann');
  expect(expiresAt - Date.now()).toBeCloseTo(24 * 3_600_000, -5);
  expect(new URL(url).port).toBe(String(port));
  expect((await fetch(site.daemon.url + new URL(url).pathname)).status).toBe(404);
  expect(Object.fromEntries((await fetch(url)).headers)).toMatchObject({
    'content-security-policy': expect.stringMatching(
      /^default-src 'none'; .*form-action 'self';.* frame-ancestors 'none'$/,
    ),
    'referrer-policy': 'no-referrer',
    'cache-control': 'no-store',
  });
});

test.each(['imap', 'pop3'])(
  '%s mail that comes before the first run is taken, however late that run is',
  async (type) => {
    fakeInternet();
    const [site, address] = [await startSite(), `late-${type}@example.com`];
    await site.daemon.accounts.set('late', { address, transport: 'default', paused: true });
    dovecot.deliver(`late-${type}`, letter('Old'));
    const port = String(dovecot.ports[`${type}s`]);
    expect(await post(await site.link('late'), login({ address, protocol: type, readingPort: port }))).toMatchObject({
      status: 200,
    });
    dovecot.deliver(`late-${type}`, letter('New'));
    await site.daemon.accounts.update('late', { paused: false });
    await site.working('late');
    expect((await site.store.messages.list({ account: 'late' })).records).toMatchObject([{ subject: 'New' }]);
  },
);

test("a removed account's mail goes to no other mailbox, until it is purged", async () => {
  fakeInternet();
  const site = await startSite();
  const connect = async (address: string) =>
    (await post(await site.link('id'), login({ address, sendingUser: ann }))).problem;
  for (const address of [ann, ann]) {
    expect(await connect(address)).toBeUndefined();
    await site.daemon.accounts.remove('id');
  }
  expect(await connect('eve@example.com')).toMatch(/another mailbox.*ask whoever gave you the link/s);
  await site.daemon.accounts.remove('id', { purge: true });
  expect(await connect('eve@example.com')).toBeUndefined();
});

test('an account whose key is lost is connected anew in the way that the refusal names', async () => {
  fakeInternet();
  const dataDir = tempDir();
  const before = await startSite({ dataDir, secretKeys: ['o'.repeat(32)] });
  await post(await before.link('id'), login());
  await before.daemon.stop();
  const site = await startSite({ dataDir, secretKeys: ['n'.repeat(32)] });
  const refusal = await site.askForLink('id');
  expect([refusal.status, await refusal.text()]).toEqual([409, expect.stringContaining('remove id` without --purge')]);
  await site.daemon.accounts.remove('id');
  const url = await site.link('id');
  expect((await post(url, login({ address: 'eve@example.com', sendingUser: ann }))).problem).toContain(
    'another mailbox',
  );
  expect((await post(url, login())).problem).toBeUndefined();
  await site.working('id');
});
