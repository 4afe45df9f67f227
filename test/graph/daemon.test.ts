import { randomBytes } from 'node:crypto';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Directory } from '../../src/accounts/directory.js';
import { decodeMessage } from '../../src/message/decode.js';
import { createMailer } from '../../src/outbound/mailer.js';
import { defineRoutes } from '../../src/routing/routes.js';
import { numbers } from '../sources/harness.js';
import { configFile, createProject, routesFile } from '../support/command.js';
import { startTestDaemon } from '../support/daemon.js';
import { harsh } from '../support/graph/habits.js';
import type { Fault, MockGraph } from '../support/graph/index.js';
import type { Mailbox } from '../support/graph/mailbox.js';
import { header } from '../support/graph/mime.js';
import { bounceOf } from '../support/graph/sending.js';
import { letter } from '../support/letters.js';
import { startRedis } from '../support/redis.js';
import { lastSent, reached, readings, setUp } from './setup.js';

const mailerOf = (settings, store) =>
  createMailer({ settings, store, accounts: new Directory(settings), templates: () => undefined as any });

function configOf(graph: MockGraph, box: Mailbox, source: object = {}, oauth2: object = {}) {
  const settings = graph.settings(box, oauth2);
  return {
    address: box.user,
    sources: { inbox: { ...settings, pollInterval: '30ms', ...source } },
    transport: settings,
  };
}

async function sharedRedis() {
  const redis = await startRedis();
  onTestFinished(() => redis.kill());
  return redis.url;
}

const answering = defineRoutes((on) => on.default().handle(({ reply }) => reply({ text: 'Thanks.' })));
const sentCount = (box: Mailbox, count: number) => expect.poll(() => box.sent.length).toBe(count);

/** What a mail client writes in answer to the last mail from this mailbox. */
function answerTo(box: Mailbox, text: string): string {
  const field = (name: string) => header(box.sent.at(-1)!.raw, name);
  const ancestry = { 'In-Reply-To': field('Message-ID'), References: `${field('References')} ${field('Message-ID')}` };
  return letter({ To: field('Reply-To') ?? field('From'), Subject: 'Re: Help', ...ancestry }, text);
}

async function logIn(project: ReturnType<typeof createProject>, name: string) {
  const login = project.start(['login', name]);
  await fetch(await vi.waitUntil(() => /^http\S+(?=\n)/m.exec(login.output.stdout)?.[0], { timeout: 30_000 }));
  return login.ended;
}

const multipart = (headers = {}) =>
  letter(
    { 'Content-Type': 'multipart/mixed; boundary="b"', ...headers },
    '--b\r\nContent-Type: text/plain; charset=utf-8\r\n\r\nZażółć\r\n--b\r\nContent-Disposition: attachment; filename=a.txt\r\n\r\nA file\r\n--b--',
  );

describe.each(readings)('with the %s habits', (_name, habits) => {
  test('a message is fetched, routed by its address, answered and moved', async () => {
    const { graph, box, contents } = await setUp(habits);
    const routes = defineRoutes((on) =>
      on.to('f-%from%@').handle(({ params, message, reply }) => {
        reply({ text: `${params.from} ${message.text.trim()} ${message.attachments[0]!.content}` });
      }),
    );
    box.deliver(multipart({ To: 'postoffice+f-7@example.com', 'Message-ID': '<one@example.org>' }));
    await startTestDaemon({ ...configOf(graph, box, { after: { move: 'Done' } }), routes });
    await sentCount(box, 1);
    const { text, inReplyTo, references } = await lastSent(box);
    expect([text.trim(), inReplyTo, references.at(-1)]).toEqual([
      '7 Zażółć A file',
      '<one@example.org>',
      '<one@example.org>',
    ]);
    await expect.poll(() => [contents(), contents('Done')]).toEqual([[], ['Help']]);
  });

  test('a conversation keeps its thread for longer than a chain of robots may last', async () => {
    const { graph, box } = await setUp(habits);
    const said: string[] = [];
    const routes = defineRoutes((on) => {
      on.reply('ticket').handle(({ thread, message, reply }) => {
        said.push(`${thread.data} ${message.replyText}`);
        reply({ text: 'Noted.' });
      });
      on.to('support@').handle(({ reply }) => reply({ text: 'Opened.', thread: { name: 'ticket', data: 'T' } }));
    });
    await startTestDaemon({ ...configOf(graph, box), routes, sending: { repliesPerHour: 100 } });
    box.deliver(letter());
    for (const n of numbers(11)) {
      await sentCount(box, Number(n));
      box.deliver(answerTo(box, n));
    }
    await sentCount(box, 12);
    expect(said).toEqual(numbers(11).map((n) => `T ${n}`));
  });

  test('a bounce finds its mail, and the address is then left out of the headers', async () => {
    const { graph, box } = await setUp(habits);
    const { store, settings, mail } = await startTestDaemon(configOf(graph, box));
    const send = (to: string[]) => mailerOf(settings, store).send({ to, text: 'News.' });
    const { id } = await send(['gone@example.org']);
    await mail(id);
    box.deliver(bounceOf(box.sent[0]!.raw, 'gone@example.org'));
    await expect.poll(() => store.mail.get(id)).toMatchObject({ state: 'bounced' });
    await mail((await send(['gone@example.org', 'ann@example.org'])).id);
    expect(box.sent[1]!.recipients).toEqual(['ann@example.org']);
  });
});

