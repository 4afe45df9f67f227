import { defineRoutes, type Router } from 'mailyard';
import { expect, test, vi } from 'vitest';
import { Directory } from '../../src/accounts/directory.js';
import { replan } from '../../src/cli/replan.js';
import type { Config } from '../../src/daemon/config/schema.js';
import { signed, zone } from '../inbound/screens/authentication/signing.js';
import { startTestDaemon } from '../support/daemon.js';
import { letter } from '../support/letters.js';

type Define = (on: Router) => void;

const nothing = (): void => {};

async function startWith(define: Define, config: Partial<Config> = {}) {
  const yard = await startTestDaemon({ routes: defineRoutes(define), ...config });
  const { store, settings } = yard;
  const accounts = new Directory(settings, store.registry);
  /** The outcomes of the stored messages, oldest first. */
  async function under(next: Define, query = {}) {
    const services = { routes: defineRoutes(next), store, settings, accounts };
    const outcomes = [];
    for await (const [, outcome] of replan(store.messages.all(query), services)) outcomes.unshift(outcome);
    return outcomes;
  }
  return { ...yard, under };
}

test('each copy of a mail to two inboxes gets what the earlier one leaves under the new routes', async () => {
  const sales: Define = (on) => on.to('sales@').handle(nothing);
  const { receive, under, store } = await startWith(sales);
  const raw = letter({ To: 'sales@example.com, billing@example.com', Subject: 'Both' });
  const first = await receive(raw, { envelope: { from: '', to: ['sales@example.com'] } });
  await receive(raw, { envelope: { from: '', to: ['billing@example.com'] } });
  const copy = { now: [], copyOf: first.id };

  expect(await under(sales)).toEqual([{ now: ['to sales@'] }, copy]);
  const two: Define = (on) => {
    on.to(['sales@', 'shop@']).handle(nothing);
    on.to('billing@').handle(nothing);
  };
  expect(await under(two)).toEqual([{ now: ['to sales@ or shop@'] }, { now: ['to billing@'] }]);
  expect(await under(two, { state: 'ignored' })).toEqual([{ now: ['to billing@'] }]);
  expect(await under((on) => on.subject('Both').handle(nothing))).toEqual([{ now: ['subject Both'] }, copy]);
  const broken: Define = (on) => on.when(() => Promise.reject(new Error('Broken'))).handle(nothing);
  expect(await under(broken)).toEqual([{ error: 'Broken' }, { error: `It depends on its copy ${first.id}.` }]);

  await store.messages.remove(first.id);
  expect(await under(sales)).toEqual([copy]);
});

test('copies that have shared their routes out in another order are not said to change', async () => {
  const both: Define = (on) => {
    on.to('sales@').handle(nothing);
    on.to('billing@').handle(nothing);
  };
  const { receive, under, store } = await startWith(both);
  const raw = letter({ To: 'sales@example.com, billing@example.com' });
  const winner = await receive(raw, { envelope: { from: '', to: ['billing@example.com'] } });
  vi.setSystemTime(winner.createdAt - 1000);
  await receive(raw, { envelope: { from: '', to: ['sales@example.com'] } }).finally(vi.useRealTimers);

  const { records } = await store.messages.list();
  const was = records.toReversed().map(({ runs }) => ({ now: runs.map(({ route }) => route) }));
  expect(was).toHaveLength(2);
  expect(was).toContainEqual({ now: ['to billing@'] });
  expect(await under(both)).toEqual(was);
});

test('a follow-up goes to another route without `participants`, and is not known once its thread is gone', async () => {
  const desk =
    (participants: boolean): Define =>
    (on) => {
      on.reply('ticket', { participants }).handle(nothing);
      on.default().handle(({ reply }) => reply({ text: 'Noted', thread: { name: 'ticket' } }));
    };
  const { receive, under, store } = await startWith(desk(true));
  const { messageId } = await receive(letter());
  const { threadId = '', runs } = await receive(letter({ 'In-Reply-To': messageId }, 'One more thing'));
  expect(runs).toMatchObject([{ route: 'reply ticket' }]);

  expect((await under(desk(true)))[1]).toEqual({ now: ['reply ticket'] });
  expect((await under(desk(false)))[1]).toEqual({ now: ['default'] });
  await store.of('default').threads.remove(threadId);
  expect((await under(desk(true)))[1]).toEqual({ error: expect.stringContaining('no longer stored') });
});

test('the stored verdict on a sender stands, and DNS is not asked', async () => {
  const { resolver, asked } = zone();
  const trusting: Define = (on) => on.authenticated().handle(nothing);
  const { receive, under } = await startWith(trusting, { authentication: { resolver } });
  await receive(await signed(letter()));
  await receive(`${await signed(letter())}Forged`);
  asked.length = 0;

  expect(await under(trusting)).toEqual([{ now: ['authenticated'] }, { now: [] }]);
  const byDkim: Define = (on) => on.when(({ auth }) => auth?.dkim === 'fail').handle(nothing);
  expect(await under(byDkim)).toEqual([{ now: [] }, { now: ['when …'] }]);
  const byDmarc: Define = (on) => on.when(({ auth }) => auth?.dmarc === 'pass').handle(nothing);
  expect(await under(byDmarc)).toEqual([{ error: 'Its auth.dmarc is not stored.' }, { now: [] }]);
  expect(asked).toEqual([]);
});
