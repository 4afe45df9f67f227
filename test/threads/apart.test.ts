import { describe, expect, test } from 'vitest';
import { resolveSettings } from '../../src/daemon/config/resolve.js';
import { defineRoutes, InputError, type Mail } from '../../src/index.js';
import { decodeMessage } from '../../src/message/decode.js';
import { createTestYard } from '../../src/testing.js';
import { hello, startApi, token } from '../http/api/client.js';
import { startTestDaemon } from '../support/daemon.js';
import { letter } from '../support/letters.js';
import { addresses, desks } from './desk.js';

const order = { to: 'ann@example.org', subject: "Ann's order", thread: { id: '42', name: 'order', data: 'secret' } };
const ticket = { to: 'bob@example.net', thread: { id: '42', name: 'ticket' } };

describe.each(desks)('in %s', (_, openDesk) => {
  test('an id that is taken under another name is refused', async () => {
    const desk = await openDesk();
    await desk.send(order);
    await expect(desk.send(ticket)).rejects.toThrow(/thread\.id: '42' belongs to a thread named 'order'.*'ticket-42'/);
    await expect(desk.openThread({ to: ticket.to, ...ticket.thread })).rejects.toThrow(InputError);
  });

  test('a thread has one value of its data, whichever mail is answered, and a one-time token keeps its own', async () => {
    const desk = await openDesk();
    const first = await desk.receive(letter());
    const once = await desk.send({ ...hello, thread: { id: first.threadId, data: 'own', once: true } });
    await desk.reply(first.id, { text: 'Moved', thread: { data: 'new' } });
    await desk.send({ ...hello, thread: { id: first.threadId } });
    for (const mail of [first.sent[0]!, once]) await desk.receive(letter({ To: mail.replyTo[0]!.address }));
    expect(desk.seen.map(({ data }) => data)).toEqual(['new', 'own']);
  });

  test('a reply to all keeps the colleagues at our domain, when we were on Bcc or behind an unknown alias', async () => {
    const desk = await openDesk();
    const { id } = await desk.receive(letter({ To: 'kim@example.com', Cc: 'support@example.com, lee@example.com' }));
    expect(addresses((await desk.reply(id, { text: 'Hi', all: true })).cc)).toEqual([
      'kim@example.com',
      'lee@example.com',
    ]);
  });

  test('a reply leaves from the alias that was written to, and its thread stays with it', async () => {
    const desk = await openDesk({ config: { aliases: ['help@example.com', 'jobs@other.example'] } });
    const first = await desk.receive(letter({ To: 'JOBS@other.example', 'Delivered-To': 'postoffice@example.com' }));
    const second = await desk.receive(letter({ To: 'help@example.com', 'In-Reply-To': first.sent[0]!.messageId }));
    const mails = [
      first.sent[0]!,
      await desk.reply(second.id, { all: true }),
      await desk.send({ ...hello, thread: { id: first.threadId } }),
    ];
    for (const { from, replyTo, cc } of mails) {
      expect([from!.address, cc, replyTo[0]!.address]).toEqual([
        'jobs@other.example',
        [],
        expect.stringMatching(/^jobs\+r\w+@other\.example$/),
      ]);
    }
    expect((await desk.receive(letter({ To: 'postoffice@example.com' }))).sent[0]!.from!.address).toBe(
      'postoffice@example.com',
    );
    expect((await desk.receive(letter({ From: 'help@example.com' }))).sent).toEqual([]);
  });
});

test('of two callers who open one id under two names at once, one is refused', async () => {
  const { daemon } = await startTestDaemon();
  const results = await Promise.allSettled([daemon.send(order), daemon.send(ticket), daemon.send(order)]);
  expect(results.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'fulfilled']);
});

test('a handler that opens one id under two names sends neither', async () => {
  const routes = defineRoutes((on) => on.default().handle(({ send }) => [send(order), send(ticket)]));
  expect(await (await createTestYard({ routes })).receive({})).toMatchObject({ state: 'failed', sent: [] });
});

test('a route that takes any mailbox does not make a colleague one of our addresses', async () => {
  const routes = defineRoutes((on) => on.to('%name%@example.com').handle(({ reply }) => reply({ all: true })));
  const { sent } = await (await createTestYard({ routes })).receive(letter({ To: 'kim@example.com' }));
  expect(addresses(sent[0]!.cc)).toEqual(['kim@example.com']);
});

test.each(['in its handler', 'later'])(
  'a message is in its ticket, though a review was opened first (%s)',
  async (when) => {
    const receipt = { text: 'Opened', thread: { name: 'ticket' } };
    const routes = defineRoutes((on) =>
      on.default().handle(({ send, reply }) => {
        send({ to: 'boss@example.com', thread: { name: 'review' } });
        if (when !== 'later') reply(receipt);
      }),
    );
    const api = await startApi({ routes });
    const { id } = await api.receive(letter());
    if (when === 'later') await api.daemon.reply(id, receipt);
    const { threadId } = (await api.get(`/messages/${id}`)).body;
    expect((await api.get(`/threads/${threadId}`)).body).toMatchObject({
      name: 'ticket',
      records: [{ id }, { origin: 'reply' }],
    });
  },
);

