import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startChecks } from '../../../src/daemon/checks/index.js';
import { TrialStore } from '../../../src/daemon/checks/store.js';
import type { Settings } from '../../../src/daemon/config/schema.js';
import { readStatus } from '../../../src/http/monitoring/status.js';
import { defineRoutes } from '../../../src/index.js';
import { startTestDaemon } from '../../support/daemon.js';
import { letter } from '../../support/letters.js';
import { tempDir } from '../../support/temp.js';
import { openStore } from '../stores.js';
import { bytesIn, packsIn, usePlaces } from './places.js';

const disk = vi.hoisted(() => ({ isFull: false }));
vi.mock('node:fs/promises', async (original) => {
  const real = await original<typeof import('node:fs/promises')>();
  const statfs = async (path: string) => ({ ...(await real.statfs(path)), ...(disk.isFull && { bavail: 10 }) });
  return { ...real, statfs };
});

const places = usePlaces();
const routes = defineRoutes((on) => {
  on.default().handle(({ reply }) => reply({ text: 'Thanks.' }));
});

async function checkBodies(settings: Settings) {
  const trial = new TrialStore(settings);
  const findings = (await Promise.all(startChecks(settings, trial)).finally(() => trial.close())).flatMap(
    (each) => each ?? [],
  );
  return findings.find(({ name }) => name === 'bodies');
}

function fillingDisk() {
  onTestFinished(() => {
    disk.isFull = false;
  });
  const fill = (isFull: boolean) => () => Object.assign(disk, { isFull });
  return { ...places.files(), takeAway: fill(true), putBack: fill(false) };
}

test.each([
  ['a full disk', fillingDisk, /is full/],
  ['an absent bucket', () => places.s3(), /NoSuchBucket/],
])('%s pauses the sources, shows everywhere, and loses nothing', async (_, place, words) => {
  const { setting, takeAway, putBack } = place();
  const maildir = tempDir();
  const sources = { inbox: { type: 'maildir', path: maildir, pollInterval: '100ms' } } as const;
  const config = { redis: places.redis(), bodies: setting, routes, sources, http: { port: 0 } };
  const { daemon, store, settings, logs } = await startTestDaemon(config);
  const ready = async () => (await fetch(`${daemon.url}/readyz`)).status;
  await expect.poll(ready).toBe(200);
  expect(await checkBodies(settings)).toMatchObject({ result: 'ok' });

  takeAway();
  await writeFile(join(maildir, 'tmp/1'), letter()).then(() => rename(join(maildir, 'tmp/1'), join(maildir, 'new/1')));
  await expect.poll(() => logs.find(({ msg }) => msg === 'the source is paused')?.reason).toMatch(words);
  const problems = async () => (await readStatus(store, settings)).problems.filter(({ about }) => about === 'bodies');
  await expect
    .poll(problems)
    .toContainEqual(expect.objectContaining({ severity: 'error', text: expect.stringMatching(words) }));
  expect(await ready()).toBe(503);
  expect(await (await fetch(`${daemon.url}/readyz`)).text()).toMatch(words);
  expect(await checkBodies(settings)).toMatchObject({ result: 'failed', detail: expect.stringMatching(words) });
  expect(readdirSync(join(maildir, 'new'))).toEqual(['1']);

  putBack();
  await expect.poll(() => store.mail.count('sent')).toBe(1);
  await expect.poll(ready).toBe(200);
});

test('a daemon starts without its bucket, and queued mail waits for it with no attempt used', async () => {
  const { setting, takeAway, putBack } = places.s3();
  const config = { redis: places.redis(), bodies: setting, routes, handlers: { attempts: 1 } };
  const { id } = await (await openStore(config)).add();
  takeAway();
  const { logs, message } = await startTestDaemon(config);
  await expect.poll(() => logs.filter(({ msg }) => msg === 'job put back').length).toBeGreaterThan(1);
  putBack();
  expect(await message(id)).toMatchObject({ state: 'handled' });
});

test('a single run that has no bucket ends, and says why', async () => {
  const { setting, takeAway } = places.s3();
  takeAway();
  const { daemon } = await startTestDaemon({ redis: places.redis(), bodies: setting }, { once: true });
  expect(String(await daemon.drained())).toMatch('NoSuchBucket');
});

