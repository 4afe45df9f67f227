import { describe, expect, test } from 'vitest';
import type { Config } from '../../src/daemon/config/schema.js';
import type { DaemonOptions } from '../../src/daemon/daemon.js';
import { filing, recordOf, refusedAction, timelineOf, waitingActions } from '../sources/filing.js';
import { startTestDaemon } from '../support/daemon.js';
import type { Habits } from '../support/graph/habits.js';
import { header } from '../support/graph/mime.js';
import { letter } from '../support/letters.js';
import { tempDir } from '../support/temp.js';
import { readings, setUp } from './setup.js';

const poll = <Value>(read: () => Value) => expect.poll(read, { timeout: 20_000 });

async function setUpDaemon(habits: Partial<Habits> = {}) {
  const { graph, box, contents } = await setUp(habits);
  const [dataDir, transport] = [tempDir(), graph.settings(box)];
  function start(keys: object = {}, config: Partial<Config> = {}, options?: Partial<DaemonOptions>) {
    const sources = { inbox: { ...transport, pollInterval: '1h', ...keys } };
    return startTestDaemon({ address: box.user, dataDir, sources, transport, routes: filing, ...config }, options);
  }
  async function runOnce(keys?: object, options?: Partial<DaemonOptions>, config?: Partial<Config>) {
    const run = await start(keys, config, { once: true, ...options });
    expect(await run.daemon.drained()).toEqual([]);
    await run.daemon.stop();
    return run;
  }
  const ask = (subject: string, wish: string) => box.deliver(letter({ Subject: subject, To: box.user }, wish));
  return { graph, box, contents, start, runOnce, ask };
}

test.each(['seen', 'keep', { move: 'Done' }, 'delete'])('flags and moves work beside after: %j', async (after) => {
  const { box, runOnce, ask } = await setUpDaemon({ findsDeleted: true });
  const item = ask('paid', 'flag Paid in full; flag \\Flagged; flag \\Seen; move Invoices/2026; reply');
  box.update(item, { categories: ['Hers'] });
  const { store } = await runOnce({ after });

  expect(box.list('Invoices/2026')).toEqual([item]);
  expect(item).toMatchObject({ isRead: true, isFlagged: true, categories: ['Hers', 'Paid in full'] });
  expect(item.properties).toMatchObject({ 'Integer 0x1081': '102', 'Integer 0x1080': '261' });
  expect(await timelineOf(store, 'paid')).toEqual([
    'flagged Paid in full, \\Flagged, \\Seen',
    'moved to Invoices/2026',
  ]);
});

test("a person's change is kept, and so is her deletion", async () => {
  const { graph, box, runOnce, ask } = await setUpDaemon();
  const [edited, binned, purged] = [
    ask('edited', 'flag Ours'),
    ask('binned', 'move Filed'),
    ask('purged', 'flag Ours'),
  ];
  await runOnce({}, { roles: ['fetch'] });
  box.move(binned, box.folder('deleteditems'));
  box.move(purged, undefined);
  graph.fail(new RegExp(`^GET messages/${edited.immutableId}.*categories`), (reply) => {
    box.update(edited, { categories: ['Hers'] });
    return reply;
  });
  const { store } = await runOnce();

  expect([edited.categories, box.list('deleteditems')]).toEqual([['Hers', 'Ours'], [binned]]);
  for (const subject of ['binned', 'purged'])
    expect(await timelineOf(store, subject)).toEqual([expect.stringContaining('no longer in its folder')]);
});

test('a missing permission is reported for what was asked, and not for a reply', async () => {
  const { graph, box, start, ask } = await setUpDaemon();
  const grant = graph.fail(/^PATCH/, { status: 403, code: 'ErrorAccessDenied' }, Infinity);
  ask('answered', 'reply');
  const { store } = await start({ after: 'keep', pollInterval: '50ms' });
  await poll(() => graph.count(/^PATCH/)).toBe(1);
  await poll(() => waitingActions(store)).toBe(0);
  expect([box.sent.length, await refusedAction(store)]).toEqual([1, undefined]);

  const item = ask('asked', 'flag Paid');
  await poll(async () => (await refusedAction(store))?.reason).toContain('Mail.ReadWrite');
  grant();
  await poll(() => refusedAction(store)).toBeUndefined();
  expect(item.categories).toEqual(['Paid']);
});

describe.each(readings)('with the %s habits', (_name, habits) => {
  test("a nudge brings a look, our own mail in Sent Items is passed over, and a colleague's is not", async () => {
    const { box, start, ask } = await setUpDaemon(habits);
    ask('Help', 'remind');
    const { store, deliver } = await start({}, { watchSent: { source: 'inbox' } });
    await poll(() => box.list('sentitems')).toHaveLength(1);

    const field = (name: string) => header(box.sent[0]!.raw, name);
    const ancestry = {
      'In-Reply-To': field('Message-ID'),
      References: `${field('References')} ${field('Message-ID')}`,
    };
    box.deliver(letter({ From: box.user, To: 'ann@example.org', Subject: 'By hand', ...ancestry }), {
      folder: 'sentitems',
    });
    await deliver(letter({ Subject: 'Another' }, 'remind'));
    await poll(() => box.sent).toHaveLength(2);
    expect(await recordOf(store, 'By hand')).toMatchObject({ sentByHand: true });
    expect((await store.messages.list()).records).toHaveLength(3);
  });
});

test('a named Sent folder that is missing is an error, and no answer is lost meanwhile', async () => {
  const { box, start, runOnce } = await setUpDaemon();
  const config = { watchSent: { source: 'inbox', folder: 'Answers' } };
  const { daemon } = await start({}, { watchSent: { source: 'inbox', folder: 'Anwsers' } }, { once: true });
  expect(String(await daemon.drained())).toContain('has no folder Anwsers');
  await daemon.stop();
  box.deliver(letter({ From: box.user, Subject: 'First' }), { folder: 'Answers', isRead: true });
  box.deliver(letter({ From: box.user, Subject: 'Old' }), { folder: 'Answers', received: Date.now() - 7 * 86_400_000 });
  const { store } = await runOnce({}, {}, config);
  expect((await store.messages.list()).records).toMatchObject([{ subject: 'First', sentByHand: true }]);
});
