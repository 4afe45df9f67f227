import { onTestFinished } from 'vitest';
import { decodeMessage } from '../../src/message/decode.js';
import { defineRoutes } from '../../src/routing/routes.js';
import type { TestDovecot } from '../support/dovecot.js';
import { type SmtpOptions, startSmtp, type TestSmtp } from '../support/smtp.js';

export const loopback = ['127.0.0.1'];

export async function openRelay(options: SmtpOptions = {}) {
  const relay = await startSmtp(options);
  onTestFinished(() => relay.stop());
  const transport = {
    type: 'smtp',
    host: '127.0.0.1',
    port: relay.port,
    tls: 'none',
    auth: options.auth && { ...options.auth },
  } as const;
  return { ...relay, transport };
}

export const mailAt = ({ received }: Pick<TestSmtp, 'received'>) =>
  Promise.all(received.map(({ raw }) => decodeMessage(raw)));

export function inboxAt(dovecot: TestDovecot, user: string, more: object = {}) {
  const auth = { user, pass: dovecot.password };
  return { inbox: { type: 'imap', host: '127.0.0.1', port: dovecot.ports.imap, tls: 'none', auth, ...more } } as const;
}

export const answering = defineRoutes((on) =>
  on.default().handle(({ account, reply }) => reply({ text: `From ${account.id}.` })),
);

/** Every key of a store with its content, as one text. */
export async function dumpOf({ connection: { client } }: { connection: any }): Promise<string> {
  const readers = {
    string: (key) => client.get(key),
    hash: (key) => client.hgetall(key),
    set: (key) => client.smembers(key),
    list: (key) => client.lrange(key, 0, -1),
    zset: (key) => client.zrange(key, 0, -1),
  };
  const keys: string[] = await client.keys('*');
  const lines = keys.map(async (key) => `${key} ${JSON.stringify(await readers[await client.type(key)]?.(key))}`);
  return (await Promise.all(lines)).join('\n');
}
