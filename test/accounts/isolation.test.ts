import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeMessage } from '../../src/message/decode.js';
import { defineRoutes } from '../../src/routing/routes.js';
import { startApi } from '../http/api/client.js';
import { letter } from '../support/letters.js';
import { bounceOf } from '../support/reports.js';

const ids = ['default', 'file', 'added'];
const addressOf = (account: string) => `${account}@example.com`;

/** Three accounts, one of each kind, whose threads all have the id 'same'. What one stores has the word 'of-ID' in it. */
async function startThree(repliesPerHour = 1000) {
  const routes = defineRoutes((on) => {
    on.reply('ticket', { participants: true }).handle(({ account, thread, reply }) =>
      reply({ text: `of-${account.id} follows ${thread.data}` }),
    );
    on.default().handle(({ account, reply }) =>
      reply({ text: `of-${account.id} opens`, thread: { name: 'ticket', id: 'same', data: `of-${account.id}` } }),
    );
  });
  const api = await startApi({
    address: addressOf('default'),
    routes,
    sending: { repliesPerHour },
    accounts: { file: { address: addressOf('file') } },
  });
  await api.daemon.accounts.set('added', { address: addressOf('added'), transport: { type: 'preview' } });
  const read = async (id: string) => decodeMessage((await api.store.mail.raw(id))!);
  return { ...api, read };
}

test('whatever happens in other accounts, each behaves as if it were alone', async () => {
  const step = fc.record({
    account: fc.constantFrom(...ids),
    kind: fc.constantFrom('message', 'message', 'follow-up', 'answer', 'send', 'bounce', 'suppress'),
    number: fc.integer({ min: 1, max: 4 }),
    /** Whose mail an answer or a bounce refers to. */
    about: fc.constantFrom(...ids),
  });
  const steps = fc.sample(step, { seed: 29, numRuns: 150 });
  const { daemon, store, receive, mail, read, post, get } = await startThree();
  const model = Object.fromEntries(
    ids.map((id) => [
      id,
      {
        seen: new Map(),
        inThread: new Set(),
        keys: new Map(),
        suppressed: new Set(),
        sent: [] as any[],
        reply: undefined as any,
      },
    ]),
  );
  const outcomes = new Set<string>();

  for (const [index, { account, kind, number, about }] of steps.entries()) {
    const [own, other] = [model[account]!, model[about]!];
    const expectAnswer = async (record, text: string) => {
      expect(record).toMatchObject({ account, state: 'handled', threadId: 'same', mail: [expect.any(String)] });
      expect(await mail(record.mail[0])).toMatchObject({ account, state: 'sent', from: addressOf(account) });
      own.reply = await read(record.mail[0]);
      expect(own.reply.text.trim()).toBe(`of-${account} ${text}`);
      outcomes.add(`${kind} ${text.split(' ')[0]}`);
    };
    // Each message says something new, so that the guard against loops has no cause to hold it.
    const words = `Question ${index}: ${fc.sample(fc.lorem({ maxCount: 12, mode: 'sentences' }), { seed: index, numRuns: 1 })}`;

    if (kind === 'message') {
      const record = await receive(letter({ 'Message-ID': `<${number}@example.org>` }), { account });
      if (own.seen.has(number)) expect(record).toEqual(own.seen.get(number));
      else await expectAnswer(record, 'opens');
      own.seen.set(number, record);
    } else if (kind === 'follow-up') {
      const record = await receive(letter({ 'In-Reply-To': `<${number}@example.org>` }, words), { account });
      await expectAnswer(record, own.seen.has(number) ? `follows of-${account}` : 'opens');
    } else if (kind === 'answer' && other.reply) {
      const { replyTo, messageId, references } = other.reply;
      const headers = { To: replyTo[0].address, 'In-Reply-To': messageId, References: references.join(' ') };
      await expectAnswer(
        await receive(letter(headers, words), { account }),
        about === account ? `follows of-${account}` : 'opens',
      );
    } else if (kind === 'send') {
      const to = `buyer${number}@example.org`;
      const receipt = await daemon.send(
        { account, to, text: `of-${account}` },
        { idempotencyKey: `key-${number}-${index % 3}` },
      );
      const key = `${number} ${index % 3}`;
      if (own.keys.has(key)) expect(receipt).toEqual(own.keys.get(key));
      else {
        const record = await mail(receipt.id);
        expect(record).toMatchObject({ account, state: own.suppressed.has(to) ? 'suppressed' : 'sent' });
        outcomes.add(`send ${record.state}`);
        if (record.state === 'sent') own.sent.push(record);
      }
      own.keys.set(key, receipt);
    } else if (kind === 'bounce' && other.sent.length > 0) {
      const [record] = other.sent.splice(-1);
      await receive(bounceOf((await store.mail.raw(record.id))!, record.to[0]), { account });
      expect((await store.mail.get(record.id))!.state).toBe(about === account ? 'bounced' : 'sent');
      if (about === account) own.suppressed.add(record.to[0]);
      outcomes.add(`bounce ${about === account}`);
    } else if (kind === 'suppress' && number === 1) {
      expect((await post('/suppressions', { account, address: 'buyer1@example.org' })).status).toBe(201);
      own.suppressed.add('buyer1@example.org');
    }
  }

  expect([...outcomes].sort()).toEqual([
    'answer follows',
    'answer opens',
    'bounce false',
    'bounce true',
    'follow-up follows',
    'follow-up opens',
    'message opens',
    'send sent',
    'send suppressed',
  ]);
  for (const account of ids) {
    const { suppressions } = (await get(`/suppressions?account=${account}`)).body;
    expect(new Set(suppressions.map(({ address }) => address))).toEqual(model[account]!.suppressed);
    const thread = (await get(`/threads/same?account=${account}`)).body;
    const found = (await get(`/mail?account=${account}&q=of&limit=200`)).body.records;
    const turns = await store.conversations.around(
      (await store.messages.list({ account, threadId: 'same' })).records[0]!,
      500,
    );
    expect(thread.data).toBe(`of-${account}`);
    for (const records of [thread.records, found, turns])
      expect(new Set(records.map((record) => record.account))).toEqual(new Set([account]));
  }
});