test('a message and a mail whose bodies are gone become failed, with the cause', async () => {
  const { setting, folder } = places.files();
  const config = { redis: places.redis(), bodies: setting, routes };
  const first = await startTestDaemon(config, { roles: [] });
  const [id, sent] = [await first.deliver(letter()), await first.daemon.send({ to: 'ann@example.org', text: 'Hi' })];
  for (const pack of packsIn(folder)) rmSync(pack);
  const token = 'a-token-that-is-long-enough-for-the-api';
  const { daemon, message, mail } = await startTestDaemon({ ...config, http: { port: 0, token } });
  const failed = { state: 'failed', reason: expect.stringMatching(/is missing/) };
  expect([await message(id), await mail(sent.id)]).toMatchObject([failed, failed]);
  const answer = await fetch(`${daemon.url}/api/messages/${id}`, { headers: { authorization: `Bearer ${token}` } });
  expect(await answer.json()).toMatchObject(failed);
});

test('a daemon or a client that cannot see the bodies of the others says so, and writes nothing', async () => {
  const config = { redis: places.redis(), bodies: { type: 'files' } } as const;
  const { settings, daemon, deliver } = await startTestDaemon(config, { roles: [] });
  const refusal = { name: 'ConfigError', message: expect.stringMatching(/^bodies: .*cannot see/) };
  await expect(startTestDaemon(config)).rejects.toMatchObject(refusal);
  await expect((await openStore(config)).add()).rejects.toThrow(/cannot see/);

  const id = await deliver(letter());
  await daemon.stop();
  await expect(startTestDaemon({ redis: config.redis })).rejects.toMatchObject(refusal);

  const [volume] = readdirSync(join(settings.dataDir, 'bodies'));
  const dataDir = tempDir();
  mkdirSync(join(dataDir, 'bodies', volume!), { recursive: true });
  expect(await (await startTestDaemon({ ...config, dataDir })).message(id)).toMatchObject({ state: 'failed' });
});

test('old mail stays readable through every change of the setting', async () => {
  const [redis, dataDir, bucket, otherBucket] = [places.redis(), tempDir(), places.s3(), places.s3()];
  const previous = otherBucket.setting;
  const changes = [undefined, { type: 'files' } as const, places.files().setting, bucket.setting, previous];
  const stored = new Map<string, string>();
  for (const bodies of [...changes, { type: 'redis', previous } as const]) {
    const { store, add } = await openStore({ redis, dataDir, bodies });
    const raw = letter();
    stored.set((await add(raw)).id, raw);
    for (const [id, text] of stored) expect(String(await store.messages.raw(id))).toBe(text);
    expect(JSON.stringify(await store.connection.client.hgetall(store.connection.key('volumes')))).not.toMatch(
      'S3RVER',
    );
  }
  await expect(startTestDaemon({ redis, dataDir })).rejects.toThrow(/no credentials.*bodies.previous/);
});

test('disk use stays near retention.size, though a failed message stays in every pack', async () => {
  const { setting, folder } = places.files();
  const failing = defineRoutes((on) => {
    on.default().handle(({ message }) => (message.subject === 'Fails' ? Promise.reject(new Error('No')) : undefined));
  });
  const config = { bodies: setting, routes: failing, handlers: { attempts: 1 }, retention: { size: '400KB' } };
  const { store, deliver } = await startTestDaemon(config);
  for (let batch = 0; batch < 12; batch++) {
    const raws = [
      letter({ Subject: 'Fails' }),
      ...Array.from({ length: 4 }, () => letter({}, 'Text\r\n'.repeat(8000))),
    ];
    await Promise.all(raws.map((raw) => deliver(raw)));
    await expect.poll(() => store.messages.count('queued')).toBe(0);
  }
  await expect.poll(() => bytesIn(folder).length).toBeLessThan(600 * 1024);
  const { records } = await store.messages.list({ state: 'failed' });
  const raws = await Promise.all(records.map(({ id }) => store.messages.raw(id)));
  expect(raws.filter((raw) => raw?.includes('Subject: Fails'))).toHaveLength(12);
});

test("an idle daemon keeps its requests to the bucket within a hosted service's free allowance", async () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const { setting, requests } = places.s3();
  const { store, add } = await openStore({ redis: places.redis(), bodies: setting });
  const { health, collector } = store.bodies;
  await add();
  const idle = async (minutes: number) => {
    const before = requests().length;
    for (let round = 0; round < 4 * minutes; round++) {
      vi.advanceTimersByTime(15_000);
      const { signal } = new AbortController();
      await Promise.all([health.examine(), collector.collect(signal), collector.sweep(signal)]);
    }
    return requests().slice(before);
  };
  expect(24 * (await idle(60)).length).toBeLessThan(500);

  await add(letter({ Subject: 'Another' }));
  expect(await idle(0.5)).toContainEqual(expect.stringContaining('prefix='));
});
