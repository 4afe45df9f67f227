import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { defineRoutes } from '../../../src/index.js';
import { startTestDaemon } from '../../support/daemon.js';
import { startDovecot } from '../../support/dovecot.js';
import { letter } from '../../support/letters.js';
import { freePort } from '../../support/ports.js';
import { startProxy } from '../../support/proxy.js';
import { startRedis } from '../../support/redis.js';

const http = { port: 0, token: 'a-token-for-the-tests' };

async function get({ url }: { url?: string }, path: string) {
  const response = await fetch(url + path);
  return { code: response.status, type: response.headers.get('content-type'), text: await response.text() };
}

const readiness = (daemon: { url?: string }) => expect.poll(async () => (await get(daemon, '/readyz')).code);

function imapAt(port: number, pass: string) {
  const auth = { user: 'postoffice', pass };
  return { type: 'imap', host: '127.0.0.1', port, tls: 'none', auth, pollInterval: '100ms' } as const;
}

test('a mailbox that stops answering makes a living daemon unready, until it is back', async () => {
  const dovecot = await startDovecot();
  onTestFinished(() => dovecot.stop());
  const proxy = await startProxy(dovecot.ports.imap);
  onTestFinished(() => proxy.stop());
  const { daemon, store } = await startTestDaemon({ http, sources: { inbox: imapAt(proxy.port, dovecot.password) } });
  await expect.poll(async () => (await store.of().sources.health('inbox')).syncedAt).toBeDefined();
  await readiness(daemon).toBe(200);

  await proxy.silence();
  await expect.poll(async () => (await get(daemon, '/readyz')).text).toContain('inbox has not synced lately');
  expect((await get(daemon, '/readyz')).code).toBe(503);
  expect((await get(daemon, '/healthz')).code).toBe(200);
  await expect.poll(async () => (await get(daemon, '/metrics')).text).toContain('source_healthy{source="inbox"} 0');

  await proxy.cut();
  await readiness(daemon).toBe(200);
});

test('a refused login is unready at once, and names neither the account nor the server', async () => {
  const dovecot = await startDovecot();
  onTestFinished(() => dovecot.stop());
  const source = { ...imapAt(dovecot.ports.imap, 'wrong-password'), pollInterval: '1h' };
  const { daemon } = await startTestDaemon({ http, sources: { 'postoffice@example.com': source } });
  await expect.poll(async () => (await get(daemon, '/readyz')).text).toContain('needs a person');
  for (const path of ['/readyz', '/metrics']) {
    expect((await get(daemon, path)).text).not.toMatch(/example\.com|wrong-password|127\.0\.0\.1/);
  }
});

test('a daemon that does not fetch is ready whatever the sources do', async () => {
  const sources = { inbox: imapAt(await freePort(), 'password') };
  const { daemon } = await startTestDaemon({ http, sources }, { roles: ['http'] });
  await readiness(daemon).toBe(200);
  await expect.poll(async () => (await get(daemon, '/metrics')).text).toContain('source_healthy{source="inbox"} 0');
});

test.each(['away', 'silent'])('all three answer while Redis is %s', async (fault) => {
  const redis = await startRedis();
  onTestFinished(() => redis.stop());
  const proxy = await startProxy(redis.port);
  onTestFinished(() => proxy.stop());
  const { daemon, logs } = await startTestDaemon({ http, redis: `redis://127.0.0.1:${proxy.port}` });
  await readiness(daemon).toBe(200);

  await (fault === 'away' ? redis.kill() : proxy.silence());
  const [alive, ready, metrics] = await Promise.all(
    ['/healthz', '/readyz', '/metrics'].map((path) => get(daemon, path)),
  );
  expect([alive.code, ready.code, metrics.code]).toEqual([200, 503, 200]);
  expect(JSON.parse(ready.text)).toEqual({ ready: false, problems: ['The store is away.'] });
  expect(metrics.text).toContain('mailyard_store_up 0');
  expect(metrics.text).not.toContain('mailyard_queue_depth');
  // They did not wait for the connection to be given up.
  if (fault === 'silent') expect(logs.filter(({ msg }) => /store is away/.test(msg))).toEqual([]);

  await (fault === 'away' ? redis.restart() : proxy.cut());
  await readiness(daemon).toBe(200);
});

test('metrics count by source, route and state, show nothing of the mail, and are the ones documented', async () => {
  const dovecot = await startDovecot();
  onTestFinished(() => dovecot.stop());
  const routes = defineRoutes((on) => {
    on.to('support@').handle(({ attempt, reply }) => {
      if (attempt === 1) throw new Error('Not yet.');
      reply({ text: 'Thanks.' });
    });
    on.to('sales@example.com').handle(() => {});
  });
  const sources = { inbox: imapAt(dovecot.ports.imap, dovecot.password) };
  const { daemon } = await startTestDaemon({ http, routes, sources });
  for (const To of ['support@example.com', 'sales@example.com', 'nobody@example.com']) {
    dovecot.deliver('postoffice', letter({ To, Subject: 'Confidential' }));
  }

  await expect
    .poll(async () => (await get(daemon, '/metrics')).text.split('\n'))
    .toEqual(
      expect.arrayContaining([
        'mailyard_messages_accepted_total{source="inbox"} 3',
        'mailyard_message_attempts_total{source="inbox",route="to support@",state="queued"} 1',
        'mailyard_message_attempts_total{source="inbox",route="to support@",state="handled"} 1',
        'mailyard_message_attempts_total{source="inbox",route="",state="unrouted"} 1',
        'mailyard_mail_attempts_total{origin="reply",state="sent"} 1',
        'mailyard_message_attempt_seconds_count{route="to support@"} 2',
        'mailyard_message_latency_seconds_count 3',
        'mailyard_mail_attempt_seconds_count 1',
        'mailyard_stored_messages{state="handled"} 2',
        'mailyard_stored_mail{state="sent"} 1',
        'mailyard_queue_depth{queue="inbound",phase="due"} 0',
        'mailyard_daemons{role="fetch"} 1',
      ]),
    );
  const { text, type } = await get(daemon, '/metrics');
  expect(type).toContain('text/plain; version=0.0.4');
  expect(text).not.toMatch(/example\.|Confidential|Not yet/);

  const served = new Set(Array.from(text.matchAll(/^# TYPE (\w+)/gm), ([, name]) => name));
  const namedIn = (file: string) =>
    new Set(readFileSync(new URL(`../../../${file}`, import.meta.url), 'utf8').match(/\b(mailyard|process)_\w+/g));
  expect(namedIn('docs/monitoring.md')).toEqual(new Set([...served, 'mailyard_accounts']));
  expect([...served]).toEqual(expect.arrayContaining([...namedIn('deploy/alerts.yaml')]));
});
