import { pino } from 'pino';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { ConfigError, reportOf } from '../../../src/base/errors.js';
import { resolveSettings } from '../../../src/daemon/config/resolve.js';
import type { Config } from '../../../src/daemon/config/schema.js';
import { publicName } from '../../../src/http/monitoring/labels.js';
import { readStatus } from '../../../src/http/monitoring/status.js';
import { defineRoutes, PermanentError } from '../../../src/index.js';
import { accept } from '../../../src/sources/accept.js';
import { Heartbeat } from '../../../src/store/leases/heartbeat.js';
import { Store } from '../../../src/store/store.js';
import { relayAt, startTestDaemon } from '../../support/daemon.js';
import { letter } from '../../support/letters.js';
import { freePort } from '../../support/ports.js';
import { tempDir } from '../../support/temp.js';

const minute = 60_000;
const inbox = { type: 'maildir', path: '/var/mail/postoffice', pollInterval: '1m' } as const;

/** A store with no daemon, so that nothing in it moves. */
async function stillStore(config: Partial<Config> = {}) {
  const settings = resolveSettings({ address: 'postoffice@example.com', dataDir: tempDir(), ...config });
  const store = await Store.open(settings);
  onTestFinished(() => store.close());
  const deliver = (raw: string) => accept(store, 'test', [{ raw: Buffer.from(raw) }], pino({ level: 'silent' }));
  return { store, settings, deliver, status: () => readStatus(store, settings) };
}

function skip(milliseconds: number): void {
  const later = Date.now() + milliseconds;
  vi.spyOn(Date, 'now').mockReturnValue(later);
}
afterEach(() => void vi.restoreAllMocks());

const problem = (severity: string, text: RegExp, mend = /./) => ({
  about: expect.any(String),
  severity,
  text: expect.stringMatching(text),
  mend: expect.stringMatching(mend),
});

describe('a source', () => {
  test('is unhealthy after three polls with no sync, even when nothing has reported an error', async () => {
    const { store, status } = await stillStore({ sources: { inbox } });
    await store.of().sources.noteSync('inbox');
    skip(2 * minute);
    expect(await status()).toMatchObject({ ready: true, sources: [{ name: 'inbox', healthy: true }] });
    skip(2 * minute);
    const late = await status();
    expect(late).toMatchObject({ ready: false, sources: [{ healthy: false }] });
    expect(late.problems[0]).toEqual(problem('error', /inbox last synced 4 min ago/, /fetch role/));
  });

  test('outlasts a passing error, but not one that needs a person', async () => {
    const { store, status } = await stillStore({ sources: { inbox } });
    await store.of().sources.noteSync('inbox');
    await store.of().sources.noteError('inbox', { message: 'The connection was cut.' }, false);
    expect((await status()).ready).toBe(true);
    expect((await status()).problems).toContainEqual(problem('warning', /was cut/, /mailyard check/));
    await store
      .of()
      .sources.noteError(
        'inbox',
        reportOf(new ConfigError('The login was refused.', { hint: 'Correct auth.pass.' })),
        true,
      );
    expect((await status()).ready).toBe(false);
    expect((await status()).problems[0]).toMatchObject(problem('error', /was refused\.$/, /^Correct auth\.pass\.$/));
  });

  test('has time for its first sync only while a daemon is at it and has not failed', async () => {
    const { store, status } = await stillStore({ sources: { inbox } });
    expect((await status()).ready).toBe(false);
    const heartbeat = new Heartbeat(store.connection, ['fetch']);
    await heartbeat.join();
    onTestFinished(() => heartbeat.leave());
    expect((await status()).ready).toBe(true);
    skip(4 * minute);
    expect((await status()).ready).toBe(false);
    vi.restoreAllMocks();
    await store.of().sources.noteError('inbox', { message: 'Nothing listens there.' }, false);
    expect((await status()).problems[0]).toEqual(problem('error', /never synced: Nothing listens/));
  });

  test('that listens has no sync age', async () => {
    const { store, settings } = await stillStore();
    const status = await readStatus(store, { ...settings, sources: { door: { type: 'smtp' } as never } });
    expect(status).toMatchObject({ ready: true, sources: [{ name: 'door', listens: true, healthy: true }] });
  });
});

describe('a queue', () => {
  test('lags by the age of its oldest due work', async () => {
    const { deliver, status } = await stillStore();
    await deliver(letter());
    skip(10 * minute);
    await deliver(letter());
    const { queues, problems } = await status();
    expect(queues.inbound).toMatchObject({ due: 2, active: 0, later: 0 });
    expect(queues.inbound.lag).toBeGreaterThanOrEqual(10 * minute);
    expect(problems[0]).toEqual(problem('error', /inbound queue is 10 min behind, with 2 messages due/));
  });

  test('does not lag for mail that waits for sendAt, until that time has come', async () => {
    const { daemon, store, settings } = await startTestDaemon({}, { roles: ['handle'] });
    const sendIn = (ms: number) =>
      daemon.send({ to: 'ann@example.org', text: 'Hello', sendAt: new Date(Date.now() + ms) });
    const outbound = async () => (await readStatus(store, settings)).queues.outbound;
    await sendIn(60 * minute);
    expect(await outbound()).toMatchObject({ due: 0, later: 1, lag: 0 });
    const dueAt = Date.now() + 1000;
    await sendIn(1000);
    await expect.poll(outbound).toMatchObject({ due: 1, later: 1 });
    expect((await outbound()).lag).toBeLessThanOrEqual(Date.now() - dueAt);
  });

  test('shows why its mail keeps being put off', async () => {
    const { daemon, store, settings } = await startTestDaemon({ transport: relayAt({ port: await freePort() }) });
    await daemon.send({ to: 'ann@example.org', subject: 'Now', text: 'Hello' });
    await expect
      .poll(async () => (await readStatus(store, settings)).problems)
      .toContainEqual(problem('warning', /will be tried again: The relay .* took no mail/));
  });
});

test('a working daemon has no problems, until a message fails', async () => {
  const routes = defineRoutes((on) => on.subject('Bad').handle(() => Promise.reject(new PermanentError('No.'))));
  const { store, settings, receive } = await startTestDaemon({ routes });
  await receive(letter());
  expect(await readStatus(store, settings)).toMatchObject({
    messages: { unrouted: 1, failed: 0 },
    daemons: [{ pid: process.pid }],
    problems: [],
  });
  await receive(letter({ Subject: 'Bad' }));
  expect((await readStatus(store, settings)).problems).toEqual([problem('warning', /1 message failed/, /retry/)]);
});

test('a store that fills with queued mail is a warning, then an error', async () => {
  const { deliver, status } = await stillStore({ retention: { size: '100KB' } });
  await deliver(letter({}, 'x'.repeat(78_000)));
  expect((await status()).problems).toContainEqual(problem('warning', /of the store's 100 KB/, /retention\.size/));
  await deliver(letter({ From: 'bo@example.org' }, 'x'.repeat(12_000)));
  expect((await status()).problems[0]).toEqual(problem('error', /of the store's 100 KB/));
});

test('a public name holds no address and no pattern for text, and stays apart from its like', () => {
  for (const name of ['inbox', 'to support@', 'from @supplier.example', 'reply ticket', '']) {
    expect(publicName(name)).toBe(name);
  }
  expect(publicName('to a@example.com, from b@example.org')).toMatch(/^to a@, from b@ \[\w{6}\]$/);
  expect(publicName('to hook@, header x-key hunter2')).toMatch(/^to hook@, header \[\w{6}\]$/);
  expect(publicName('sales@example.com')).not.toBe(publicName('sales@example.org'));
});
