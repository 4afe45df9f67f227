import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { defineRoutes } from '../../../src/routing/routes.js';
import { erase } from '../../../src/store/erasure/index.js';
import { Requests } from '../../../src/store/erasure/requests.js';
import { lastOrder } from '../../../src/store/erasure/stored.js';
import type { Store } from '../../../src/store/store.js';
import { tell } from '../../faults/site.js';
import { ann, startSite } from '../../forms/pages/site.js';
import { startApi } from '../../http/api/client.js';
import { configFile, createProject, routesFile } from '../../support/command.js';
import { startDovecot } from '../../support/dovecot.js';
import { letter } from '../../support/letters.js';
import { startS3 } from '../../support/s3.js';
import { loadFixture } from '../fixture.js';
import { takeSnapshot } from '../snapshot.js';
import { openStore, redisWith } from '../stores.js';

const address = 'ann@example.org';
const words = 'My zebrafish has swallowed the key of the blue cabinet.';
const her = /(?<!jo)ann(\+\w+)?(@|%40| )example.org|zebrafish/i;
const bob = { From: 'bob@example.net' };

function filesWith(folder: string, pattern: RegExp): string[] {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((each) => each.isFile());
  const paths = files.map(({ parentPath, name }) => join(parentPath, name));
  return paths.filter((path) => existsSync(path) && pattern.test(readFileSync(path, 'latin1')));
}

async function keysWith({ connection }: Store, pattern: RegExp) {
  return (await takeSnapshot(connection.client)).filter(({ key, values }) => pattern.test([key, ...values].join('\n')));
}

const isIdle = (store: Store) => expect.poll(() => store.isDrained(Date.now())).toBe(true);

const routes = defineRoutes((on) => {
  on.reply('ticket', { participants: true }).handle(({ thread, reply }) => reply({ text: `Noted in ${thread.id}.` }));
  on.subject('Order').handle(({ message, reply }) =>
    reply({ text: 'Thanks.', thread: { name: 'order', data: { customer: message.from?.address } } }),
  );
  on.subject('Trouble').handle(() => {
    throw new Error(`The owner, ${address}, is away.`);
  });
  on.default().handle(({ message, reply, send }) => {
    reply({ text: 'We are on it.', thread: { name: 'ticket', data: { id: 7 } } }, { all: true });
    send({ to: 'staff@example.net', subject: 'Copy', text: `Someone says: ${message.replyText}` });
    send({ to: 'staff@example.net', subject: 'Count', text: 'One more has come.' });
  });
  on.delivery().handle(() => {
    throw new Error('The application is down.');
  });
});

async function newBucket() {
  const s3 = await startS3();
  onTestFinished(s3.stop);
  return s3.bucket();
}

