import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { decodeMessage } from '../../src/message/decode.js';
import { certificates } from '../support/certificates.js';
import { createProject, packageRoot } from '../support/command.js';
import { startDovecot } from '../support/dovecot.js';
import { letter } from '../support/letters.js';
import { startSmtp } from '../support/smtp.js';

test('each department answers as itself, and IT hears of the one whose password is wrong', async () => {
  const dovecot = await startDovecot();
  const auth = { user: '', pass: dovecot.password };
  const relay = await startSmtp({ tls: 'starttls', auth, anyUser: true });
  onTestFinished(async () => void (await Promise.all([relay.stop(), dovecot.stop()])));
  const project = createProject();
  cpSync(join(packageRoot, 'examples/departments/config'), join(project.dir, 'config'), { recursive: true });
  for (const user of ['support', 'billing'])
    dovecot.deliver(
      user,
      letter({ To: 'support@acme.example, billing@acme.example', 'Message-ID': '<1@example.org>' }),
    );
  const env = {
    MAIL_DOMAIN: 'acme.example',
    MAIL_CA: certificates().caFile,
    IMAP_HOST: '127.0.0.1',
    IMAP_PORT: `${dovecot.ports.imap}`,
    SMTP_HOST: '127.0.0.1',
    SMTP_PORT: `${relay.port}`,
    SUPPORT_PASS: auth.pass,
    BILLING_PASS: auth.pass,
    JOBS_PASS: 'an-old-password',
  };
  const daemon = project.start(['start'], { env });
  onTestFinished(async () => void (await daemon.stop()));

  await expect.poll(() => relay.received.length).toBe(3);
  const lines = relay.received.map(async ({ user, to, raw }) => {
    const { from, text } = await decodeMessage(raw);
    return `${user} as ${from!.address} to ${to}: ${text.trim()}`;
  });
  expect((await Promise.all(lines)).sort()).toEqual([
    'billing@acme.example as billing@acme.example to ann@example.org: Accounts has your message.',
    'support@acme.example as support@acme.example to ann@example.org: Customer care has your message.',
    expect.stringMatching(
      /^support@acme.example as support@acme.example to it@acme.example: .*refused the login of jobs@/,
    ),
  ]);
  await expect.poll(async () => (await dovecot.list('billing', 'Sent').catch(() => [])).length).toBe(1);
});
