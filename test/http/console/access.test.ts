import { get as httpGet } from 'node:http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { developmentViews, everydayViews } from '../../../src/http/console/views.js';
import { letter } from '../../support/letters.js';
import { startConsole, token } from './console.js';

const requestsOf = (views: object, id: string) =>
  Object.keys(views).map((route) => route.replace(':id', id).replace(':number', '1').split(' ') as [string, string]);

test('every page needs a login, and every change a CSRF token', async () => {
  const { url, cookie, post, receive, store } = await startConsole({}, { development: true });
  const record = await receive(letter());
  const forged = cookie.replace(/=\d/, '=9');

  for (const [method, path] of requestsOf({ ...everydayViews, ...developmentViews }, record.id)) {
    for (const headers of [{}, { cookie: forged }] as Record<string, string>[]) {
      const answer = await fetch(url + path, { method, headers, redirect: 'manual' });
      expect(answer.headers.get('location'), path).toMatch(/^\/login/);
    }
    if (method === 'POST') expect((await post(path, { csrf: 'stale' })).status, path).toBe(403);
  }
  expect(await store.messages.get(record.id)).toEqual(record);
});

test('logging out ends every copy of the cookie, and no other login', async () => {
  const { get, post, logIn, receive, store, url } = await startConsole();
  const { id } = await receive(letter());
  const other = (await logIn({ token })).headers.get('set-cookie')!.split(';')[0]!;

  await post('/logout');

  expect((await get(`/inbound/${id}`)).headers.get('location')).toMatch(/^\/login/);
  expect((await post(`/inbound/${id}/delete`)).headers.get('location')).toBe('/login?undone=1');
  expect(await store.messages.get(id)).toBeDefined();
  expect((await fetch(url, { headers: { cookie: other }, redirect: 'manual' })).status).toBe(200);
});

test('an unknown path gets a page, under any host, and the API still answers in JSON', async () => {
  const { url, get } = await startConsole();
  for (const answer of [await get('/nope'), await fetch(`${url}/nope`, { method: 'POST', body: '{}' })])
    expect([answer.status, await answer.text()]).toEqual([404, expect.stringContaining('<h1>Not here</h1>')]);
  const api = await fetch(`${url}/api/nope`, { headers: { authorization: `Bearer ${token}` } });
  expect([api.status, await api.json()]).toEqual([404, { error: expect.any(String) }]);
});

test('a form from another origin is refused, the login included', async () => {
  const { url, post, logIn } = await startConsole();
  const fields = { address: 'ann@example.org' };

  for (const headers of [{ origin: 'http://127.0.0.1:1' }, { origin: 'null' }, { 'sec-fetch-site': 'same-site' }]) {
    expect((await post('/suppressions', fields, headers)).status).toBe(403);
    expect((await logIn({ token }, headers)).status).toBe(403);
  }
  expect((await post('/suppressions', fields, { origin: url })).status).toBe(303);
});

test('the console answers only under loopback names, IP addresses and http.hosts', async () => {
  const { url } = await startConsole({ http: { hosts: ['Mail.example.com'] } });
  const statusAs = (host: string) =>
    new Promise((resolve) =>
      httpGet(`${url}/login`, { headers: { host } }, (answer) => resolve(answer.resume().statusCode)),
    );

  for (const host of ['localhost:8025', '[::1]:8025', '192.0.2.7', 'mail.example.com:8443']) {
    expect(await statusAs(host), host).toBe(200);
  }
  for (const host of ['other.example', 'localhost.example.net', '127.0.0.1.example.net']) {
    expect(await statusAs(host), host).toBe(403);
  }
});

test('ten wrong tokens lock a client out for a while, and a login lasts a week', async () => {
  const { logIn, get, logs } = await startConsole({ http: { trustedProxies: ['127.0.0.1'] } });
  const guesser = { 'x-forwarded-for': '192.0.2.7' };
  for (let guess = 0; guess < 10; guess++) expect((await logIn({ token: `guess-${guess}` }, guesser)).status).toBe(401);

  expect((await logIn({ token }, guesser)).status).toBe(429);
  expect((await logIn({ token })).status).toBe(303);
  expect(JSON.stringify(logs)).not.toContain('guess-');

  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 8 * 86_400_000 });
  onTestFinished(() => void vi.useRealTimers());
  expect((await logIn({ token }, guesser)).status).toBe(303);
  expect((await get('/routes')).status).toBe(303);
});

test('a login sets a guarded cookie, and leads nowhere but to the console', async () => {
  const { logIn, get } = await startConsole({ http: { trustedProxies: ['127.0.0.1'] } });

  const cookie = (await logIn({ token }, { 'x-forwarded-proto': 'https' })).headers.get('set-cookie');
  expect(cookie).toMatch(/; HttpOnly; SameSite=Lax; Secure$/);
  expect(cookie).not.toContain(token);
  for (const next of ['//example.net', '/\\example.net', 'https://example.net', '/\t/example.net']) {
    expect((await logIn({ token, next })).headers.get('location')).toBe('/');
  }
  const policy = (await get('/')).headers.get('content-security-policy');
  expect(policy).toMatch(/^default-src 'none'.*frame-ancestors 'none'$/);
  expect(policy).not.toContain('unsafe');
});

test('production has no composing, no template preview and no link that logs in', async () => {
  const { url, get, post } = await startConsole();

  for (const [method, path] of requestsOf(developmentViews, 'a1')) {
    expect((await (method === 'GET' ? get(path) : post(path))).status, path).toBe(404);
  }
  expect((await fetch(`${url}/login?token=${token}`, { redirect: 'manual' })).headers.has('set-cookie')).toBe(false);
});

test('a read token logs in to look and can change nothing, and a send token cannot log in', async () => {
  const tokens = { readToken: 'a-token-that-only-reads', sendToken: 'a-token-that-only-sends' };
  const { url, logIn, receive, store } = await startConsole({ http: tokens }, { development: true });
  const record = await receive(letter());
  await store.of().suppressions.add('bob@example.org', 'He asked.');
  const cookie = (await logIn({ token: tokens.readToken })).headers.get('set-cookie')!.split(';')[0]!;
  const text = async (path: string) => (await fetch(url + path, { headers: { cookie } })).text();
  const csrf = /name="csrf" value="(.+?)"/.exec(await text('/'))![1]!;
  const post = (path: string) =>
    fetch(url + path, { method: 'POST', body: new URLSearchParams({ csrf }), headers: { cookie }, redirect: 'manual' });

  for (const [method, path] of requestsOf({ ...everydayViews, ...developmentViews }, record.id)) {
    if (method === 'POST') expect((await post(path)).status, path).toBe(403);
  }
  for (const path of ['/', '/all', '/suppressions', '/routes', `/inbound/${record.id}`]) {
    expect((await text(path)).match(/method="post" action="[^"]*"/g), path).toEqual(['method="post" action="/logout"']);
  }
  expect(await text(`/inbound/${record.id}`)).toContain('Hello');
  expect(await store.messages.get(record.id)).toEqual(record);
  expect((await post('/logout')).status).toBe(303);
  const refused = await logIn({ token: tokens.sendToken });
  expect([refused.status, refused.headers.has('set-cookie')]).toEqual([403, false]);
});