test.for(['redis', 'files', 's3'] as const)(
  'with bodies in %s, nothing of her is left, and the rest works',
  async (type) => {
    const bucket = type === 's3' ? await newBucket() : undefined;
    const api = await startApi({ routes, bodies: bucket?.setting ?? { type }, handlers: { attempts: 1 } });
    const { store, settings } = api;
    const herId = { 'Message-ID': '<first@mail.example>' };
    const early = await api.receive(letter({ ...bob, 'In-Reply-To': herId['Message-ID'] }, `Look:\r\n> ${words}`));
    const herLetter = letter({ ...herId, To: 'postoffice@example.com', Cc: 'cleo@example.net' }, words);
    const hers = await api.receive(herLetter, { envelope: { from: address, to: ['postoffice@example.com'] } });
    const order = await api.receive(letter({ From: 'Ann+shop@Example.org', Subject: 'Order' }, 'A zebrafish, please.'));
    const attached = { 'Content-Type': 'message/rfc822', 'Content-Transfer-Encoding': 'base64' };
    const attaching = await api.receive(letter({ ...bob, ...attached }, btoa(herLetter)));
    const cleos = {
      From: 'cleo@example.net',
      To: 'postoffice@example.com',
      'In-Reply-To': herId['Message-ID'],
      Subject: 'Re: Help',
    };
    const cleo = await api.receive(letter(cleos, 'I have a spare.'));
    const joann = await api.receive(letter({ From: 'joann@example.org' }, 'Nothing to do with it.'));
    const noted = await api.receive(letter({ ...bob, Subject: 'Trouble' }));
    const mail = { to: 'dan@example.net', bcc: address, subject: 'News', text: 'Hi' };
    const blind = (await api.post('/send', mail, { 'idempotency-key': 'news' })).body;
    const draft = (await api.post('/send', { to: address, subject: 'Hi', text: 'Hi', draft: true })).body;
    const token = (await api.post('/tokens', { can: ['read'], conversation: hers.id })).body;
    await isIdle(store);
    await store.of().suppressions.add(address, `${address} complained of zebrafish`, hers.id);
    await store.of().sources.takeLease('inbox', 'none');
    await store.connection.client.hset(
      store.connection.key('health'),
      'error:inbox',
      JSON.stringify({ message: address }),
    );
    writeFileSync(join(settings.dataDir, 'redis/torn-1.aof'), `$400\r\n${btoa(herLetter)}\r\n`);
    writeFileSync(join(settings.dataDir, 'redis/torn-2.aof'), 'bob@example.net');

    const herFiles = () => [settings.dataDir, ...(bucket ? [bucket.folder] : [])].map((each) => filesWith(each, her));
    expect(herFiles()).not.toContainEqual([]);
    const before = await keysWith(store, her);
    const { body: plan } = await api.post('/erase', { address, dryRun: true });
    expect(await keysWith(store, her)).toMatchObject(before.map(({ key, values }) => ({ key, values })));
    const listed = (id: string) => plan.records.find((each: any) => each.id === id);
    expect([hers, order, early, attaching, blind, draft].map(({ id }) => listed(id))).toMatchObject([
      { why: 'from', isOthers: false },
      { why: 'from', isOthers: false },
      { why: 'quotes', isOthers: true },
      { why: 'names', isOthers: true },
      { why: 'to', isOthers: true },
      { why: 'to', isOthers: false },
    ]);
    expect(plan.records.map(({ why }: any) => why)).toContain('event');
    expect(plan.threads).toContainEqual({ id: hers.threadId, account: 'default', isKept: true });
    expect(plan.threads).toContainEqual({ id: order.threadId, account: 'default', isKept: false });

    const { status, body: done } = await api.post('/erase', { address: 'ANN@example.org' });
    expect({ status, records: done.records }).toEqual({ status: 200, records: plan.records });
    expect(done.unreached.join(' ')).toMatch(/mailbox.*Logs, backups/);
    expect(await keysWith(store, her)).toEqual([]);
    expect(herFiles().flat()).toEqual([]);
    expect(readdirSync(join(settings.dataDir, 'redis')).filter((name) => /torn/.test(name))).toEqual(['torn-2.aof']);
    expect((await api.get(`/tokens/${token.id}`)).status).toBe(404);
    expect(api.logs.filter(({ msg }) => /eras/.test(msg))).toEqual([]);

    for (const { id } of [cleo, joann, noted]) expect((await api.get(`/messages/${id}/raw`)).status).toBe(200);
    expect(await store.mail.get(hers.mail[2]!)).toMatchObject({ subject: 'Count' });
    const followUp = await api.receive(letter(cleos, 'Is there any news?'));
    expect(followUp).toMatchObject({ state: 'handled', threadId: hers.threadId });
    expect(await store.of().threads.describe(hers.threadId!)).toMatchObject({
      participants: ['cleo@example.net'],
      data: { id: 7 },
    });

    await api.deliver(herLetter, { envelope: { from: address, to: ['postoffice@example.com'] } });
    expect(await store.messages.get(hers.id)).toBeUndefined();
    const again = await api.receive(letter({ Subject: 'Order' }));
    expect(await api.mail(again.mail[0]!)).toMatchObject({ state: 'suppressed' });
    expect((await api.get('/suppressions')).body.suppressions).toMatchObject([
      { address: expect.stringMatching(/^erased:/) },
    ]);
    expect((await api.del(`/suppressions/${address}`)).status).toBe(204);
    expect(await store.of().suppressions.list()).toEqual([]);
  },
);

