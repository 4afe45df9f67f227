import { request } from 'undici';
import { expect, onTestFinished, test, vi } from 'vitest';
import { toolNames } from '../../../src/http/mcp/tools/index.js';
import { defineRoutes } from '../../../src/index.js';
import { startGraph } from '../../support/graph/index.js';
import { letter } from '../../support/letters.js';
import { startApi, token } from '../api/client.js';
import { connectMcp, overHttp, withFiles } from './client.js';

const routes = defineRoutes((on) => on.default().handle(() => {}));
const cursorIn = (page: string) => /cursor "(.+)"\.$/.exec(page)?.[1];
const idsIn = (page: string) => Array.from(page.matchAll(/^id (\w+)/gm), ([, id]) => id!);

async function start(config: Parameters<typeof startApi>[0] = {}) {
  const api = await startApi({ routes, ...config });
  async function assistant(asked: object, mode?: 'legacy') {
    const { body } = await api.post('/tokens', asked);
    return { ...(await connectMcp(overHttp(api.daemon.url, body.token), mode)), tokenId: body.id };
  }
  return { ...api, assistant };
}

test('the official client searches, reads, drafts and files, under both revisions', async () => {
  const graph = await startGraph();
  onTestFinished(() => graph.stop());
  const box = graph.mailbox('postoffice@example.com');
  const api = await start({ sources: { inbox: { ...graph.settings(box), pollInterval: '30ms' } } });
  for (const [mode, revision, word] of [
    ['legacy', '2025-11-25', 'kettle'],
    [undefined, '2026-07-28', 'toaster'],
  ] as const) {
    const csv = Buffer.from('\xf6\xe5\xed\xe0;5', 'latin1');
    box.deliver(withFiles({}, `My ${word} broke.`, ['text/csv; charset=windows-1251', csv]));
    const { client, text } = await api.assistant({ can: ['read', 'draft', 'file'] }, mode);
    expect(client.getNegotiatedProtocolVersion()).toBe(revision);

    const id = await vi.waitUntil(
      async () => idsIn(await text('search_mail', { words: word, state: 'handled' }))[0],
      20_000,
    );
    expect(await text('read_conversation', { id })).toMatch(/not checked[\s\S]*Attachment 0: .*csv[\s\S]*broke\./);
    expect(await text('read_attachment', { id, index: 0 })).toContain('цена;5');
    const [, draft] = /^Draft (\w+) is stored/.exec(await text('reply', { id, text: 'Sorry.' })) ?? [];
    expect(await api.store.mail.get(draft!)).toMatchObject({ state: 'draft', to: ['ann@example.org'] });
    expect(await text('read_conversation', { id })).toContain(`Your draft ${draft}`);
    expect(await text('read_conversation', { id: draft })).toMatch(/outbound \| draft[\s\S]*Sorry\./);
    expect(await text('file', { id, move: 'Done' })).toContain('queued');
    await expect
      .poll(async () => JSON.stringify((await api.store.messages.get(id))?.history), { timeout: 20_000 })
      .toContain('Done');
  }
});

test('a token has only its own tools and mail, until it is revoked', async () => {
  const api = await start();
  const ann = await api.receive(letter());
  const bo = await api.receive(letter({ From: 'bo@example.org', 'Auto-Submitted': 'auto-generated' }));
  const mail = { to: 'cy@example.org', subject: 'Hi', text: 'Hi' };
  expect(await (await connectMcp(overHttp(api.daemon.url, token))).names()).toEqual(toolNames);

  const reader = await api.assistant({ can: ['read'] });
  expect(await reader.names()).toEqual(['search_mail', 'read_conversation', 'read_attachment']);
  await expect(reader.call('send', mail)).rejects.toThrow('not found');
  expect(await reader.text('read_conversation')).toMatch(/^ERROR id: is missing/);

  const one = await api.assistant({ can: ['read', 'draft'], conversation: ann.id });
  expect(idsIn(await one.text('search_mail'))).toEqual([ann.id]);
  expect(idsIn(await one.text('read_conversation'))).toEqual([ann.id]);
  for (const [tool, more] of Object.entries({
    read_conversation: {},
    read_attachment: { index: 0 },
    reply: { text: 'Hi' },
  }))
    expect(await one.text(tool, { id: bo.id, ...more })).toMatch(/^ERROR id: there is no/);
  expect(await one.text('send', mail)).toMatch(/^ERROR .*not in the conversation/);
  expect(await one.text('reply', { id: ann.id, text: 'Hi', bcc: mail.to })).toMatch(/^ERROR .*bcc/);
  expect((await api.get('/mail')).body.records).toEqual([]);
  expect(await one.text('send', { ...mail, to: 'ann@example.org' })).toMatch(/^Draft[\s\S]*To: ann@/);

  const sender = await api.assistant({ can: ['send'] });
  expect(await sender.names()).toEqual(['reply', 'send']);
  expect(await sender.text('reply', { id: ann.id, text: 'Hi' })).toMatch(/^Mail \w+ is queued, and will be sent\.$/);
  expect(await sender.text('reply', { id: bo.id, text: 'Hi' })).toMatch(/^Mail \w+ is suppressed/);

  await api.del(`/tokens/${one.tokenId}`);
  await expect(one.call('read_conversation')).rejects.toThrow();
});

