import { expect, test } from 'vitest';
import { configuredBearers } from '../../../src/http/access/bearer.js';
import { may, rules } from '../../../src/http/access/rules.js';
import { developmentViews, everydayViews, spamViews } from '../../../src/http/console/views.js';
import { letter } from '../../support/letters.js';
import { startApi, token } from '../api/client.js';
import { connectMcp, overHttp } from '../mcp/client.js';

const configured = { readToken: 'a-token-that-only-reads', sendToken: 'a-token-that-only-sends' };
const all = ['read', 'draft', 'send', 'approve', 'file'];

// What each power opens is stated here in other words than the rules use, so that a slip in either shows.
const opens = {
  read: /^GET \/(?!api\/tokens)|^POST \/logout|^tool (search|read)_/,
  draft: /^POST \/api\/(send|.*\/reply|mail\/:id\/cancel)$|^PATCH \/api\/mail\/|^tool (reply|send)/,
  send: /^POST \/api\/(send|.*\/reply|threads)$|^tool (reply|send)/,
  approve: /^POST \/api\/mail\/:id\/(approve|cancel)|^PATCH \/api\/mail\//,
  file: /\/mailbox$|^tool file/,
};
const opensTogether = /\/forward$|^POST \/outbound\/:id(\/cancel)?$/;
const isConsole = (action: string) => !/^tool | \/api\//.test(action);

function isOpen(action: string, { can, account, conversation }: any): boolean {
  if (isConsole(action) && (account || conversation || !can.includes('read'))) return false;
  if (conversation && / \/api\/(threads|suppressions|accounts)/.test(action)) return false;
  return can.some((power) => opens[power].test(action)) || (can.length === all.length && opensTogether.test(action));
}

test('every route, page and tool has a rule, and each kind of token gets what its rule says', async () => {
  const api = await startApi({ http: { port: 0, token, ...configured } }, { development: true });
  const url = api.daemon.url!;
  const { id } = await api.receive(letter());
  const { paths } = (await api.get('/openapi.json')).body;
  const routes = Object.entries<object>(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method.toUpperCase()} ${path.replace(/\{(\w+)\}/g, ':$1')}`),
  );
  const pages = [...Object.keys({ ...everydayViews, ...developmentViews }), 'POST /logout'];
  const tools = (await (await connectMcp(overHttp(url, token))).names()).map((name) => `tool ${name}`);
  const actions = [...routes, ...pages, ...tools];
  expect([...rules.keys()].sort()).toEqual([...actions, ...Object.keys(spamViews), 'GET /api/openapi.json'].sort());
  expect(may(configuredBearers.all, 'GET /api/unlisted')).toBe(false);

  /** No record has the id that is asked for, so whatever passes the check changes nothing. */
  async function openTo(secret: string): Promise<string[]> {
    const login = await fetch(`${url}/login`, {
      method: 'POST',
      body: new URLSearchParams({ token: secret }),
      redirect: 'manual',
    });
    const cookie = login.headers.get('set-cookie')?.split(';')[0] ?? '';
    const csrf = /name="csrf" value="(.+?)"/.exec(await (await fetch(url, { headers: { cookie } })).text())?.[1] ?? '';
    const { client } = await connectMcp(overHttp(url, secret));
    const listed = (await client.listTools()).tools.map(({ name }) => `tool ${name}`);
    const open: string[] = [];
    for (const action of [...routes, ...pages]) {
      const [method, path] = action.replace(/:\w+/g, '1').split(' ');
      const body = isConsole(action) && method === 'POST' ? new URLSearchParams({ csrf }) : undefined;
      const headers = { cookie, authorization: `Bearer ${secret}` };
      const { status } = await fetch(url + path, { method, headers, body, redirect: 'manual' });
      if (status !== 403 && status !== 401 && (cookie || !isConsole(action))) open.push(action);
    }
    for (const tool of tools.filter((each) => !listed.includes(each))) {
      const called = await client.callTool({ name: tool.slice(5), arguments: { id } }).catch(() => ({ isError: true }));
      expect(called.isError, tool).toBe(true);
    }
    return [...open, ...listed];
  }

  const kinds = [
    ...all.map((power) => ({ can: [power] })),
    { can: all },
    { can: all, account: 'default' },
    { can: all, conversation: id },
  ];
  const tokens = [
    { can: ['read'], token: configured.readToken },
    { can: ['send'], token: configured.sendToken },
    ...(await Promise.all(kinds.map(async (kind) => (await api.post('/tokens', kind)).body))),
  ];
  for (const each of tokens)
    expect(await openTo(each.token), JSON.stringify(each)).toEqual(actions.filter((action) => isOpen(action, each)));
});

test('a token cannot approve its own draft, the timeline names both tokens, and a revoked one ends its login', async () => {
  const { post, get, del, call, daemon, receive, mail } = await startApi();
  const make = async (name: string, can: string[]) => {
    const made = (await post('/tokens', { name, can })).body;
    return { ...made, headers: { authorization: `Bearer ${made.token}` } };
  };
  const [writer, other, editor] = await Promise.all([
    make('Writer', ['read', 'draft', 'approve']),
    make('Other', ['draft']),
    make('Editor', ['read', 'approve']),
  ]);
  const message = await receive(letter());
  const { id } = (await post(`/messages/${message.id}/reply`, { text: 'Hi', draft: false }, writer.headers)).body;
  expect((await post(`/mail/${id}/approve`, { version: 1 }, writer.headers)).status).toBe(403);
  expect((await call('PATCH', `/mail/${id}`, { version: 1, text: 'No' }, other.headers)).status).toBe(403);
  expect((await post(`/mail/${id}/cancel`, undefined, other.headers)).status).toBe(403);
  expect((await post(`/mail/${id}/approve`, { version: 1 }, editor.headers)).body).toMatchObject({ id });
  await mail(id);
  expect((await get(`/mail/${id}`)).body.history).toMatchObject([
    { event: 'drafted', detail: `by the token 'Writer' (${writer.id})` },
    { event: 'approved', detail: `version 1, by the token 'Editor' (${editor.id})` },
    { event: 'sent' },
  ]);

  const body = new URLSearchParams({ token: editor.token });
  const login = await fetch(`${daemon.url}/login`, { method: 'POST', body, redirect: 'manual' });
  const headers = { cookie: login.headers.get('set-cookie')!.split(';')[0]! };
  const look = async () => (await fetch(`${daemon.url}/drafts`, { headers, redirect: 'manual' })).status;
  expect(await look()).toBe(200);
  await del(`/tokens/${editor.id}`);
  expect([await look(), (await get('/mail', editor.headers)).status]).toEqual([303, 401]);
});