test('her running message is waited for, what it commits goes too, and what she writes meanwhile stays', async () => {
  let [begun, release] = [false, () => {}];
  const slow = defineRoutes((on) => {
    on.subject('New').handle(() => {});
    on.default().handle(async ({ message, send }) => {
      begun = true;
      await new Promise<void>((resolve) => {
        release = resolve;
      });
      send({
        to: 'staff@example.net',
        subject: 'Copy',
        text: message.text,
        thread: { name: 'copy', data: message.text },
      });
    });
  });
  const { store, deliver, receive, post } = await startApi({ routes: slow });
  const id = await deliver(letter({}, words));
  await vi.waitUntil(() => begun);
  const erasing = post('/erase', { address });
  await expect.poll(() => new Requests(store.connection).list()).toHaveLength(1);
  const later = await receive(letter({ Subject: 'New' }));
  expect(await store.messages.get(id)).toBeDefined();
  release();
  const { body } = await erasing;
  expect(body.records).toMatchObject([{ id }, { type: 'mail', why: 'quotes' }]);
  expect(body.unreached[0]).toContain('since the request');
  expect(await keysWith(store, /zebrafish/)).toEqual([]);
  expect(await store.messages.get(later.id)).toMatchObject({ state: 'handled' });
});

test('her submissions go with their files and their mail, whichever field has her address', async () => {
  const { store, settings, post, submissions } = await startSite({}, { bodies: { type: 'files' } });
  const withFile = new FormData();
  for (const [name, value] of Object.entries({ ...ann, message: words })) withFile.set(name, value);
  withFile.set('file', new File(['A zebrafish'], 'zebrafish.txt'));
  const bobs = { name: 'Bob', email: bob.From };
  for (const body of [withFile, { ...bobs, message: `Ask ${address}.` }, { ...bobs, message: 'Marmalade' }])
    expect((await post(body)).status).toBeLessThan(400);
  await isIdle(store);

  const { records } = await erase(store, address);
  const found = records.map(({ type, why }) => `${type} ${why}`).sort();
  expect(found).toEqual(['mail names', 'mail names', 'message from', 'message names']);
  expect(await keysWith(store, her)).toEqual([]);
  expect(filesWith(settings.dataDir, her)).toEqual([]);
  expect(await submissions()).toMatchObject([{ from: bob.From }]);
});

test('her old mail is not fetched again, even when the mailbox is numbered anew', async () => {
  const dovecot = await startDovecot();
  onTestFinished(() => dovecot.stop());
  const login = { host: '127.0.0.1', tls: 'none', auth: { user: 'desk', pass: dovecot.password } } as const;
  const inbox = { type: 'imap', port: dovecot.ports.imap, ...login, after: 'keep', backlog: 'all' } as const;
  dovecot.deliver('desk', letter({}, words));
  const { store, settings, daemon } = await startApi({ sources: { inbox } });
  const subjectsIn = async ({ messages }: Store) => (await messages.list()).records.map(({ subject }) => subject);
  await expect.poll(() => subjectsIn(store)).toEqual(['Help']);
  await erase(store, address);
  await daemon.stop();

  dovecot.renumber('desk');
  dovecot.deliver('desk', letter({ Subject: 'New' }));
  const next = await startApi({ sources: { inbox }, dataDir: settings.dataDir });
  await expect.poll(() => subjectsIn(next.store)).toContain('New');
  expect(await subjectsIn(next.store)).toEqual(['New']);
  expect(await dovecot.list('desk')).toHaveLength(2);
});

