import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { certificates } from '../support/certificates.js';
import { createProject, packageRoot } from '../support/command.js';
import { startDovecot } from '../support/dovecot.js';
import { startSmtp } from '../support/smtp.js';

/** An example that serves one mailbox, with that mailbox on Dovecot and a relay that keeps what it is sent. */
export async function setUpExample(name: string, user: string, settings: Record<string, string> = {}) {
  const dovecot = await startDovecot();
  const auth = { user: `${user}@acme.example`, pass: dovecot.password };
  const relay = await startSmtp({ tls: 'starttls', auth });
  onTestFinished(async () => void (await Promise.all([relay.stop(), dovecot.stop()])));
  const project = createProject();
  cpSync(join(packageRoot, 'examples', name, 'config'), join(project.dir, 'config'), { recursive: true });
  const env = {
    MAIL_ADDRESS: auth.user,
    MAIL_PASS: auth.pass,
    MAIL_CA: certificates().caFile,
    IMAP_HOST: '127.0.0.1',
    IMAP_PORT: `${dovecot.ports.imap}`,
    SMTP_HOST: '127.0.0.1',
    SMTP_PORT: `${relay.port}`,
    ...settings,
  };
  return {
    dovecot,
    relay,
    dir: project.dir,
    start() {
      const daemon = project.start(['start'], { env });
      onTestFinished(async () => void (await daemon.stop()));
      return daemon;
    },
  };
}
