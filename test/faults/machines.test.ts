import { afterAll, describe, expect, type TestContext, test, vi } from 'vitest';
import { certificates } from '../support/certificates.js';
import { startDovecot } from '../support/dovecot.js';
import { freePort } from '../support/ports.js';
import { startRedis } from '../support/redis.js';
import { startCluster, startSentinel } from './groups.js';
import { createSite, letterAbout, mailboxAt, type Site, tell, until } from './site.js';

vi.setConfig({ maxConcurrency: 8, testTimeout: 180_000 });

const dovecot = await startDovecot();
afterAll(() => dovecot.stop());

/** A site with an IMAP source named inbox, and a way to put mail there. */
function siteOn(redis: unknown, user: string) {
  const site = createSite({ redis, sources: { inbox: mailboxAt('imap', dovecot.ports.imap, user) } });
  let delivered = 0;
  function deliver(count: number): void {
    for (let n = 0; n < count; n++) dovecot.deliver(user, letterAbout(`brief ${delivered++}`));
  }
  return { site, deliver };
}

function answered(site: Site, count: number) {
  return until(`${count} answers`, () =>
    site.withStore(
      async ({ messages, mail }) => (await messages.counts()).handled === count && (await mail.counts()).sent === count,
    ),
  );
}

async function sharedRedis({ onTestFinished }: TestContext, args?: string[]) {
  const redis = await startRedis({ args });
  onTestFinished(() => redis.kill());
  return redis;
}

describe.concurrent('several machines', () => {
  test.for(['SIGKILL', 'SIGSTOP'] as const)(
    'a mailbox has one fetcher, and another takes over after %s',
    async (signal, context) => {
      const { site, deliver } = siteOn((await sharedRedis(context)).url, signal.toLowerCase());
      const holder = () =>
        site.withStore(async (store) => {
          const { daemon } = await store.of().sources.health('inbox');
          return (await store.daemons()).find(({ id }) => id === daemon);
        });
      const first = await site.daemon();
      const old = await until('the lease', holder);
      const second = await site.daemon();
      deliver(20);
      await answered(site, 20);
      expect((await holder())?.pid).toBe(first.child.pid);

      first.child.kill(signal);
      deliver(20);
      await answered(site, 40);
      first.child.kill('SIGCONT');
      expect((await holder())?.pid).toBe(second.child.pid);
      await expect(
        site.withStore((store) => store.of().sources.writePosition('inbox', old.id, { last: '99' })),
      ).rejects.toThrow('taken over');
      await Promise.all([first.stop(), second.stop()]);
      expect(site.runs()).toHaveLength(40);
    },
  );

  test('each role does its own part of the work, and no other', async (context) => {
    const { site, deliver } = siteOn((await sharedRedis(context)).url, 'roles');
    deliver(3);
    async function countsAfter(role: string) {
      expect((await site.run(['start', '--once', '--role', role])).code).toBe(0);
      return site.withStore(async ({ messages, mail }) => [await messages.counts(), await mail.counts()]);
    }
    expect(await countsAfter('fetch')).toMatchObject([{ queued: 3 }, { queued: 0 }]);
    deliver(1);
    expect(await countsAfter('handle')).toMatchObject([{ queued: 0, handled: 3 }, { queued: 3 }]);
    expect(await countsAfter('send')).toMatchObject([{ queued: 0, handled: 3 }, { sent: 3 }]);
  });

  test('Redis over TLS needs a trusted certificate and the right password', async (context) => {
    const { certFile, keyFile, ca } = certificates();
    const port = await freePort();
    const tls = `--tls-port ${port} --tls-cert-file ${certFile} --tls-key-file ${keyFile} --tls-auth-clients no`;
    await sharedRedis(context, [...tls.split(' '), '--requirepass', 'p@ss/word']);
    const url = `rediss://:p%40ss%2Fword@127.0.0.1:${port}`;
    const { site, deliver } = siteOn({ url, ca }, 'tls');
    deliver(2);
    expect((await site.run(['start', '--once'])).code).toBe(0);
    await answered(site, 2);
    await expect(createSite({ redis: url }).counts()).rejects.toThrow(/certificate/);
    await expect(createSite({ redis: { url: url.replace('word', ''), ca } }).counts()).rejects.toThrow(
      'login was refused',
    );
  });

  test('work goes on after a Sentinel failover, and IMAP mail that the replica missed is fetched again', async (context) => {
    const { master, replica, setting, stop } = await startSentinel();
    context.onTestFinished(() => void stop());
    const { site, deliver } = siteOn(setting, 'sentinel');
    const daemon = await site.daemon();
    deliver(10);
    await answered(site, 10);
    const replicated = () => tell(replica.url, 'ZCARD', '{mailyard}:index:message');
    await until('the replica to catch up', async () => (await replicated()) === 10);

    // With a wrong password the replica can follow no longer.
    await tell(replica.url, 'CONFIG', 'SET', 'masterauth', 'wrong', 'masteruser', 'nobody');
    await tell(replica.url, 'CLIENT', 'KILL', 'TYPE', 'master');
    deliver(10);
    await answered(site, 20);
    expect(await replicated()).toBe(10);
    await master.kill();
    deliver(10);
    await answered(site, 30);
    expect((await daemon.stop()).code).toBe(0);
  });

  test('a Cluster keeps all keys on one node, goes on when that node restarts, and can erase a person', async (context) => {
    const { nodes, setting, stop } = await startCluster();
    context.onTestFinished(() => void stop());
    const { site, deliver } = siteOn(setting, 'cluster');
    const daemon = await site.daemon();
    deliver(20);
    await answered(site, 20);
    const sizes = await Promise.all(nodes.map(({ url }) => tell(url, 'DBSIZE')));
    const [ours, ...others] = nodes.filter((_, index) => sizes[index] > 0);
    expect(others).toEqual([]);

    await ours!.kill();
    deliver(20);
    await ours!.restart();
    await answered(site, 40);
    expect((await daemon.stop()).code).toBe(0);
    const { stdout } = await site.run(['erase', 'brief.0@example.org']);
    expect(stdout).toContain('Erased 2 records');
    expect(stdout).not.toContain('did not rewrite');
    await tell(ours!.url, 'CONFIG', 'SET', 'maxmemory-policy', 'allkeys-lru');
    await expect(site.counts()).rejects.toThrow('noeviction');
  });
});