test.each(readings)(
  'intercept keeps mail from customers, in To, Cc and Bcc, large or small (%s)',
  async (_name, habits) => {
    const { graph, box } = await setUp(habits);
    const intercept = { to: 'staging@example.com', allow: ['team.example'] };
    const { store, settings, mail } = await startTestDaemon({ ...configOf(graph, box), intercept });
    for (const size of [10, 2_000_000]) {
      const recipients = { to: 'a@example.org', cc: ['b@example.org', 'qa@team.example'], bcc: 'c@example.org' };
      const attachments = [{ filename: 'a.bin', content: randomBytes(size) }];
      await mail((await mailerOf(settings, store).send({ ...recipients, text: 'Hi', attachments })).id);
      expect(reached(box)).toEqual(['qa@team.example', 'staging@example.com']);
      expect(box.sent.splice(0).some(({ raw }) => raw.includes('@example.org'))).toBe(false);
    }
  },
);

test.each([
  ['answer', answering, 2],
  [
    'write to',
    defineRoutes((on) => on.default().handle(({ message, send }) => send({ to: message.from!.address, text: 'Hi' }))),
    10,
  ],
])('two daemons that %s each other stop, with all our headers stripped', async (_verb, routes, total) => {
  const { graph, box } = await setUp(harsh);
  const other = graph.mailbox('desk@example.net');
  box.onSent = ({ raw }) => other.deliver(raw);
  other.onSent = ({ raw }) => box.deliver(raw);
  const daemons = await Promise.all([box, other].map((each) => startTestDaemon({ ...configOf(graph, each), routes })));
  box.deliver(letter({ From: other.user }));
  await expect.poll(() => daemons[0]!.store.mail.counts()).toMatchObject({ suppressed: 1 });
  expect(box.sent.length + other.sent.length).toBe(total);
  expect((await decodeMessage(box.sent[0]!.raw)).automatic).toBe(false);
});

test('a forward that comes back, or bounces, is not forwarded again', async () => {
  const { graph, box } = await setUp(harsh);
  box.onSent = ({ raw }) => [raw, bounceOf(raw, 'member@example.net')].map((each) => box.deliver(each));
  const routes = defineRoutes((on) => {
    on.bounce().handle(({ forward }) => forward('team@example.net'));
    on.default().handle(({ forward }) => forward('team@example.net'));
  });
  const { store } = await startTestDaemon({ ...configOf(graph, box), routes });
  box.deliver(letter());
  await expect.poll(() => store.mail.counts()).toMatchObject({ suppressed: 2, queued: 0 });
  expect(box.sent.length).toBe(1);
});

test('a message is handled once, though it comes again in other bytes, or in a second mailbox', async () => {
  const { graph, box } = await setUp(harsh);
  const [second, raw] = [graph.mailbox(), multipart()];
  const config = {
    ...configOf(graph, box, { after: 'keep', backlog: 'unseen' }),
    routes: answering,
    redis: await sharedRedis(),
  };
  box.deliver(raw);
  box.deliver(multipart({ 'Message-ID': undefined }));
  const first = await startTestDaemon(config);
  await sentCount(box, 2);
  await first.daemon.stop();
  second.deliver(raw);
  const sources = {
    ...config.sources,
    // A second source on the same folder has no position yet, as after a crash before that is written.
    again: { ...config.sources.inbox, folder: 'Posteingang' },
    second: configOf(graph, second).sources.inbox,
  };
  const { store, logs } = await startTestDaemon({ ...config, sources });
  await expect.poll(() => logs.filter(({ msg }) => msg === 'known already').length).toBe(2);
  await expect.poll(() => store.messages.counts()).toMatchObject({ handled: 2, ignored: 1, queued: 0 });
  expect(box.sent.length).toBe(2);
});

test('a fault of the account pauses the transport, and fails no mail', async () => {
  const { graph, box } = await setUp();
  box.isFull = true;
  for (const _ of numbers(8)) box.deliver(letter());
  const { store, logs } = await startTestDaemon({ ...configOf(graph, box), routes: answering });
  await expect.poll(() => JSON.stringify(logs.filter(({ msg }) => /paused/.test(msg)))).toContain('ErrorQuotaExceeded');
  box.isFull = false;
  await expect.poll(() => store.mail.counts()).toMatchObject({ sent: 8, failed: 0 });
});

