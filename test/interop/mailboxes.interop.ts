import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { defineRoutes } from '../../src/routing/routes.js';
import { behavesAsSource } from '../sources/behaviour.js';
import { dated, MemoryStore, mailboxFor, numbers, subjectOf } from '../sources/harness.js';
import { newUser, onServer } from '../sources/ways-in.js';
import { relayAt, startTestDaemon } from '../support/daemon.js';
import { startDovecot } from '../support/dovecot.js';
import { letter } from '../support/letters.js';
import { startSmtp } from '../support/smtp.js';
import { startCourier } from './courier.js';
import { startCyrus } from './cyrus.js';
import type { MailServer } from './server.js';

/** Each server, and its own name for the folder Done/2026. */
const servers: [string, MailServer, string][] = [
  ['Dovecot', await startDovecot(), 'Done.2026'],
  ['Cyrus', await startCyrus('modern'), 'Done/2026'],
  ['Cyrus with classic names', await startCyrus('classic'), 'INBOX.Done.2026'],
  ['Courier', await startCourier(), 'INBOX.Done.2026'],
];
afterAll(() => Promise.all(servers.map(([, server]) => server.stop())));

describe.each(servers)('%s', (_name, server, nested) => {
  function account(type: 'imap' | 'pop3') {
    const user = newUser(server);
    const login = { host: '127.0.0.1', port: server.ports[type], tls: 'none', auth: { user, pass: server.password } };
    const source = (settings = {}) => ({ type, ...login, pollInterval: '200ms', ...settings });
    return {
      user,
      source,
      mailbox: (settings = {}) => mailboxFor(source(settings)),
      contents: async (folder?: string) =>
        (await server.list(user, folder)).map(({ raw, flags }) => [subjectOf(raw), ...flags].join(' ')),
    };
  }

  describe.each(['imap', 'pop3'] as const)('%s', (type) => {
    behavesAsSource(type, () => onServer(type, server));

    test('fetches, routes and answers mail, also with 8-bit headers', async () => {
      const { user, source } = account(type);
      const relay = await startSmtp();
      onTestFinished(() => relay.stop());
      const routes = defineRoutes((on) =>
        on.to('support@').handle(({ message, reply }) => reply({ text: `We have: ${message.subject}` })),
      );
      await server.deliver(user, letter({ Subject: 'Waiting' }));
      const { store } = await startTestDaemon({
        sources: { inbox: source({ backlog: 'all' }) },
        routes,
        transport: relayAt(relay),
      } as never);
      await expect.poll(() => relay.received).toHaveLength(1);
      await server.deliver(user, letter({ From: 'Żaneta <zaneta@example.org>', Subject: 'Zażółć' }));
      await expect
        .poll(() => relay.received.map(({ to }) => to))
        .toEqual([['ann@example.org'], ['zaneta@example.org']]);
      const { records } = await store.messages.list();
      expect(records.map(({ subject, state }) => `${subject} ${state}`)).toEqual(['Zażółć handled', 'Waiting handled']);
      expect(await store.of().sources.health('inbox')).toMatchObject({ error: undefined, warning: undefined });
    });

    test('leaves old mail out, fetches new mail once, and finds nothing amiss', async () => {
      const [{ user, mailbox }, store] = [account(type), new MemoryStore()];
      await server.deliver(user, dated('old'));
      await store.once(mailbox({ backlog: 'none' }));
      for (const n of numbers(3)) {
        await server.deliver(user, dated(n));
        await store.once(mailbox());
      }
      expect(store.subjects).toEqual(numbers(3));
      expect(store.logs.filter((line) => !/^(Leaving|Left) out/.test(line))).toEqual([]);
    });
  });

  test('moves mail to a nested folder that it creates, and reads that folder by the same name', async () => {
    const [{ user, mailbox, contents }, store] = [account('imap'), new MemoryStore()];
    for (const n of numbers(2)) await server.deliver(user, dated(n));
    const moving = mailbox({ after: { move: 'Done/2026' } });
    expect(await moving.check()).toContain(`there is no ${nested} yet`);
    await store.once(moving);
    expect([await contents(), await contents(nested), store.warning]).toEqual([[], ['1', '2'], undefined]);

    await new MemoryStore().once(mailbox({ folder: 'Done/2026' }));
    expect(await contents(nested)).toEqual(['1 \\Seen', '2 \\Seen']);
    await expect(mailbox({ folder: nested, after: { move: 'Done/2026' } }).check()).rejects.toThrow('being read');
  });

  test('is woken by IDLE, and passes over mail that is flagged \\Deleted', async () => {
    const [{ user, mailbox, contents }, store] = [account('imap'), new MemoryStore()];
    await store.follow(mailbox({ pollInterval: '1h', after: 'delete' }));
    await server.withClient(user, (client) => client.append('INBOX', dated('deleted'), ['\\Deleted']));
    await server.deliver(user, dated('live'));
    await expect.poll(() => store.subjects).toEqual(['live']);
    await expect.poll(contents).toEqual(['deleted \\Deleted']);
  });
});