test('one account can be chosen, our own address is refused, and a purge leaves nothing in the log', async () => {
  const { store, settings, deliver, post, call, del } = await startApi();
  expect((await call('PUT', '/accounts/acme', { address: 'help@acme.example' })).status).toBeLessThan(300);
  const [ours, theirs] = [await deliver(letter()), await deliver(letter(), { account: 'acme' })];
  await deliver(letter({ ...bob, Subject: 'Marmalade' }), { account: 'acme' });
  for (const account of ['default', 'acme']) await store.of(account).suppressions.add(address);

  for (const wrong of [{ address: 'Postoffice+x@example.com' }, { address: 'help@acme.example' }, { address: 'ann' }])
    expect(await post('/erase', wrong)).toMatchObject({ status: 400, body: { field: 'address' } });
  expect((await post('/erase', { address, account: 'nobody' })).status).toBe(400);
  expect((await post('/erase?dryRun=true', { address })).status).toBe(400);

  expect((await post('/erase', { address, account: 'acme' })).body.records).toMatchObject([{ id: theirs }]);
  expect(await store.messages.get(ours)).toBeDefined();
  expect(await store.of().suppressions.list()).toMatchObject([{ address }]);
  expect((await keysWith(store, her)).filter(({ key }) => key.includes('acme'))).toEqual([]);

  expect(filesWith(settings.dataDir, /Marmalade/)).not.toEqual([]);
  await del('/accounts/acme?purge=true');
  expect(filesWith(settings.dataDir, /Marmalade/)).toEqual([]);
});

test("a daemon finishes an erasure whose process has died, and takes deleted mail out of Redis's log", async () => {
  const { store, settings, add } = await openStore();
  await add(letter({}, words));
  const { id } = await add(letter({ ...bob, Subject: 'Marmalade' }));
  await new Requests(store.connection).add({ address, order: await lastOrder(store.connection) });
  await store.connection.client.del(store.connection.key('erasures:leases'));
  const api = await startApi({ dataDir: settings.dataDir });
  await expect.poll(() => api.logs.map(({ msg }) => msg).join()).toContain('finished erasing');
  expect(filesWith(settings.dataDir, her)).toEqual([]);

  await api.del(`/messages/${id}`);
  await store.redisLog.rewriteIfDue();
  expect(filesWith(settings.dataDir, /Marmalade/)).not.toEqual([]);
  vi.setSystemTime(Date.now() + 31_000);
  onTestFinished(() => void vi.useRealTimers());
  await store.redisLog.rewriteIfDue();
  expect(filesWith(settings.dataDir, /Marmalade/)).toEqual([]);
});

test("a Redis of the user's own is asked to rewrite its log, and a refusal is passed on", async () => {
  const { url, dir } = await redisWith();
  const { store, add } = await openStore({ redis: url });
  await add(letter({}, words));
  expect((await erase(store, address)).unreached.join()).not.toContain('BGREWRITEAOF');
  expect(filesWith(dir, her)).toEqual([]);
  await tell(url, 'ACL', 'SETUSER', 'default', '-bgrewriteaof');
  expect((await erase(store, address)).unreached.join()).toContain('Run BGREWRITEAOF on it yourself.');
});

test.for([1, 2])('the people in a store of format %i can be erased', async (format) => {
  const { config } = await loadFixture(`format-${format}`, (await redisWith()).url);
  const { store } = await openStore(config);
  const senders = new Set((await store.messages.list({ limit: 200 })).records.flatMap(({ from }) => from || []));
  senders.delete('postoffice@example.com');
  expect(senders.size).toBeGreaterThan(0);
  for (const sender of senders) {
    await erase(store, sender);
    expect(await keysWith(store, new RegExp(`\\b${sender}`, 'i'))).toEqual([]);
  }
});

test('the commands need no daemon', async () => {
  const config = configFile({ bodies: { type: 'files' } });
  const { run, dir } = createProject({ 'config/mailyard.config.ts': config, 'config/routes.ts': routesFile('') });
  const mbox = [letter({}, words), letter(bob, `Ask ${address}.`), letter({ ...bob, Subject: 'Marmalade' })];
  await run(['receive'], { input: mbox.map((raw) => `From x Mon Jan  4 10:00:00 2027\n${raw}\n`).join('') });
  const { stdout } = await run(['erase', address, '--dry-run']);
  expect(stdout).toMatch(/names the address \(other people's mail\) +bob@example.net/);
  expect(stdout).toContain('This would erase 2 records');
  expect(JSON.parse((await run(['erase', address, '--json'])).stdout).records).toHaveLength(2);
  expect(filesWith(dir, her)).toEqual([]);

  const { id } = JSON.parse((await run(['messages', 'list', '--json'])).stdout);
  await run(['messages', 'delete', id]);
  expect(filesWith(dir, /Marmalade/i)).toEqual([]);
});