describe('the send token', () => {
  const sendToken = 'a-token-that-only-sends';
  const asSender = { authorization: `Bearer ${sendToken}` };
  const startDesk = () => startApi({ http: { port: 0, token, sendToken } });

  test.each<[string, string, object]>([
    ['write to an outsider', '/send', { to: 'eve@example.net', thread: { id: '42' } }],
    ['copy an outsider', '/send', { to: order.to, bcc: 'eve@example.net', thread: { id: '42', name: 'order' } }],
    ['replace the data', '/send', { to: order.to, thread: { id: '42', data: 'mine' } }],
    ['lead a bounce elsewhere', '/send', { to: order.to, from: 'eve@example.net', thread: { id: '42' } }],
    ['get a reply address', '/threads', { to: order.to, id: '42' }],
  ])("cannot %s in another's thread", async (_, path, body) => {
    const api = await startDesk();
    await api.daemon.send(order);
    expect(await api.post(path, body, asSender)).toMatchObject({ status: 403, body: { field: 'thread' } });
    expect((await api.get('/threads/42')).body).toMatchObject({
      data: 'secret',
      participants: [order.to],
      records: [{}],
    });
  });

  test("cannot bring a stranger's message into that thread, or change the data of a message's own", async () => {
    const api = await startDesk();
    const { id: mailId } = await api.daemon.send(order);
    const { replyTo } = await decodeMessage((await api.store.mail.raw(mailId))!);
    const stranger = await api.receive(letter({ From: 'eve@example.net' }));
    const reply = (id: string, thread: Mail['thread']) => api.post(`/messages/${id}/reply`, { thread }, asSender);
    expect((await reply(stranger.id, { id: '42' })).status).toBe(403);
    expect(
      (await reply((await api.receive(letter({ To: replyTo[0]!.address }))).id, { id: '42', data: 1 })).status,
    ).toBe(403);
  });

  test('gains nothing by opening an id before the application does', async () => {
    const api = await startDesk();
    await api.post('/threads', { to: 'eve@example.net', id: '42', name: 'order' }, asSender);
    await expect(api.daemon.send(order)).rejects.toThrow('a send-only token has opened');
    await expect(api.daemon.send({ to: 'eve@example.net', text: 'Hi', thread: { id: '42' } })).resolves.toBeDefined();
  });

  test('writes to the people of any thread, and has a free hand in its own', async () => {
    const api = await startDesk();
    await api.daemon.send(order);
    const bodies = [
      { to: order.to, thread: { id: '42' } },
      { to: 'bob@example.net', thread: { id: 'own', name: 'discussion' } },
      { to: 'cy@example.net', thread: { id: 'own', data: 1 } },
    ];
    for (const body of bodies) expect((await api.post('/send', body, asSender)).status).toBe(202);
  });
});

test('an answer to an early mail of a thread from format 2 gets the latest data, and leaves it so', async () => {
  const seen: unknown[] = [];
  const routes = defineRoutes((on) =>
    on.reply('ticket').handle(({ thread, reply }) => {
      seen.push(thread.data);
      reply({ text: 'Noted' });
    }),
  );
  const { daemon, store, receive } = await startApi({ routes });
  const { client, prefix } = store.connection;
  const early = await daemon.openThread({ to: 'ann@example.org', name: 'ticket' });
  const late = await daemon.openThread({ to: 'ann@example.org', id: early.id });
  for (const [data, { replyTo }] of Object.entries({ early, late })) {
    const key = `${prefix}token:${/\+(.*)@/.exec(replyTo)![1]}`;
    await client.hset(key, 'grant', JSON.stringify({ ...JSON.parse((await client.hget(key, 'grant'))!), data }));
  }
  await client.hdel(`${prefix}thread:${early.id}:state`, 'data:ticket', 'name', 'owner');
  for (const { replyTo } of [early, late]) await receive(letter({ To: replyTo }));
  expect([...seen, (await store.of().threads.describe(early.id))!.data]).toEqual(['late', 'late', 'late']);
});

test('a deleted thread leads nowhere', async () => {
  const api = await startApi({ routes: defineRoutes((on) => on.reply('order').handle(() => {})) });
  const { replyTo } = await api.daemon.openThread({ to: order.to, ...order.thread });
  expect([(await api.del('/threads/42')).status, (await api.del('/threads/42')).status]).toEqual([204, 404]);
  expect(await api.receive(letter({ To: replyTo }))).toMatchObject({ state: 'unrouted' });
});

test('the same JSON with its keys in another order is the same request', async () => {
  const api = await startApi();
  const key = { 'idempotency-key': 'one' };
  const body = (data: object) => ({ ...hello, headers: data, data: { nested: [data] }, thread: { name: 'a', data } });
  const first = await api.post('/send', body({ a: '1', b: '2' }), key);
  expect(await api.post('/send', body({ b: '2', a: '1' }), key)).toMatchObject({ status: 202, body: first.body });
  expect((await api.post('/send', body({ a: '2', b: '1' }), key)).status).toBe(409);
});

test('an alias with a wildcard is refused, since it would match nothing', () => {
  expect(() => resolveSettings({ address: 'a@example.com', aliases: ['*@example.com'] })).toThrow('no wildcard');
});
