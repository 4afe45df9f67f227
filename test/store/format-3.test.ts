import { expect, test } from 'vitest';
import { defineRoutes } from '../../src/index.js';
import { ConnectLinks } from '../../src/store/accounts/connect-links.js';
import { finishErasures } from '../../src/store/erasure/index.js';
import { ErrandStore } from '../../src/store/errands.js';
import { RefreshTokens } from '../../src/store/refresh-tokens.js';
import type { Store } from '../../src/store/store.js';
import { startTestDaemon } from '../support/daemon.js';
import { letter } from '../support/letters.js';
import { fixtureKey, loadFixture } from './fixture.js';
import { openStore, redisWith } from './stores.js';

async function formatThree() {
  const { config, notes } = await loadFixture('format-3', (await redisWith()).url);
  const keys = {
    secretKeys: [fixtureKey],
    privateNetworks: ['127.0.0.1'],
    accounts: { sales: { address: 'sales@example.com' } },
    retention: { age: '36500d', identity: '36500d' },
  };
  return { config: { ...config, ...keys }, notes };
}

const mailAbout = async (store: Store, q: string) => (await store.mail.list({ q })).records[0]!;

test('a store of format 3 can be read whole', async () => {
  const { config, notes } = await formatThree();
  const { store } = await openStore(config);
  expect(await store.messages.counts()).toEqual({ held: 1, queued: 3, handled: 7, unrouted: 3, ignored: 1, failed: 1 });
  const mail = { held: 0, queued: 3, sent: 4, bounced: 1, suppressed: 1, failed: 0, cancelled: 1, draft: 2 };
  expect(await store.mail.counts()).toEqual(mail);
  for await (const { id } of store.messages.all())
    expect((await store.messages.raw(id))!.toString('latin1')).toContain('Grüße');
  for await (const { id, messageId } of store.mail.all()) expect(String(await store.mail.raw(id))).toContain(messageId);
  expect((await store.messages.list({ q: 'grüße', account: 'sales' })).records).toHaveLength(1);
  expect(await store.provenance.doubt()).toBeUndefined();

  const opening = await store.messages.findByMessageId('<handled.1@example.org>');
  expect(await store.of().threads.describe(opening!.threadId!)).toMatchObject({ name: 'ticket', data: { id: 7 } });
  expect(await store.messages.findByMessageId('<by.hand@example.org>')).toMatchObject({ sentByHand: true });
  expect((await store.of().sources.readPosition('inbox')).get('last')).toBe('1');
  const { actions } = await new ErrandStore(store.connection, 'default', 'inbox').read(10);
  expect(actions).toMatchObject([{ flag: ['Done'], move: 'Archive', place: { uid: 1 } }]);

  const token = await store.apiTokens.find(notes.token!);
  expect(token).toMatchObject({ can: ['read', 'draft'], account: 'billing' });
  expect(await store.messages.get(token!.conversation!)).toMatchObject({ subject: 'invoice' });
  expect(await new ConnectLinks(store).find(notes.link!, '')).toEqual({ account: 'newcomer', data: { team: 8 } });
  expect(JSON.stringify(await store.registry.read(['billing']))).toContain('a sealed password');
  expect(await store.registry.removed()).toEqual(['former']);
  const grant = new RefreshTokens(store.of('billing'), 'grant');
  expect(grant.tokenOf((await grant.takeTurn('test'))!)).toBe('a sealed refresh token');

  expect(await store.of('sales').suppressions.list()).toMatchObject([{ address: 'left@example.net' }]);
  const [erased] = await store.of().suppressions.find(['erased@example.org']);
  expect(erased?.address).toMatch(/^erased:/);
});

test('a daemon goes on where a store of format 3 left off', async () => {
  const seen: string[] = [];
  const routes = defineRoutes((on) => {
    on.reply('ticket', { participants: true }).handle(({ account, thread }) =>
      seen.push(`ticket ${thread.data.id} of ${account.id}`),
    );
    on.default().handle(({ message }) => seen.push(message.subject));
    on.delivery('bounced').handle(({ delivery }) => seen.push(delivery.state));
  });
  const { daemon, store, deliver, receive, mail } = await startTestDaemon({ ...(await formatThree()).config, routes });
  await expect.poll(() => seen.toSorted()).toEqual(['behind', 'bounced', 'queued', 'retrying']);
  expect(seen.indexOf('retrying')).toBeLessThan(seen.indexOf('behind'));
  expect(await mail((await mailAbout(store, 'waiting')).id)).toMatchObject({ state: 'sent' });
  expect(await store.provenance.settle('release')).toEqual({ messages: 1, mail: 0 });

  const answer = (to: string, headers = {}) => letter({ 'In-Reply-To': `<${to}@example.org>`, ...headers });
  await receive(answer('handled.1', { From: 'cy@example.org' }));
  await receive(answer('handled.1', { To: 'sales@example.com' }), { account: 'sales' });
  expect(seen).toEqual(expect.arrayContaining(['ticket 7 of default', 'ticket 7 of sales']));

  const [edited, stale] = [await mailAbout(store, 'di@example.org'), await mailAbout(store, 'ed@example.org')];
  await daemon.approve(edited.id, { version: 2 });
  expect(await mail(edited.id)).toMatchObject({ state: 'sent' });
  expect(String(await store.mail.raw(edited.id))).toContain('Your refund has been paid.');
  await receive(answer('drafted.2', { From: 'ed@example.org' }));
  await expect.poll(() => store.mail.get(stale.id)).toMatchObject({ state: 'cancelled' });

  expect(await daemon.accounts.get('billing')).toMatchObject({ state: 'paused', data: { team: 7 } });
  await receive(answer('invoice', { To: 'billing@example.com' }), { account: 'billing' });
  expect(await mail((await mailAbout(store, 'reminder')).id)).toMatchObject({ state: 'cancelled' });
  expect(await mailAbout(store, 'scheduled')).toMatchObject({ state: 'queued', account: 'billing' });

  await finishErasures(store, { waits: true });
  expect((await store.messages.list({ q: 'erasing' })).records).toEqual([]);
  const headers = { Subject: 'erased', From: 'erased@example.org', 'Message-ID': '<erased@example.org>' };
  const again = letter({ 'Content-Type': 'text/plain; charset=iso-8859-1', ...headers }, 'Grüße');
  expect(await store.messages.get(await deliver(Buffer.from(again, 'latin1'), { source: 'inbox' }))).toBeUndefined();
});
