import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { afterAll, describe, expect, type TestContext, test, vi } from 'vitest';
import { isRunning } from '../../src/base/processes.js';
import { startDovecot } from '../support/dovecot.js';
import { startProxy } from '../support/proxy.js';
import { startRedis } from '../support/redis.js';
import { createSite, letterAbout, mailboxAt, type Site, tell, until } from './site.js';

vi.setConfig({ maxConcurrency: 8, testTimeout: 180_000 });

const dovecot = await startDovecot();
afterAll(() => dovecot.stop());

const inbox = (user: string) => ({ inbox: mailboxAt('imap', dovecot.ports.imap, user) });
const handled = (site: Site, count: number) =>
  until(`${count} handled messages`, async () => (await site.counts()).handled === count);

async function ownRedis({ onTestFinished }: TestContext) {
  const redis = await startRedis();
  onTestFinished(() => redis.kill());
  return { ...redis, gone: redis.kill, silent: redis.freeze };
}

describe.concurrent('when Redis fails', () => {
  test('a handler that returns during an outage does not run again', async (context) => {
    const redis = await ownRedis(context);
    const site = createSite({ redis: redis.url });
    await site.store('waits 1');
    const daemon = await site.daemon();
    await until('the handler', () => site.runs().length > 0);
    await redis.stop();
    site.release();
    await daemon.logged('the store is away; mail waits where it is until it is back');
    await redis.restart();
    await handled(site, 1);
    expect(site.runs()).toEqual(['waits 1']);
    await daemon.stop();
  });

  test('start --once fetches everything even though a handler blocks the process past its heartbeat', async (context) => {
    const line = await startProxy(dovecot.ports.imap, { bytesPerSecond: 20_000 });
    context.onTestFinished(() => line.stop());
    const site = createSite({ sources: { inbox: mailboxAt('imap', line.port, 'blocked') } });
    for (let n = 0; n < 40; n++)
      dovecot.deliver('blocked', letterAbout(`${n === 0 ? 'blocks' : 'brief'} ${n}`, 'x'.repeat(900)));
    expect((await site.run(['start', '--once'])).code).toBe(0);
    expect(site.runs()).toHaveLength(40);
  });

  test('a full Redis pauses the source with nothing acknowledged, and a daemon can start on it', async (context) => {
    const redis = await ownRedis(context);
    const site = createSite({ redis: redis.url, sources: inbox('full') });
    dovecot.deliver('full', letterAbout('brief 1'));
    expect((await site.run(['start', '--once'])).code).toBe(0);
    await tell(redis.url, 'CONFIG', 'SET', 'maxmemory', 1);
    dovecot.deliver('full', letterAbout('brief 2'));
    const daemon = await site.daemon();
    expect((await daemon.logged('the source is paused')).reason).toContain('Redis is out of memory');
    expect((await dovecot.list('full')).map(({ flags }) => flags.includes('\\Seen'))).toEqual([true, false]);
    expect((await site.run(['receive'], { input: letterAbout('brief 3') })).code).toBe(75);

    await tell(redis.url, 'CONFIG', 'SET', 'maxmemory', 0);
    await handled(site, 2);
    await daemon.stop();
  });

  test('a daemon frees a full Redis by pruning finished mail', async (context) => {
    const redis = await ownRedis(context);
    const site = createSite({ redis: redis.url, sources: inbox('pruned') });
    for (let n = 0; n < 8; n++)
      dovecot.deliver('pruned', letterAbout(`brief ${n}`, `${'x'.repeat(998)}\r\n`.repeat(1000)));
    const daemon = await site.daemon();
    await handled(site, 8);
    await tell(redis.url, 'CONFIG', 'SET', 'maxmemory', '7mb');
    dovecot.deliver('pruned', letterAbout('brief last'));
    await until('the next message', () => site.runs().includes('brief last'));
    expect((await site.counts()).handled).toBeLessThan(8);
    await daemon.stop();
  });

  test.for(['gone', 'silent'] as const)(
    'SIGTERM does not wait out stopTimeout for a Redis that is %s',
    async (how, context) => {
      const redis = await ownRedis(context);
      const site = createSite({ redis: redis.url, sources: inbox(how), stopTimeout: '10m' });
      const daemon = await site.daemon();
      await redis[how]();
      dovecot.deliver(how, letterAbout('brief 1'));
      expect((await daemon.stop()).code).toBe(0);
      expect((await dovecot.list(how))[0]!.flags).toEqual([]);
    },
  );

  test('SIGTERM ends a daemon with a hung handler and a frozen private Redis, and the message is kept', async () => {
    const site = createSite({ stopTimeout: '1s' });
    await site.store('waits 1');
    const daemon = await site.daemon();
    await until('the handler', () => site.runs().length > 0);
    const pid = site.redisPid()!;
    process.kill(pid, 'SIGSTOP');
    // The command's own deadline would end it with 75.
    expect((await daemon.stop()).code).toBe(0);
    process.kill(pid, 'SIGCONT');
    expect(await site.counts()).toMatchObject({ queued: 1 });
    expect(isRunning(pid)).toBe(false);
  });

  test.for(['private', 'gone', 'silent'] as const)(
    'an embedded daemon leaves no handle open when Redis is %s',
    async (how, context) => {
      const redis = how === 'private' ? undefined : await ownRedis(context);
      const site = createSite({ redis: redis?.url, sources: inbox(`embedded-${how}`) });
      dovecot.deliver(`embedded-${how}`, letterAbout('brief 1'));
      const child = spawn(process.execPath, [fileURLToPath(new URL('embedded.mjs', import.meta.url))], {
        cwd: site.dir,
      });
      context.onTestFinished(() => void child.kill('SIGKILL'));
      const errors = child.stderr.toArray();
      child.stdout.resume();
      await handled(site, 1);
      if (how !== 'private') await redis?.[how]();
      child.stdin.end();
      const [code] = await once(child, 'exit');
      expect({ code, errors: (await errors).join('') }).toEqual({ code: 0, errors: '' });
    },
  );
});

describe.concurrent('when a mail server fails', () => {
  test('an IDLE that has gone silent is given up, and a dead source beside it holds nothing up', async (context) => {
    const line = await startProxy(dovecot.ports.imap);
    const dead = await startProxy(dovecot.ports.imap);
    context.onTestFinished(() => line.stop());
    await dead.stop();
    const site = createSite({
      sources: {
        dead: mailboxAt('imap', dead.port, 'idle'),
        inbox: mailboxAt('imap', line.port, 'idle', { timeout: '2s' }),
      },
    });
    const silenced = line.silence({ from: 'server', pattern: '+ idling', deliver: true });
    const daemon = await site.daemon();
    await silenced;
    dovecot.deliver('idle', letterAbout('brief 1'));
    await handled(site, 1);
    expect((await daemon.stop()).code).toBe(0);
  });

  test('a server that hangs up after every sync is dialled ever less often', async (context) => {
    const dialled: number[] = [];
    const line = await startProxy(dovecot.ports.imap, {
      onData: (from, chunk) =>
        from === 'client' && /LOGIN|AUTHENTICATE/.test(String(chunk)) && dialled.push(Date.now()),
    });
    context.onTestFinished(() => line.stop());
    for (let cuts = 0; cuts < 3; cuts++) void line.cut({ from: 'server', pattern: '+ idling' });
    const daemon = await createSite({ sources: { inbox: mailboxAt('imap', line.port, 'flaky') } }).daemon();
    await until('a fourth login', () => dialled.length >= 4);
    expect(dialled[3]! - dialled[2]!).toBeGreaterThan(3500);
    await daemon.stop();
  });
});
