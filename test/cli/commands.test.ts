import { expect, test } from 'vitest';
import { decodeMessage } from '../../src/message/decode.js';
import { configFile, createProject, jsonLines, routesFile } from '../support/command.js';
import { letter } from '../support/letters.js';
import { freePort } from '../support/ports.js';

function projectWith(config = {}) {
  return createProject({
    'config/mailyard.config.ts': configFile({ transport: { type: 'preview' }, ...config }),
    'config/routes.ts': routesFile(`
      on.to('sales@').handle(() => {});
      on.to('order-%id%@').subject('refund').handle(() => {});
      on.to('order-%id%@').handle(({ reply }) => reply({ text: 'On its way' }));`),
  });
}

test.concurrent('a received message can be listed, shown, routed anew and deleted', async ({ expect }) => {
  const { run, write } = projectWith();
  const text = `Hello ${Array.from({ length: 400 }, (_, number) => `word${number}`).join(' ')} O’Brien`;
  const id = (
    await run(['receive', '--to', 'jobs@example.com'], { input: letter({ Subject: 'Hi \x1b[2J' }, text) })
  ).stdout.trim();
  await run(['start', '--once']);

  const listing = (await run(['messages', 'list', '--q', 'JOBS@'])).stdout;
  expect(listing).toMatch(new RegExp(`${id} .* unrouted +ann@example.org`));
  expect(listing).not.toContain('\x1b');
  expect((await run(['messages', 'list', '--q', 'hello LEE obrien', '--since', '2020-01-01'])).stdout).toContain(id);
  expect(await run(['messages', 'list', '--until', 'tuesday'])).toMatchObject({
    code: 64,
    stderr: expect.stringContaining('--until: write a date'),
  });
  expect((await run(['messages', 'show', id])).stdout).toContain('to sales@ does not match "jobs@example.com"');

  write('config/routes.ts', routesFile("on.to('jobs@').handle(() => {});"));
  expect((await run(['messages', 'retry', '--state', 'unrouted'])).stdout).toBe('Queued 1 again.\n');
  await run(['start', '--once']);
  expect(JSON.parse((await run(['messages', 'show', id, '--json'])).stdout)).toMatchObject({
    state: 'handled',
    runs: [{ route: 'to jobs@' }],
  });

  expect((await run(['messages', 'delete', id])).code).toBe(0);
  expect(await run(['messages', 'show', id])).toMatchObject({
    code: 65,
    stderr: expect.stringContaining('There is no message'),
  });
}, 120_000);

test('an id that is refused does not keep the later ones from being retried', async () => {
  const { run } = projectWith();
  await run(['receive', '--to', 'order-1@example.com'], { input: letter() });
  const unrouted = (
    await run(['receive', '--to', 'jobs@example.com'], { input: letter({ Subject: 'Job' }) })
  ).stdout.trim();
  await run(['start', '--once']);
  const [sent] = jsonLines((await run(['messages', 'list', '--outbound', '--json'])).stdout);
  expect(await run(['messages', 'retry', sent.id, unrouted])).toMatchObject({
    code: 65,
    stdout: `Queued ${unrouted} again.\n`,
    stderr: expect.stringContaining('has been sent'),
  });
});

test('routes shows which route a file takes, and why not the earlier ones', async () => {
  const { run, write } = projectWith();
  write('order.eml', letter({ To: 'postoffice+order-7@example.com' }));
  expect(JSON.parse((await run(['routes', 'order.eml', '--json'])).stdout)).toMatchObject({
    matches: [{ route: 'to order-%id%@', params: { id: '7' } }],
    misses: [
      { reason: expect.stringContaining('to sales@ does not match') },
      { reason: 'subject refund does not match "Help"' },
    ],
  });
});

test('routes gives an exported message, or an id, the envelope that it came with', async () => {
  const { run } = projectWith();
  const id = (await run(['receive', '--to', 'postoffice+order-7@example.com'], { input: letter() })).stdout.trim();
  const input = (await run(['messages', 'export', id])).stdout;
  expect((await run(['routes', '-'], { input })).stdout).toContain('match  to order-%id%@');
  expect((await run(['routes', id])).stdout).toContain('match  to order-%id%@');
});

test('routes checks the sender as the daemon would', async () => {
  const sources = { inbox: { type: 'maildir', path: '../mail' } };
  const { run, write } = projectWith({ sources, authentication: { receivers: { inbox: 'mx.example.com' } } });
  write('config/routes.ts', routesFile('on.default().authenticated().handle(() => {});'));
  const verdict = 'mx.example.com; dmarc=pass header.from=example.org';
  write('proven.eml', `Authentication-Results: ${verdict}\r\n${letter({ From: 'ann@example.org' })}`);
  write('unproven.eml', letter());
  expect((await run(['routes', 'proven.eml'])).stdout).toMatch(/^match /);
  expect((await run(['routes', 'unproven.eml'])).stdout).toMatch(/not authenticated: .*mx\.example\.com/);
});

test('receive exits 75 for what an MTA should retry, and 65 for what it should not', async () => {
  const input = letter();
  expect((await projectWith({ redis: `redis://127.0.0.1:${await freePort()}` }).run(['receive'], { input })).code).toBe(
    75,
  );
  expect((await projectWith({ adress: '' }).run(['receive'], { input })).code).toBe(75);
  expect(await projectWith({ limits: { size: '10B' } }).run(['receive'], { input })).toMatchObject({
    code: 65,
    stderr: expect.stringContaining('limits.size'),
  });
  expect((await projectWith().run(['receive'])).code).toBe(65);
});

test.concurrent('send queues mail, which the suppression list holds back', async ({ expect }) => {
  const { run, write } = projectWith();
  write('notes.txt', 'Attached');
  await run(['suppressions', 'add', 'Kim@example.net']);
  const args = [
    'send',
    '--to',
    'ann@example.org',
    '--to',
    'kim@example.net',
    '--subject',
    'Żółw',
    '--attach',
    'notes.txt',
  ];
  const id = (await run(args, { input: 'From a pipe' })).stdout.trim();
  await run(['start', '--once']);

  const [record] = jsonLines((await run(['messages', 'list', '--outbound', '--json'])).stdout);
  expect(record).toMatchObject({ id, recipients: [{ state: 'sent' }, { state: 'suppressed' }] });
  const mail = await decodeMessage(Buffer.from((await run(['messages', 'export', id])).stdout));
  expect(mail).toMatchObject({
    subject: 'Żółw',
    text: expect.stringContaining('From a pipe'),
    attachments: [{ filename: 'notes.txt' }],
  });

  expect((await run(['suppressions', 'list'])).stdout).toContain('kim@example.net');
  await run(['suppressions', 'remove', 'kim@example.net']);
  expect((await run(['suppressions', 'list', '--json'])).stdout).toBe('');
}, 120_000);

test.for([['nonsense'], ['start', '--role', 'nonsense'], ['inspect'], ['messages', 'retry']])(
  '%s used wrongly exits 64',
  async (args) => {
    expect((await projectWith().run(args)).code).toBe(64);
  },
);

test('the http role is refused with no http to serve', async () => {
  const { code, stderr } = await projectWith().run(['start', '--role', 'http']);
  expect([code, stderr]).toEqual([78, expect.stringContaining("Add 'http'")]);
});
