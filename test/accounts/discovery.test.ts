import type { SrvRecord } from 'node:dns';
import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { discover } from '../../src/accounts/discovery/index.js';
import { Network } from '../../src/base/network.js';
import { autoconfigXml, serverXml } from './autoconfig.js';

interface World {
  /** Best first. */
  mx?: string[];
  srv?: Record<string, SrvRecord[]>;
  web?: Record<string, string | ((response: ServerResponse) => void)>;
  timeout?: number;
}

/** Discovers in a made-up world, whose every website is one server on loopback. */
async function discoverIn({ mx = [], srv = {}, web = {}, timeout }: World, address = 'ann@example.com') {
  const server = createServer((request, response) => {
    const page = web[decodeURIComponent(request.url!.slice(1)).split('?')[0]!];
    if (typeof page === 'function') page(response);
    else response.writeHead(page ? 200 : 404).end(page);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const loopback = new Network(['127.0.0.1']);
  const asked: string[] = [];
  const found = await discover(address, {
    timeout,
    network: {
      fetch(url, init) {
        asked.push(url);
        return loopback.fetch(
          `http://127.0.0.1:${(server.address() as AddressInfo).port}/${encodeURIComponent(url)}`,
          init,
        );
      },
    },
    dns: {
      resolveMx: async () => mx.map((exchange, priority) => ({ exchange, priority })).reverse(),
      resolveSrv: async (name) => srv[name.replace('._tcp.example.com', '')] ?? Promise.reject(new Error('ENOTFOUND')),
    },
  });
  return { found, asked };
}

const autoconfig = (domain: string) => `https://autoconfig.${domain}/mail/config-v1.1.xml`;
const own = autoconfig('example.com');
const wellKnown = 'https://example.com/.well-known/autoconfig/mail/config-v1.1.xml';
const imapAt = (host: string) => autoconfigXml(serverXml('imap', host));
const record = (name: string, port: number, priority = 0, weight = 0) => ({ name, port, priority, weight });
const redirect = (location: string) => (response: ServerResponse) => response.writeHead(302, { location }).end();
const fromFile = async (...servers: string[]) =>
  (await discoverIn({ web: { [own]: autoconfigXml(...servers) } })).found;

test.each([
  ['ASPMX.L.Google.com.', { provider: 'Google', oauth: 'google', password: 'app', imap: { host: 'imap.gmail.com' } }],
  ['example-com.mail.protection.outlook.com', { oauth: 'microsoft', microsoftAccount: 'work', password: 'none' }],
  ['example-com.a-v1.mx.microsoft', { microsoftAccount: 'work', smtp: { port: 587, tls: 'starttls' } }],
  ['eur.olc.protection.outlook.com', { microsoftAccount: 'personal', smtp: { host: 'smtp-mail.outlook.com' } }],
  ['mx01.mail.icloud.com', { password: 'app', imap: { user: 'ann' }, smtp: { user: 'ann@example.com' } }],
  ['mx.zoho.eu', { provider: 'Zoho Mail', password: 'own', imap: { host: 'imappro.zoho.eu' } }],
])('the MX %s names a known provider, ahead of any file', async (exchange, expected) => {
  const { found } = await discoverIn({ mx: [exchange], web: { [own]: imapAt('old.example.com') } });
  expect(found).toMatchObject({ ...expected, foundBy: 'known-provider', needsConfirmation: false });
});

test.each([
  [['mx.notgoogle.com']],
  [['google.com.example.net']],
  [['mx.filter.example', 'aspmx.l.google.com']],
  [['']],
])('the MX records %j name no provider', async (mx) => expect((await discoverIn({ mx })).found).toBeUndefined());

test('each source is used only when all better ones have nothing', async () => {
  const order = [
    [own, 'autoconfig', false],
    [wellKnown, 'autoconfig', false],
    ['https://v1.ispdb.net/example.com', 'ispdb', false],
    [autoconfig('eu.host.example'), 'mx-autoconfig', true],
    [autoconfig('host.example'), 'mx-autoconfig', true],
    ['https://v1.ispdb.net/eu.host.example', 'mx-ispdb', true],
    ['https://v1.ispdb.net/host.example', 'mx-ispdb', true],
    ['', 'srv', true],
  ] as const;
  const pages = order.map(([url], index) => [url, imapAt(`imap${index}.host.example`)]);
  const srv = { _imaps: [record('imap7.host.example', 993)] };
  for (const [index, [, foundBy, needsConfirmation]] of order.entries()) {
    const { found } = await discoverIn({
      mx: ['mx.eu.host.example'],
      srv,
      web: Object.fromEntries(pages.slice(index)),
    });
    expect(found).toMatchObject({ foundBy, needsConfirmation, imap: { host: `imap${index}.host.example` } });
  }
});

test('lookups run at once, and the better answer wins though it comes later', async () => {
  const web: World['web'] = {};
  const worseHasGone = new Promise((resolve) => {
    web[wellKnown] = (response) => response.end(imapAt('worse.example.com'), () => resolve(true));
  });
  web[own] = (response) => void worseHasGone.then(() => response.end(imapAt('better.example.com')));
  expect((await discoverIn({ web })).found?.imap?.host).toBe('better.example.com');
});

test('a website that stalls is given up, and its connection is closed', async () => {
  let closed: Promise<unknown> | undefined;
  const stall = (response: ServerResponse) => {
    closed = once(response, 'close');
    response.write('<clientConfig>');
  };
  const { found } = await discoverIn({
    timeout: 1000,
    web: { [own]: stall },
    srv: { _imaps: [record('example.com', 993)] },
  });
  expect(found?.foundBy).toBe('srv');
  expect(await closed).toEqual([]);
});

test('silent DNS and websites on private addresses give nothing', async () => {
  const silent = () => new Promise<never>(() => {});
  const network = new Network([], async () => ['127.0.0.1']);
  const dns = { resolveMx: silent, resolveSrv: silent };
  expect(await discover('ann@example.com', { network, dns, timeout: 50 })).toBeUndefined();
});

test('a file gives its first usable server of each type, and cannot name itself', async () => {
  const found = await fromFile(
    serverXml('exchange', 'ews.example.com'),
    serverXml('imap', 'plain.example.com', { socketType: 'plain' }),
    serverXml('imap', 'Mail.%EMAILDOMAIN%', { port: 143, socketType: 'STARTTLS', username: '%EMAILLOCALPART%' }),
    serverXml('imap', 'second.example.com'),
    serverXml('pop3', 'pop.example.com', { username: '' }),
    serverXml('smtp', '<![CDATA[ smtp.example.com ]]>'),
  );
  expect(found).toEqual({
    imap: { host: 'mail.example.com', port: 143, tls: 'starttls', user: 'ann' },
    pop3: { host: 'pop.example.com', port: 995, tls: 'implicit', user: 'ann@example.com' },
    smtp: { host: 'smtp.example.com', port: 465, tls: 'implicit', user: 'ann@example.com' },
    provider: 'example.com',
    password: 'own',
    foundBy: 'autoconfig',
    needsConfirmation: false,
  });
});

test.each<Record<string, string | number>>([
  { socketType: 'plain' },
  { socketType: '' },
  { port: 0 },
  { port: 70_000 },
  { hostname: '' },
  { hostname: 'mail.example.com/path' },
  { username: 'ann&#10;REDIS_URL=x' },
  { username: "ann'$(x)" },
  { authentication: 'GSSAPI' },
])('a server with %j is refused', async (fields) => {
  expect(
    await fromFile(serverXml('imap', 'mail.example.com', fields), serverXml('smtp', 'example.com')),
  ).toBeUndefined();
});

test("Microsoft is recognised behind a filter, and only Microsoft's hosts are given for its token", async () => {
  const imap = serverXml('imap', 'outlook.office365.com', { authentication: 'OAuth2' });
  const found = await fromFile(imap, serverXml('smtp', 'other.example'), serverXml('pop3', 'other.example'));
  expect(found).toMatchObject({ oauth: 'microsoft', password: 'none', smtp: { host: 'smtp.office365.com' } });
  expect(found?.pop3).toBeUndefined();
  const smtp = serverXml('smtp', 'smtp-mail.outlook.com', { authentication: 'OAuth2' });
  expect((await fromFile(imap, smtp))?.microsoftAccount).toBe('personal');
});

test('a few redirects are followed, but none to plain HTTP', async () => {
  const file = imapAt('mail.example.com');
  const moved = { [own]: redirect('https://host.example/a'), 'https://host.example/a': redirect('/b') };
  expect((await discoverIn({ web: { ...moved, 'https://host.example/b': file } })).found?.foundBy).toBe('autoconfig');

  const web = {
    [own]: redirect('http://host.example/'),
    'http://host.example/': file,
    [wellKnown]: redirect(wellKnown),
  };
  const { found, asked } = await discoverIn({ web });
  expect(found).toBeUndefined();
  expect(asked.filter((url) => !url.startsWith('https:'))).toEqual([]);
  expect(asked.filter((url) => url === wellKnown)).toHaveLength(4);
});

test('a file that is too large, too deep or no autoconfig at all is passed over', async () => {
  const file = imapAt('mail.example.com');
  const large = file + ' '.repeat(200_000);
  const zipped = (response: ServerResponse) =>
    response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(large));
  for (const page of [large, zipped, file + '<a>'.repeat(30_000), '<html>Welcome</html>']) {
    const { found } = await discoverIn({ web: { [own]: page, [wellKnown]: imapAt('next.example.com') } });
    expect(found?.imap?.host).toBe('next.example.com');
  }
});

test('among SRV records priority decides, then implicit TLS, then weight', async () => {
  const srv = {
    _imaps: [record('implicit.example.com', 993, 10)],
    _imap: [record('light.example.com', 143, 0, 1), record('heavy.example.com', 143, 0, 9)],
    _pop3s: [record('', 0)],
    _pop3: [record('.', 110)],
    _submissions: [record('smtp.example.com', 465)],
    _submission: [record('smtp.example.com', 587, 0, 9)],
  };
  expect((await discoverIn({ srv })).found).toMatchObject({
    imap: { host: 'heavy.example.com', port: 143, tls: 'starttls' },
    pop3: undefined,
    smtp: { port: 465, tls: 'implicit' },
    needsConfirmation: false,
  });
  const { found } = await discoverIn({ srv: { ...srv, _submissions: [record('smtp.notexample.com', 465)] } });
  expect(found?.needsConfirmation).toBe(true);
});

test('nothing above a registrable domain is asked, and the database is not told the address', async () => {
  const { asked } = await discoverIn({ mx: ['host.co.uk'] }, 'ann@Bücher.co.uk');
  const query = '?emailaddress=ann%40xn--bcher-kva.co.uk';
  expect(asked.sort()).toEqual([
    autoconfig('host.co.uk') + query,
    autoconfig('xn--bcher-kva.co.uk') + query,
    'https://v1.ispdb.net/host.co.uk',
    'https://v1.ispdb.net/xn--bcher-kva.co.uk',
    'https://xn--bcher-kva.co.uk/.well-known/autoconfig/mail/config-v1.1.xml',
  ]);
  for (const domain of ['co.uk', 'com', 'github.io', '127.0.0.1']) {
    expect(await discoverIn({}, `ann@${domain}`)).toEqual({ found: undefined, asked: [] });
  }
});

test.each(['', 'example.com', 'ann@example.com/path', 'Ann <ann@example.com>'])('%j is no address', async (text) => {
  await expect(discoverIn({}, text)).rejects.toThrow('write one bare address');
});
