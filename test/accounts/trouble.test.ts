import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { defineRoutes } from '../../src/routing/routes.js';
import { accept } from '../../src/sources/accept.js';
import { startTestDaemon } from '../support/daemon.js';
import { startDovecot } from '../support/dovecot.js';
import { gate } from '../support/gate.js';
import { letter } from '../support/letters.js';
import { tempDir } from '../support/temp.js';
import { answering, inboxAt, loopback, openRelay } from './setup.js';

const accounts = { big: { address: 'big@example.com' }, small: { address: 'small@example.com' } };

/** Stores messages from many senders, in batches as a source does. */
async function flood(store, account: string, count: number, body = 'Hello') {
  for (let start = 0; start < count; start += 100) {
    const arrivals = Array.from({ length: Math.min(100, count - start) }, () => ({
      raw: Buffer.from(letter({ From: `${crypto.randomUUID().replace(/\d/g, 'x')}@example.org` }, body)),
    }));
    await accept(store, 'test', arrivals, pino({ enabled: false }), { id: account, forwarders: [] });
  }
}

test('the application hears once of a wrong password and of its repair, and other accounts work on', async () => {
  const [dovecot, relay] = await Promise.all([
    startDovecot(),
    openRelay({ auth: { user: 'bo', pass: 'the-right-one' } }),
  ]);
  onTestFinished(() => dovecot.stop());
  const heard: Record<string, string[]> = { ann: [], bo: [], default: [] };
  const routes = defineRoutes((on) => {
    on.accountChange().handle(({ account, previous }) =>
      heard[account.id]!.push(`${previous} > ${account.state} ${account.data ?? ''} ${account.problem ?? ''}`.trim()),
    );
    on.default().handle(({ reply }) => reply({ text: 'Yes.' }));
  });
  const config = { dataDir: tempDir(), routes, privateNetworks: loopback };
  const [{ daemon, receive, mail }] = [await startTestDaemon(config), await startTestDaemon(config)];
  await daemon.accounts.set('ann', {
    address: 'ann@acme.example',
    data: 7,
    sources: inboxAt(dovecot, 'ann', { auth: { user: 'ann', pass: 'not-hers' } }),
  });
  await daemon.accounts.set('bo', {
    address: 'bo@acme.example',
    transport: { ...relay.transport, auth: { user: 'bo', pass: 'not-his' } },
  });
  const waiting = await daemon.send({ account: 'bo', to: 'cy@example.org', text: 'Hi' });

  await expect
    .poll(() => heard.ann)
    .toEqual([expect.stringMatching(/^starting > refused 7 The source inbox: .*refused the login of ann/)]);
  await expect.poll(() => heard.bo!.at(-1)).toMatch(/> refused +Sending is paused: .*Wrong user or password/);
  expect(await mail((await receive(letter())).mail[0]!)).toMatchObject({ state: 'sent' });

  await daemon.accounts.update('ann', { sources: inboxAt(dovecot, 'ann') });
  await daemon.accounts.update('bo', { transport: relay.transport });
  await expect
    .poll(() => [heard.ann!.slice(1), heard.bo!.at(-1)])
    .toEqual([['refused > working 7'], 'refused > working']);
  expect(await mail(waiting.id)).toMatchObject({ state: 'sent' });
  expect(heard.default).toEqual(['starting > working']);
});

test('relays that hang hold up no other account', async () => {
  const never = gate();
  const [hung, good] = await Promise.all([openRelay({ onSender: () => never.passed }), openRelay()]);
  const stuck = Object.fromEntries(
    Array.from({ length: 8 }, (_, index) => [
      `stuck${index}`,
      { address: `stuck${index}@example.com`, transport: hung.transport },
    ]),
  );
  const { daemon, store, mail } = await startTestDaemon({
    transport: good.transport,
    accounts: stuck,
    stopTimeout: '10ms',
  });
  await Promise.all(
    Object.keys(stuck).flatMap((account) =>
      Array.from({ length: 12 }, () => daemon.send({ account, to: 'ann@example.org', text: 'Hi' })),
    ),
  );
  await expect.poll(async () => (await store.outboxOf('stuck7').backlog()).active).toBe(10);
  expect(await mail((await daemon.send({ to: 'ann@example.org', text: 'Hi' })).id)).toMatchObject({ state: 'sent' });
  expect(await store.mail.count('sent')).toBe(1);
});

