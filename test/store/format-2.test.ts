import { expect, onTestFinished, test } from 'vitest';
import { defineRoutes } from '../../src/index.js';
import { erase } from '../../src/store/erasure/index.js';
import { relayAt, startTestDaemon } from '../support/daemon.js';
import { letter } from '../support/letters.js';
import { startSmtp } from '../support/smtp.js';
import { loadFixture } from './fixture.js';
import { openStore, redisWith } from './stores.js';

const formatTwo = async (name = 'format-2') => (await loadFixture(name, (await redisWith()).url)).config;

test('a store of format 2 can be read, wherever its bodies are', async () => {
  const { store } = await openStore(await formatTwo());
  expect(await store.messages.counts()).toEqual({ held: 0, queued: 3, handled: 2, unrouted: 1, ignored: 1, failed: 1 });
  expect(await store.mail.counts()).toEqual({
    held: 0,
    queued: 1,
    sent: 3,
    bounced: 1,
    suppressed: 1,
    failed: 0,
    cancelled: 0,
    draft: 0,
  });
  for await (const { id } of store.messages.all())
    expect((await store.messages.raw(id))!.toString('latin1')).toContain('Grüße');
  for await (const { id, messageId } of store.mail.all()) expect(String(await store.mail.raw(id))).toContain(messageId);
  const opening = await store.messages.findByMessageId('<handled.1@example.org>');
  expect(opening?.mail).toHaveLength(2);
  expect(await store.of().threads.describe(opening!.threadId!)).toMatchObject({ name: 'ticket', data: { id: 7 } });
  expect((await store.of().sources.readPosition('inbox')).get('last')).toBe('7');
});

test('the scheduled mail of format 2 waits in the outbox, and goes when it is retried', async () => {
  const { store } = await startTestDaemon(await formatTwo());
  const [{ id, nextAttemptAt }] = (await store.mail.list({ q: 'scheduled' })).records;
  // Once the fixture's date has passed, the mail goes by itself.
  if (nextAttemptAt > Date.now()) {
    expect(await store.mail.get(id)).toMatchObject({ state: 'queued', attempts: 0, nextAttemptAt });
    expect((await store.outboxOf().backlog()).later).toBe(1);
    await store.mail.retry(id);
  }
  await expect.poll(() => store.mail.get(id)).toMatchObject({ state: 'sent' });
});

test('a daemon goes on where a store of format 2 left off', async () => {
  const seen: string[] = [];
  const routes = defineRoutes((on) => {
    on.reply('ticket', { participants: true }).handle(({ thread }) => seen.push(`ticket ${thread.data.id}`));
    on.default().handle(({ message }) => seen.push(message.subject));
    on.delivery().handle(({ delivery }) => seen.push(delivery.state));
  });
  const { receive, store } = await startTestDaemon({ ...(await formatTwo()), routes });
  await expect.poll(() => seen).toEqual(expect.arrayContaining(['bounced', 'held', 'queued', 'retrying']));
  expect(seen.indexOf('retrying')).toBeLessThan(seen.indexOf('held'));

  await receive(letter({ From: 'cy@example.org', 'In-Reply-To': '<handled.1@example.org>' }));
  expect(seen).toContain('ticket 7');
  expect(await store.messages.count('failed')).toBe(1);
});

test('the threads of format 2 lose their TTLs, count towards the budget, and can be deleted with all that they hold', async () => {
  const { store } = await openStore(await formatTwo());
  const { client, prefix } = store.connection;
  const threads = await store.of().threads.largest(0);
  expect(threads.length).toBeGreaterThan(0);
  const keys = [...(await client.keys(`${prefix}t[ho]*`)), ...(await client.keys(`${prefix}identity:*`))];
  expect(new Set(await Promise.all(keys.map((key) => client.pttl(key))))).toEqual(new Set([-1]));
  const opening = await store.messages.findByMessageId('<handled.1@example.org>');
  expect(await store.of().threads.describe(opening!.threadId!)).toMatchObject({ data: { id: 7 } });

  for (const { id } of threads) expect(await store.of().threads.remove(id)).toBe(true);
  expect(await client.keys(`${prefix}t[ho]*`)).toEqual([]);
  expect((await store.budget.usage()).threadData).toBeUndefined();
});

// Release 0.2.0 wrote this fixture, and was killed. It had handled 'one' and 'two', two handlers were running, two
// messages waited, and three mails were in the hands of a sender whose relay was down.
test('what a killed daemon of format 2 left undone is done once', async () => {
  const seen: string[] = [];
  const routes = defineRoutes((on) => {
    on.reply('ticket').handle(({ thread }) => seen.push(`ticket ${thread.data.subject}`));
    on.default().handle(({ message }) => seen.push(message.subject));
  });
  const relay = await startSmtp();
  onTestFinished(relay.stop);
  const { daemon, store, receive } = await startTestDaemon({
    ...(await formatTwo('format-2-killed')),
    address: 'support@example.com',
    transport: relayAt(relay),
    routes,
  });
  await expect.poll(() => store.messages.count('handled')).toBe(6);
  await expect.poll(() => store.mail.count('sent')).toBe(3);
  await daemon.send({ to: 'cy@example.org', subject: 'api', text: 'x' }, { idempotencyKey: 'k' });
  expect(await store.mail.counts()).toMatchObject({ queued: 0, sent: 3 });
  expect(relay.received.flatMap(({ to }) => to).sort()).toEqual([
    'ann@example.org',
    'bob@example.org',
    'cy@example.org',
  ]);

  expect((await store.messages.list({ q: 'zebrafish' })).records).toMatchObject([{ subject: 'one' }]);
  expect((await erase(store, 'ann@example.org', { dryRun: true })).records).toHaveLength(2);
  const { raw } = relay.received.find(({ to }) => to.includes('ann@example.org'))!;
  await receive(letter({ To: /support\+\w+@example.com/.exec(String(raw))![0] }));
  expect(seen.sort()).toEqual(['slow1', 'slow2', 'ticket one', 'waiting1', 'waiting2']);
});
