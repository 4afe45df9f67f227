import { defineConfig } from 'mailyard';

const { env } = process;
const login = { auth: { user: env.MAIL_ADDRESS, pass: env.MAIL_PASS }, ca: env.MAIL_CA };

export default defineConfig({
  address: env.MAIL_ADDRESS,
  routes: './routes.ts',
  sources: { inbox: { type: 'imap', host: env.IMAP_HOST, port: env.IMAP_PORT, ...login } },
  transport: { type: 'smtp', host: env.SMTP_HOST, port: env.SMTP_PORT, ...login },
  saveSent: { source: 'inbox' },
  watchSent: { source: 'inbox' },
});