test('one login serves source and transport of a shared mailbox, and check names what is missing', async () => {
  const { graph, box } = await setUp({ uploadsToShared: false });
  graph.identity.signsIn = 'bea@example.com';
  const config = {
    ...configOf(graph, box, {}, { grant: undefined, clientSecret: undefined }),
    redis: await sharedRedis(),
  };
  const project = createProject({
    'config/mailyard.config.ts': configFile(config),
    'config/routes.ts': routesFile(''),
  });
  expect(await logIn(project, 'inbox')).toMatchObject({ code: 0, stdout: expect.stringContaining('inbox, transport') });

  const { code, stdout } = await project.run(['check']);
  expect([code, stdout]).toEqual([
    78,
    expect.stringMatching(/inbox: .*Mail\.Read\.Shared.*\n.*transport: .*Mail\.Send\.Shared/),
  ]);

  for (const users of Object.values(box.delegates)) users.add('bea@example.com');
  const { store, settings } = await startTestDaemon({ ...config, routes: answering });
  const attachments = [{ filename: 'a.bin', content: randomBytes(3_200_000) }];
  const { id } = await mailerOf(settings, store).send({
    to: 'ann@example.org',
    text: 'Hi',
    attachments,
  });
  await expect
    .poll(() => store.mail.get(id))
    .toMatchObject({ state: 'queued', reason: expect.stringContaining('needs a draft') });
  box.deliver(letter());
  await sentCount(box, 1);
});

test('one login, by the user’s name, serves an IMAP source beside a Graph transport', async () => {
  const { graph, box } = await setUp();
  const { transport } = configOf(graph, box, {}, { grant: undefined, clientSecret: undefined });
  const sources = { inbox: { type: 'imap', host: '127.0.0.1', auth: transport.auth } };
  const config = { transport, redis: await sharedRedis() };
  const project = createProject({
    'config/mailyard.config.ts': configFile({ ...config, sources }),
    'config/routes.ts': routesFile(''),
  });
  expect(await logIn(project, box.user)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('inbox, transport'),
  });
  await (await startTestDaemon({ ...config, routes: answering })).deliver(letter());
  await sentCount(box, 1);
});

const soakSize = Number(process.env.GRAPH_SOAK ?? 60);

test(`a soak: three daemons answer ${soakSize} messages once each, through faults and restarts, four requests at a time`, {
  timeout: 120_000 + soakSize * 500,
}, async () => {
  const { graph, box, contents } = await setUp(harsh);
  graph.latency = 5;
  const config = {
    ...configOf(graph, box, { backlog: 'all', after: { move: 'Done' } }),
    routes: answering,
    redis: await sharedRedis(),
  };
  const faults: [RegExp, Fault][] = [
    [/\$value/, 'broken download'],
    [/sendMail/, { status: 429, code: 'ApplicationThrottled', retryAfter: '0.1' }],
    [/move/, 'lost answer'],
    [/delta/, 'lost answer'],
    [/\$value/, { status: 503, code: 'ServiceUnavailable' }],
    [/sendMail/, { status: 500, code: 'InternalServerError' }],
    [/delta/, { status: 429, code: 'TooManyRequests', retryAfter: '0.05' }],
  ];
  const daemons = await Promise.all(numbers(3).map(() => startTestDaemon(config)));
  for (let n = 0; n < soakSize; n++) {
    box.deliver(multipart({ From: `c${n}@example.org`, Subject: `${n}` }));
    if (n % 4 === 0) graph.fail(...faults[(n / 4) % faults.length]!);
    if (n % 20 !== 19) continue;
    await expect.poll(() => box.sent.length).toBeGreaterThan(n - 12);
    box.syncStates.clear();
    graph.identity.accessTokens.clear();
    await daemons.shift()!.daemon.stop();
    daemons.push(await startTestDaemon(config));
  }
  await expect.poll(() => daemons[2]!.store.mail.counts()).toMatchObject({ sent: soakSize, queued: 0 });
  await expect.poll(() => [contents().length, contents('Done').length]).toEqual([0, soakSize]);
  expect([box.sent.length, new Set(box.sent.flatMap(({ recipients }) => recipients)).size]).toEqual([
    soakSize,
    soakSize,
  ]);
  expect(await daemons[2]!.store.messages.counts()).toMatchObject({ handled: soakSize, failed: 0, ignored: 0 });
  expect(graph.maxAtOnce).toBe(4);
});

test('a mail that Graph sends without ever answering goes six times at most, where Sent Items cannot be read', async () => {
  const { graph, box } = await setUp();
  graph.fail(/sendMail/, 'lost answer', 99);
  graph.fail(/sentitems/, { status: 403, code: 'ErrorAccessDenied' }, 99);
  const { daemon, mail } = await startTestDaemon({
    address: box.user,
    transport: graph.settings(box),
    sending: { backoff: '1ms' },
  });
  const { id } = await daemon.send({ to: 'ann@example.org', text: 'Hello.' });
  expect(await mail(id)).toMatchObject({ state: 'failed', reason: expect.stringContaining('may have delivered') });
  expect(box.sent).toHaveLength(6);
});