test("one account's replies use up no other's limit, and its robot holds no other's mail", async () => {
  const { receive, mail } = await startThree(2);
  const stateOfReply = async (account: string) =>
    (await mail((await receive(letter({}, `Hello ${Math.random()}`), { account })).mail[0]!)).state;
  expect([await stateOfReply('file'), await stateOfReply('file'), await stateOfReply('file')]).toEqual([
    'sent',
    'sent',
    'suppressed',
  ]);
  expect([await stateOfReply('default'), await stateOfReply('added')]).toEqual(['sent', 'sent']);

  const robot = await startThree();
  const echo = (account: string) =>
    robot.receive(letter({ From: 'robot@example.net' }, 'We have your message.'), { account });
  let rounds = 0;
  while ((await echo('file')).state !== 'held') expect(++rounds).toBeLessThan(200);
  expect([(await echo('default')).state, (await echo('added')).state]).toEqual(['handled', 'handled']);
});

test("no route of the API shows or changes anything of another account, whatever an account's token can do", async () => {
  const { call, get, post, receive, mail, store, daemon } = await startThree();
  const records: Record<string, string[]> = {};
  for (const account of ids) {
    const raw = letter(
      { Subject: `of-${account}`, 'Content-Type': 'text/plain; name="a.txt"', 'Content-Disposition': 'attachment' },
      `of-${account}`,
    );
    const message = await receive(raw, { account });
    records[account] = [message.id, (await mail(message.mail[0]!)).id];
    await post('/suppressions', { account, address: 'gone@example.org', reason: `of-${account}` });
  }
  await daemon.accounts.update('added', { data: 'of-added' });
  const { paths } = (await get('/openapi.json')).body;
  const stateOf = async (account: string) => ({
    records: await Promise.all([store.messages.list({ account }), store.mail.list({ account })]),
    thread: await store.of(account).threads.findThread('same'),
    suppressions: await store.of(account).suppressions.list(),
    account: await daemon.accounts.get(account),
  });

  for (const [own, victim] of [
    ['file', 'default'],
    ['added', 'file'],
    ['default', 'added'],
  ] as const) {
    const made = (await post('/tokens', { can: ['read', 'send'], account: own })).body;
    const headers = { authorization: `Bearer ${made.token}` };
    const [before, tokens] = [await stateOf(victim), await store.apiTokens.list()];
    const letterFields = { to: 'eve@example.net', text: 'Hi' };
    const bodies = [
      { ...letterFields, quote: undefined },
      { ...letterFields, account: victim },
      { ...letterFields, thread: { id: 'same' } },
      { to: 'eve@example.net', id: 'same', account: victim },
      { address: 'eve@example.net', account: victim },
      { can: ['read'] },
    ];
    const queries = ['', `?account=${victim}`, `?threadId=${victim}/same`, `?q=of-${victim}`];
    const allowed = new Set<string>();

    for (const [path, methods] of Object.entries<object>(paths)) {
      const names = path.includes('{')
        ? [...records[victim]!, victim, 'same', `${victim}%2Fsame`, 'gone@example.org', made.id]
        : [''];
      for (const method of Object.keys(methods).map((each) => each.toUpperCase())) {
        for (const url of names.map((name) =>
          path
            .slice(4)
            .replace('{index}', '0')
            .replace(/\{\w+\}/, name),
        )) {
          const tries = /^P/.test(method)
            ? bodies.map((body) => call(method, url, body, headers))
            : queries.map((query) => call(method, url + query, undefined, headers));
          for (const { status, bytes } of await Promise.all(tries)) {
            expect(String(bytes), `${method} ${url}`).not.toMatch(
              new RegExp(`of-${victim}|${records[victim]!.join('|')}|${addressOf(victim)}`),
            );
            expect(status).toBeLessThan(500);
            if (status < 300) allowed.add(`${method} ${path}`);
          }
        }
      }
    }
    expect([...allowed].sort()).toEqual([
      'GET /api/accounts',
      'GET /api/mail',
      'GET /api/messages',
      'GET /api/suppressions',
      'GET /api/threads/{id}',
      'POST /api/send',
    ]);
    expect([await stateOf(victim), await store.apiTokens.list()]).toEqual([before, tokens]);

    expect((await get(`/messages/${records[own]![0]}/attachments/0`, headers)).bytes.toString()).toContain(`of-${own}`);
    expect((await post(`/messages/${records[own]![0]}/forward`, letterFields, headers)).status).toBe(202);
    expect((await post('/send', { ...letterFields, from: addressOf(victim) }, headers)).body).toMatchObject({
      field: 'from',
    });
    await expect.poll(() => store.mail.count('queued')).toBe(0);
  }
});

