import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { defineRoutes } from '../../src/index.js';
import { Heartbeat } from '../../src/store/leases/heartbeat.js';
import { Store } from '../../src/store/store.js';
import { startTestDaemon } from '../support/daemon.js';
import { letter } from '../support/letters.js';
import { loadSnapshot } from './snapshot.js';
import { openStore, redisWith } from './stores.js';

async function formatOne() {
  const { url } = await redisWith();
  const opened = await openStore({ redis: url });
  const lines = readFileSync(new URL('fixtures/format-1.jsonl', import.meta.url), 'utf8')
    .trim()
    .split('\n');
  await loadSnapshot(
    opened.store.connection.client,
    lines.map((line) => JSON.parse(line)),
  );
  return { ...opened, url };
}

test('a store of format 1 can be read', async () => {
  const { store } = await openStore({ redis: (await formatOne()).url });
  expect(await store.messages.counts()).toEqual({ held: 0, queued: 2, handled: 2, unrouted: 1, ignored: 1, failed: 1 });
  expect(await store.mail.counts()).toEqual({
    held: 0,
    queued: 1,
    sent: 2,
    bounced: 1,
    suppressed: 1,
    failed: 1,
    cancelled: 0,
    draft: 0,
  });
  const [failed] = (await store.messages.list({ state: 'failed', source: 'inbox', q: 'ann@' })).records;
  expect(failed).toMatchObject({ subject: 'failed', reason: 'There is no such order.' });
  expect((await store.messages.raw(failed!.id))!.toString('latin1')).toContain('Grüße');
  expect((await store.messages.list({ q: 'GRUSSE failed' })).records).toEqual([failed]);
  const scheduled = (await store.mail.list({ state: 'queued' })).records.at(-1);
  expect([scheduled?.subject, (await store.outboxOf().backlog()).later]).toEqual(['scheduled', 1]);
  expect((await store.of().sources.readPosition('inbox')).get('last')).toBe('7');
  expect(await store.of().suppressions.list()).toMatchObject([{ address: 'gone@example.net' }]);
});

test('the scheduled mail of format 1 waits in the outbox, and goes when it is retried', async () => {
  const { store } = await startTestDaemon({ redis: (await formatOne()).url, retention: { age: '36500d' } });
  const [{ id, nextAttemptAt }] = (await store.mail.list({ q: 'scheduled' })).records;
  // Once the fixture's date has passed, the mail goes by itself.
  if (nextAttemptAt > Date.now()) {
    expect(await store.mail.get(id)).toMatchObject({ state: 'queued', attempts: 0, nextAttemptAt });
    expect((await store.outboxOf().backlog()).later).toBe(1);
    await store.mail.retry(id);
  }
  await expect.poll(() => store.mail.get(id)).toMatchObject({ state: 'sent' });
});

test('a daemon goes on where a store of format 1 left off', async () => {
  const seen: string[] = [];
  const routes = defineRoutes((on) => {
    on.reply('ticket').handle(({ thread }) => void seen.push(`ticket ${thread.data.id}`));
    on.default().handle(({ message }) => void seen.push(`${message.subject}: ${message.text.trim()}`));
  });
  const config = { redis: (await formatOne()).url, routes, retention: { age: '36500d' } };
  const { store, daemon, receive, deliver } = await startTestDaemon(config);
  await expect.poll(() => seen.toSorted()).toEqual(['queued: Grüße', 'retrying: Grüße']);

  const [reply] = (await store.mail.list({ q: 'Re: handled 1' })).records;
  await receive(letter({ 'In-Reply-To': reply!.messageId }));
  expect(seen.at(-1)).toBe('ticket 7');

  // A message that it knows only by its identity is still a duplicate.
  const raw = (await store.messages.raw(reply!.cause!))!;
  await store.messages.remove(reply!.cause!);
  expect(await deliver(raw, { source: 'inbox' })).toBe(reply!.cause);
  expect(await store.messages.get(reply!.cause!)).toBeUndefined();

  const repeat = await daemon.send(
    { to: 'bob@example.net', subject: 'failed', text: 'Hello' },
    { idempotencyKey: 'failed' },
  );
  expect(await store.mail.get(repeat.id)).toMatchObject({ state: 'failed' });
});

test('a follow-up that names the opening message of a thread of format 1 joins it, unless a stranger wrote it', async () => {
  const routes = defineRoutes((on) => on.reply('ticket', { participants: true }).handle(() => {}));
  const config = { redis: (await formatOne()).url, routes, retention: { age: '36500d' } };
  const { store, receive } = await startTestDaemon(config);
  await expect.poll(() => store.of().threads.areOlderRead()).toBe(true);
  const [{ messageId, threadId }] = (await store.messages.list({ q: 'handled 1' })).records;
  expect(await receive(letter({ 'In-Reply-To': messageId }))).toMatchObject({ state: 'handled', threadId });
  const stranger = await receive(letter({ From: 'eve@example.net', 'In-Reply-To': messageId }));
  expect(stranger.state).toBe('unrouted');
});

test('the format is raised once no older daemon lives, and not by a process that only looks', async () => {
  const { store, settings, url } = await formatOne();
  const format = () => store.connection.client.hget(store.connection.key('meta'), 'format');
  const older = new Heartbeat(store.connection, ['fetch']);
  await older.join();
  await (await Store.open(settings, { readOnly: true })).close();
  const opening = openStore({ redis: url });
  await expect.poll(() => store.connection.client.client('LIST')).toMatch(/( name=mailyard .*){2}/s);
  expect(await format()).toBe('1');
  await older.leave();
  await opening;
  expect(await format()).toBe('3');
});
