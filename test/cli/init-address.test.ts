import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { parse } from 'dotenv';
import { expect, onTestFinished, test } from 'vitest';
import { autoconfigXml, serverXml } from '../accounts/autoconfig.js';
import { certificates } from '../support/certificates.js';
import { createProject } from '../support/command.js';

/** Runs `init` with made-up DNS, in which every website is one HTTPS server on loopback. */
async function init(args: string[], { mx = '', srv = {}, file = '' } = {}) {
  const { key, cert, caFile } = certificates();
  const server = createServer({ key, cert }, (_, response) => response.writeHead(file ? 200 : 404).end(file));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const project = createProject({
    'world.cjs': `
      const dns = require('node:dns/promises');
      const tls = require('node:tls');
      const { connect } = tls;
      const noting = (answer) => async (name) => (require('node:fs').writeFileSync('asked', ''), answer(name));
      dns.lookup = noting(() => [{ address: '127.0.0.1' }]);
      dns.resolveMx = noting(() => [{ exchange: '${mx}', priority: 0 }]);
      dns.resolveSrv = noting((name) => (${JSON.stringify(srv)})[name] ?? []);
      const port = ${(server.address() as AddressInfo).port};
      tls.connect = (options) => connect({ ...options, port, checkServerIdentity() {} });`,
  });
  const env = { NODE_OPTIONS: '--require ./world.cjs', NODE_EXTRA_CA_CERTS: caFile };
  const ended = await project.run(['init', ...args], { env });
  const read = (name: string) => readFileSync(join(project.dir, name), 'utf8');
  return { ...ended, project, read, has: (name: string) => existsSync(join(project.dir, name)) };
}

test('a private server is discovered, and the configuration loads once it has the passwords', async () => {
  const file = autoconfigXml(
    serverXml('imap', 'mail.corp.internal', { port: 1143, socketType: 'STARTTLS', username: 'corp\\nina' }),
    serverXml('smtp', 'smtp.corp.internal'),
  );
  const address = "o'neil#$&@corp.internal";
  const { code, stdout, stderr, read, project } = await init(['--address', address], { file });
  expect([code, stderr]).toEqual([0, '']);
  expect(stdout).toMatch(/IMAP +mail.corp.internal:1143 +STARTTLS/);
  expect(parse(read('.env.example'))).toEqual({
    MAIL_ADDRESS: address,
    ...{
      IMAP_HOST: 'mail.corp.internal',
      IMAP_PORT: '1143',
      IMAP_TLS: 'starttls',
      IMAP_USER: 'corp\\nina',
      IMAP_PASS: '',
    },
    ...{ SMTP_HOST: 'smtp.corp.internal', SMTP_PORT: '465', SMTP_TLS: 'implicit', SMTP_USER: address, SMTP_PASS: '' },
  });
  project.write('.env', read('.env.example').replaceAll('_PASS=', '_PASS=secret'));
  expect(await project.run(['routes'])).toMatchObject({ code: 0, stderr: '' });
});

test.each([
  ['aspmx.l.google.com', 'mailyard login inbox', "provider: 'google'", { CLIENT_ID: '' }],
  ['eur.olc.protection.outlook.com', 'No password works', "type: 'graph'", { TENANT_ID: 'consumers' }],
  ['mta5.am0.yahoodns.net', 'make an app password', "server('IMAP')", { IMAP_HOST: 'imap.mail.yahoo.com' }],
])('the MX %s gets its configuration and its steps', async (mx, step, inConfig, variables) => {
  const { stdout, read } = await init(['--address', 'ann@example.com'], { mx });
  expect(stdout).toContain(step);
  expect(read('config/mailyard.config.ts')).toContain(inConfig);
  expect(parse(read('.env.example'))).toMatchObject({ MAIL_ADDRESS: 'ann@example.com', ...variables });
});

test('a POP3 server in another domain comes with a warning, and with a word about the missing relay', async () => {
  const srv = { '_pop3s._tcp.example.com': [{ name: 'pop.host.example', port: 995, priority: 0, weight: 0 }] };
  const { stdout, read } = await init(['--address', 'ann@example.com'], { srv });
  expect(stdout).toMatch(/1\. Make sure that the servers.*Find your provider's SMTP host/s);
  expect(parse(read('.env.example'))).toMatchObject({ POP3_HOST: 'pop.host.example', POP3_PASS: '', SMTP_HOST: '' });
});

test.each([
  [['--address', 'ann@example.com'], 66, 'mailyard init --provider imap'],
  [['--address', ''], 65, 'write one bare address'],
  [['--address', 'ann@example.com', '--provider', 'gmail'], 64, 'cannot be used with'],
])('init %j says what to do, and writes nothing', async (args, exitCode, advice) => {
  const { code, stderr, has } = await init(args);
  expect([code, stderr, has('config'), has('asked')]).toEqual([
    exitCode,
    expect.stringContaining(advice),
    false,
    exitCode === 66,
  ]);
});

test.each([[[]], [['--provider', 'gmail']]])('init %j looks nothing up', async (args) => {
  const { code, has } = await init(args);
  expect([code, has('asked')]).toEqual([0, false]);
});