test('a token is stored hashed, does only what it can, and ends when it is revoked, expires or loses its account', async () => {
  const { get, post, del, store, daemon } = await startThree();
  const make = async (request: object) => (await post('/tokens', request)).body;
  const as = ({ token }) => ({ authorization: `Bearer ${token}` });
  const send = (token) => post('/send', { to: 'ann@example.org', text: 'Hi' }, as(token));
  const [reader, sender, brief] = [
    await make({ can: ['read'], name: 'Reports' }),
    await make({ can: ['send'], account: 'added' }),
    await make({ can: ['read'], expires: '1ms' }),
  ];

  expect([
    (await get('/messages', as(reader))).status,
    (await send(reader)).status,
    (await get('/mail', as(sender))).status,
  ]).toEqual([200, 403, 403]);
  expect(await store.mail.get((await send(sender)).body.id)).toMatchObject({
    account: 'added',
    from: 'added@example.com',
  });
  expect((await get('/messages', as(brief))).status).toBe(401);
  expect(
    (await get('/messages', as({ token: `${reader.token.slice(0, -43)}${sender.token.slice(-43)}` }))).status,
  ).toBe(401);
  const listed = await get('/tokens');
  expect(listed.body.tokens.map(({ id }) => id).sort()).toEqual([reader.id, sender.id].sort());
  const stored = JSON.stringify(await store.connection.client.hgetall(store.connection.key('api-tokens')));
  expect(`${listed.bytes}${stored}`).not.toContain(reader.token.slice(-43));

  expect((await del(`/tokens/${reader.id}`)).status).toBe(204);
  expect((await get('/messages', as(reader))).status).toBe(401);
  await daemon.accounts.remove('added');
  await daemon.accounts.set('added', { address: addressOf('added') });
  expect((await send(sender)).status).toBe(401);
  expect(await make({ can: ['read'], account: 'nobody' })).toMatchObject({ field: 'account' });
  expect(await make({ can: ['admin'] })).toMatchObject({ field: 'can.0' });
});
