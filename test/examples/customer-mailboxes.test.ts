import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { post } from '../http/connect/site.js';
import { createProject, packageRoot } from '../support/command.js';
import { startDovecot } from '../support/dovecot.js';
import { letter } from '../support/letters.js';
import { freePort } from '../support/ports.js';
import { startProgram } from '../support/program.js';
import { startSmtp } from '../support/smtp.js';

const example = join(packageRoot, 'examples/customer-mailboxes');

test('two customers connect their mailboxes, see only their own mail, write as themselves, and one leaves', async () => {
  const dovecot = await startDovecot();
  const relay = await startSmtp({ auth: { user: '', pass: dovecot.password }, anyUser: true });
  onTestFinished(async () => void (await Promise.all([relay.stop(), dovecot.stop()])));
  const ports = { MAILYARD_PORT: await freePort(), APP_PORT: await freePort() };
  const settings = readFileSync(join(example, '.env.example'), 'utf8')
    .replace(/^(\w+_PORT)=.*/gm, (_, name) => `${name}=${ports[name]}`)
    .replace(/^# PRIVATE_NETWORK=.*/m, 'PRIVATE_NETWORK=127.0.0.1');
  const project = createProject({ '.env': settings });
  cpSync(join(example, 'config'), join(project.dir, 'config'), { recursive: true });
  const daemon = project.start(['start']);
  onTestFinished(async () => void (await daemon.stop()));
  const args = [`--env-file=${join(project.dir, '.env')}`, join(example, 'app.mjs')];
  const app = await startProgram(process.execPath, args, (output) => output.includes('Listening'));
  onTestFinished(() => app.end('SIGTERM'));
  await daemon.logged('started');

  const visit = (path: string, init?: RequestInit) =>
    fetch(`http://127.0.0.1:${ports.APP_PORT}/customers/${path}`, { redirect: 'manual', ...init });
  const customer = async (id: string): Promise<any> => (await visit(id)).json();
  for (const id of ['ann', 'bob']) {
    const { status } = await post((await visit(`${id}/connect`)).headers.get('location')!, {
      step: 'login',
      address: `${id}@example.com`,
      password: dovecot.password,
      readingHost: '127.0.0.1',
      readingPort: `${dovecot.ports.imap}`,
      readingTls: 'none',
      sendingHost: '127.0.0.1',
      sendingPort: `${relay.port}`,
      sendingTls: 'none',
    });
    expect(status).toBe(303);
  }
  for (const id of ['ann', 'bob']) {
    await expect.poll(() => customer(id)).toMatchObject({ address: `${id}@example.com`, state: 'working' });
    dovecot.deliver(id, letter({ Subject: `For ${id}`, 'Message-ID': '<same@example.org>' }));
  }
  for (const id of ['ann', 'bob']) {
    const subjects = async () => Object.values((await customer(id)).messages).map(({ subject }: any) => subject);
    await expect.poll(subjects).toEqual([`For ${id}`]);
  }

  const writing = { method: 'POST', body: JSON.stringify({ to: 'eve@example.org', subject: 'Hi', text: 'Hello' }) };
  await visit('bob/send', writing);
  await expect.poll(() => relay.received).toMatchObject([{ user: 'bob@example.com', to: ['eve@example.org'] }]);

  expect((await visit('bob', { method: 'DELETE' })).status).toBe(200);
  expect(await (await visit('bob/send', writing)).json()).toEqual({
    error: expect.stringContaining("no account 'bob'"),
  });
});
