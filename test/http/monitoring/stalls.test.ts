import { pino } from 'pino';
import { afterEach, expect, test, vi } from 'vitest';
import { MailyardError, PostponedError, reportOf } from '../../../src/base/errors.js';
import { readinessOf } from '../../../src/http/monitoring/readiness.js';
import { readStatus } from '../../../src/http/monitoring/status.js';
import { problemLogger } from '../../../src/http/monitoring/watch.js';
import { defineRoutes } from '../../../src/index.js';
import { hello, startRelay } from '../../outbound/relay.js';
import { relayAt, startTestDaemon } from '../../support/daemon.js';
import { letter } from '../../support/letters.js';

type Yard = Awaited<ReturnType<typeof startTestDaemon>>;

afterEach(() => void vi.restoreAllMocks());

/** The status as it would read after so many seconds in which nothing happened. */
async function statusAfter({ store, settings }: Yard, seconds: number) {
  const now = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + seconds * 1000);
  return readStatus(store, settings).finally(() => now.mockRestore());
}

test('a queue that no daemon works on is a stall, which leaves an HTTP-only daemon ready', async () => {
  const yard = await startTestDaemon({}, { roles: ['fetch'] });
  await yard.deliver(letter());
  const status = await statusAfter(yard, 20);
  const words = expect.stringMatching(/1 message due, and no daemon has the handle role.*--role handle/);
  expect(status.ready).toBe(false);
  expect(readinessOf(status, ['fetch'], yard.settings)).toEqual({ ready: false, problems: [words] });
  expect(readinessOf(status, ['http'], yard.settings)).toEqual({ ready: true, problems: [], warnings: [words] });
});

test('mail with no transport is a stall at once', async () => {
  const yard = await startTestDaemon({ transport: undefined });
  expect((await statusAfter(yard, 0)).ready).toBe(true);
  await yard.daemon.send(hello);
  expect(await statusAfter(yard, 0)).toMatchObject({
    ready: false,
    problems: [{ mend: expect.stringContaining("'transport'") }],
  });
});

test('a queue behind a handler that hangs is a stall', async () => {
  const hang = ({ signal }: { signal: AbortSignal }) =>
    new Promise<void>((done) => signal.addEventListener('abort', () => done()));
  const routes = defineRoutes((on) => on.default().handle(hang));
  const yard = await startTestDaemon({ routes, handlers: { concurrency: 1, timeout: '1h' }, stopTimeout: '10ms' });
  for (let count = 0; count < 6; count++) await yard.deliver(letter());
  await expect.poll(async () => (await statusAfter(yard, 0)).queues.inbound.active).toBeGreaterThan(0);
  expect((await statusAfter(yard, 120)).ready).toBe(true);
  expect((await statusAfter(yard, 600)).queues.inbound.stall?.text).toContain('none has been started for 10 min');
});

test('messages that wait for something which is away are a stall, whose cause stays out of /readyz', async () => {
  const routes = defineRoutes((on) => on.default().handle(() => Promise.reject(new PostponedError('spamd is away.'))));
  const yard = await startTestDaemon({ routes });
  const id = await yard.deliver(letter());
  await expect.poll(async () => (await yard.store.messages.get(id))?.reason).toBeDefined();
  await expect
    .poll(async () => (await statusAfter(yard, 40)).problems[0]?.text)
    .toMatch(/postponed for .* spamd is away/);
  expect(JSON.stringify(readinessOf(await statusAfter(yard, 40), ['handle'], yard.settings))).not.toContain('spamd');
});

test('a relay that puts off every mail is a stall, until it takes one', async () => {
  const relay = await startRelay({
    onRecipient: (address) => (address === hello.to ? '451 4.7.1 Not now' : undefined),
  });
  const yard = await startTestDaemon({ transport: relayAt(relay) });
  for (let count = 0; count < 4; count++) await yard.daemon.send(hello);
  await expect
    .poll(async () => readinessOf(await readStatus(yard.store, yard.settings), ['send'], yard.settings).problems)
    .toEqual([expect.stringMatching(/put off every mail.*451 4.7.1 Not now/)]);
  await yard.daemon.send({ ...hello, to: 'kim@example.org' });
  await expect.poll(async () => (await readStatus(yard.store, yard.settings)).transport.sentAt).toBeDefined();
  expect((await readStatus(yard.store, yard.settings)).ready).toBe(true);
});

test("a source that cannot get its mail is unhealthy at once, in the server's words, and a warning is shown", async () => {
  const auth = { user: 'postoffice', pass: 'password' };
  const sources = { inbox: { type: 'imap', host: '127.0.0.1', auth } } as const;
  const yard = await startTestDaemon({ sources }, { roles: ['handle'] });
  await yard.store
    .of()
    .sources.noteSync(
      'inbox',
      reportOf(new MailyardError('The server refuses to move mail.', { hint: 'Check the folder.' })),
    );
  expect((await statusAfter(yard, 0)).problems).toContainEqual(
    expect.objectContaining({ about: 'source', severity: 'warning', mend: 'Check the folder.' }),
  );
  await yard.store
    .of()
    .sources.noteError(
      'inbox',
      { message: 'It gives no mail.', serverReply: '[UNAVAILABLE] postoffice is on imap7.example.com' },
      false,
      true,
    );
  expect(readinessOf(await statusAfter(yard, 0), ['fetch'], yard.settings).problems).toEqual([
    'The source inbox cannot get the mail that waits. The server said: "[UNAVAILABLE] … is on …". See `mailyard status`.',
  ]);
});

test('the log tells of a stall when it begins, now and then, and when it ends', () => {
  const lines: string[] = [];
  const logProblems = problemLogger(pino({}, { write: (line) => void lines.push(JSON.parse(line).msg) }));
  const stall = (text: string) => [{ about: 'queue', severity: 'error', text, mend: 'Start one.' } as const];
  logProblems(stall('20 s behind'));
  logProblems(stall('30 s behind'));
  vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 20 * 60_000);
  logProblems(stall('20 min behind'));
  logProblems([]);
  expect(lines).toEqual(['mail is held up', 'mail is held up', 'the problem has passed']);
});
