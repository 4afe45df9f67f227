import { type Config, defineConfig } from 'mailyard';

const { env } = process;

/** One department's address, with its own mailbox, login and Sent folder. */
function department(name: string, team: string): NonNullable<Config['accounts']>[string] {
  const address = `${name}@${env.MAIL_DOMAIN || 'acme.example'}`;
  if (!env.MAIL_DOMAIN) return { address, data: { team }, transport: { type: 'preview' } };
  const login = { auth: { user: address, pass: env[`${name.toUpperCase()}_PASS`] }, ca: env.MAIL_CA };
  return {
    address,
    data: { team },
    sources: { inbox: { type: 'imap', host: env.IMAP_HOST, port: env.IMAP_PORT, ...login } },
    transport: { type: 'smtp', host: env.SMTP_HOST, port: env.SMTP_PORT, ...login },
    saveSent: { source: 'inbox' },
  };
}

export default defineConfig({
  routes: './routes.ts',
  accounts: {
    support: department('support', 'Customer care'),
    billing: department('billing', 'Accounts'),
    jobs: department('jobs', 'People'),
  },
});