test('the token, Host, Origin and size of a request are checked', async () => {
  const { daemon } = await start({ http: { port: 0, token, hosts: ['mail.example.com'] } });
  async function post(headers: object, body = '{"jsonrpc":"2.0","id":1,"method":"tools/list"}', method = 'POST') {
    const usual = { authorization: `Bearer ${token}`, accept: 'application/json, text/event-stream' };
    const all = { ...usual, 'content-type': 'application/json', ...headers };
    const response = await request(`${daemon.url}/mcp`, { method, headers: all, body });
    await response.body.dump();
    return [response.statusCode, response.headers['www-authenticate']].join(' ').trim();
  }
  expect(await post({ host: 'mail.example.com' })).toBe('200');
  expect(await post({ origin: daemon.url })).toBe('200');
  expect(await post({ authorization: 'Bearer wrong' })).toBe('401 Bearer');
  expect(await post({ authorization: '' })).toBe('401 Bearer');
  expect(await post({ host: 'other.example' })).toBe('403');
  expect(await post({ origin: 'https://other.example' })).toBe('403');
  expect(await post({}, '{')).toBe('400');
  expect(await post({}, '', 'GET')).toBe('405');
  expect(await post({}, ' '.repeat(2 ** 20 + 1))).toBe('413');
});

test("results fence the sender's words, leave out what she hid, and say whether she was authenticated", async () => {
  let duringHandler: unknown;
  const api = await start({
    authentication: { receivers: { test: 'mx.example.com' } },
    routes: defineRoutes((on) =>
      on.default().handle(async () => {
        duringHandler ??= (await api.get('/messages')).body.records[0].authenticated;
      }),
    ),
  });
  const html = '<p>Hello ![a](https://example.org/a.png)</p><p style="color:white">secret</p>';
  const headers = {
    'Content-Type': 'text/html; charset=utf-8',
    Subject: 'He\u{e0041}lp',
    From: 'A\u202enn <ann@example.org>',
  };
  const stamp = { 'Authentication-Results': 'mx.example.com; dmarc=pass header.from=example.org' };
  const { id } = await api.receive(letter({ ...stamp, ...headers }, html));
  expect(duringHandler).toBe(true);
  const { text, call } = await api.assistant({ can: ['read'] });

  const pages = [await text('search_mail'), await text('read_conversation', { id })];
  for (const page of pages) {
    expect(page).toMatch(
      /authentication: passed.*\n<(untrusted-\w+)>\nFrom: "Ann"[\s\S]*Help[\s\S]*Hello ! \[a.*\n<\/\1>$/,
    );
    expect(page).not.toContain('secret');
  }
  expect(new Set(pages.map((page) => /untrusted-\w+/.exec(page)?.[0])).size).toBe(2);
  const [turn] = (await api.get(`/messages/${id}/conversation`)).body.turns;
  expect(turn).toMatchObject({ from: { name: 'Ann' }, text: 'Hello ![a](https://example.org/a.png)' });

  const png = Buffer.from('89504e470d0a1a0a0000', 'hex');
  const files = await api.receive(
    withFiles(
      {},
      'Files',
      ['text/html', html],
      ['message/rfc822', letter(headers, html)],
      ['image/jpeg', png],
      ['application/pdf', '%PDF'],
    ),
  );
  const read = (index: number) => text('read_attachment', { id: files.id, index });
  expect(await text('read_conversation', { id: files.id })).toContain('NOT authenticated');
  for (const index of [0, 1]) expect(await read(index)).toMatch(/\nHello ! \[a\]\S+\n<\/untrusted/);
  expect((await call('read_attachment', { id: files.id, index: 2 })).content[1]).toEqual({
    type: 'image',
    mimeType: 'image/png',
    data: png.toString('base64'),
  });
  expect(await read(3)).toContain('cannot be read');
  expect(await read(4)).toBe('ERROR index: write 0 to 3.');
});

test('a search gives every hit once, whether a summary or only the body shows it', async () => {
  const api = await start();
  const { text } = await api.assistant({ can: ['read'] });
  const filler = Array.from({ length: 400 }, (_, index) => `word${index}x`).join('\r\n');
  const ids: string[] = [];
  for (let count = 0; count < 24; count++) {
    const body = count % 2 === 0 ? 'Marmalade' : `${filler} marmalade`;
    ids.push((await api.receive(letter({ From: `sender${count}@example.org` }, body))).id);
  }
  const pages = [await text('search_mail', { words: 'marmalade' })];
  for (let cursor = cursorIn(pages[0]!); cursor; cursor = cursorIn(pages.at(-1)!))
    pages.push(await text('search_mail', { words: 'marmalade', cursor }));
  expect(pages.flatMap(idsIn).sort()).toEqual(ids.sort());
});

test('long results come in bounded pages that leave nothing out', async () => {
  const api = await start();
  const { text } = await api.assistant({ can: ['read'] });
  async function pagesOf(tool: string, given: object) {
    const pages = [await text(tool, { ...given })];
    for (let cursor = cursorIn(pages[0]!); cursor; cursor = cursorIn(pages.at(-1)!))
      pages.push(await text(tool, { ...given, cursor }));
    for (const page of pages) expect(page.length).toBeLessThan(17_000);
    return pages;
  }
  const ids: string[] = [];
  for (let count = 0; count < 12; count++) {
    ids.unshift(await api.deliver(letter()));
    ids.unshift((await api.post('/send', { to: 'bo@example.org', subject: 'Hi', text: 'Hi' })).body.id);
  }
  expect((await pagesOf('search_mail', {})).flatMap(idsIn)).toEqual(ids);

  const { id } = await api.receive(letter({ 'Content-Type': 'text/plain; charset=utf-8' }, 'ab😀\n'.repeat(9000)));
  const pages = await pagesOf('read_conversation', { id });
  expect(pages).toHaveLength(3);
  expect(pages.join('').match(/😀/gu)).toHaveLength(9000);
  expect(await text('read_conversation', { id, cursor: 'other:1' })).toMatch(/^ERROR cursor/);
});