test("a message overtakes another account's backlog", async () => {
  const order: string[] = [];
  const routes = defineRoutes((on) => on.default().handle(({ account }) => order.push(account.id)));
  const config = { dataDir: tempDir(), routes, accounts };
  const { store, deliver } = await startTestDaemon(config, { roles: ['send'] });
  await flood(store, 'big', 3000);
  await flood(store, 'default', 200);
  await deliver(letter(), { account: 'small' });
  const { receive } = await startTestDaemon(config);
  await expect.poll(() => order.filter((id) => id === 'default').length).toBe(200);
  expect(order.indexOf('small')).toBeLessThan(250);

  const before = order.length;
  await receive(letter(), { account: 'small' });
  expect(order.lastIndexOf('small') - before).toBeLessThan(400);
  expect(order.length).toBeLessThan(2500);
});

test.each([undefined, 2])(
  'an account whose handlers hang or crawl leaves room for the others, with concurrency %s',
  async (concurrency) => {
    const held: (() => void)[] = [];
    const routes = defineRoutes((on) =>
      on.default().handle(({ account }) => account.id === 'big' && new Promise<void>((resolve) => held.push(resolve)), {
        concurrency,
      }),
    );
    const { store, deliver } = await startTestDaemon({ routes, accounts, stopTimeout: '10ms' });
    await flood(store, 'big', 100);
    await expect.poll(async () => held.length + ((await store.lines.list())[0]?.count ?? 0)).toBe(100);
    const id = await deliver(letter(), { account: 'small' });
    if (concurrency) {
      await expect.poll(async () => (await store.lines.list()).length).toBe(2);
      for (const release of held.splice(0)) release();
    }
    await expect.poll(async () => (await store.messages.get(id))!.state).toBe('handled');
    expect(await store.messages.count('handled')).toBeLessThan(4);
  },
);

test("an account's waiting mail fills only its share of the store, and its finished mail pushes out only its own", async () => {
  const large = 'A line of text.\r\n'.repeat(600);
  const config = { accounts, retention: { size: '1MB' }, limits: { size: '100KB' } };
  const waiting = await startTestDaemon(config, { roles: ['send'] });
  await expect(flood(waiting.store, 'big', 100, large)).rejects.toThrow(
    'mail of the account big fills its share of the store',
  );
  expect([
    await waiting.store.hasRoom('big'),
    await waiting.store.hasRoom('small'),
    (await waiting.store.budget.pressure()).isFull,
  ]).toEqual([false, true, false]);
  await flood(waiting.store, 'small', 10, large);

  const { store, receive, daemon } = await startTestDaemon({
    ...config,
    routes: answering,
    accounts: { ...accounts, paused: { address: 'paused@example.com', paused: true } },
  });
  const oldest = await receive(letter({}, large), { account: 'small' });
  for (let round = 0; round < 12; round++) {
    await flood(store, 'big', 10, large);
    await expect.poll(() => store.isDrained(Date.now(), { accounts: ['big'] })).toBe(true);
  }
  await expect.poll(async () => (await store.budget.usage()).bytes).toBeLessThanOrEqual(2 ** 20);
  expect(await store.messages.get(oldest.id)).toBeDefined();

  const send = (account: string) => daemon.send({ account, to: 'ann@example.org', text: large });
  await expect(Promise.all(Array.from({ length: 100 }, () => send('paused')))).rejects.toThrow(
    'fills its share of the store',
  );
  await send('small');
});

test('an account whose syncs have ceased without an error is noticed', async () => {
  const dovecot = await startDovecot();
  onTestFinished(() => dovecot.stop());
  const ann = { address: 'ann@acme.example', sources: inboxAt(dovecot, 'ann', { pollInterval: '50ms' }) };
  const config = { dataDir: tempDir(), accounts: { ann } };
  const { store } = await startTestDaemon(config, { roles: ['handle'] });
  const fetching = await startTestDaemon(config, { roles: ['fetch'] });
  const noted = async () => (await store.accountStates.all()).get('ann');
  await expect.poll(noted).toMatchObject({ state: 'working' });
  await fetching.daemon.stop();
  await expect.poll(noted).toMatchObject({ next: { state: 'unreachable' } });
});
