import { expect, test } from 'vitest';
import { letter } from '../../support/letters.js';
import { startApi, token } from './client.js';

const warningsIn = (logs: { msg: string }[]) => logs.filter(({ msg }) => msg.startsWith('http.token:'));

test('wrong tokens from the same address never lock the right one out', async () => {
  const { get, logs } = await startApi();
  for (let guess = 0; guess < 30; guess++) {
    expect((await get('/messages', { authorization: `Bearer guess-${guess}` })).status).toBe(401);
  }
  expect((await get('/messages')).status).toBe(200);
  expect(warningsIn(logs)).toEqual([]);
});

test('a token that could be guessed is warned of at the start', async () => {
  const { logs } = await startApi({ http: { port: 0, token: 'hunter2' } });
  expect(warningsIn(logs)).toMatchObject([{ level: 40, msg: expect.stringContaining('openssl rand') }]);
});

test('a token that was read from a file works without its line break', async () => {
  const saved = `${token}\r\n`;
  const sources = { hook: { type: 'http', format: 'raw', token: saved } } as const;
  const { get, daemon } = await startApi({ http: { port: 0, token: saved }, sources });
  expect((await get('/messages')).status).toBe(200);
  const post = { method: 'POST', headers: { authorization: `Bearer ${token}` }, body: letter() };
  expect((await fetch(`${daemon.url}/sources/hook`, post)).status).toBe(200);
});

test('a lesser token with the value of another is refused', async () => {
  await expect(startApi({ http: { port: 0, token, readToken: token } })).rejects.toThrow(
    'http.readToken: is the same as http.token',
  );
});

test('a send token can reply, but cannot steer the reply to where it could read it', async () => {
  const sendToken = 'a-token-that-only-sends';
  const { post, receive } = await startApi({ http: { port: 0, token, sendToken } });
  const { id } = await receive(letter());
  const reply = (fields: object) =>
    post(`/messages/${id}/reply`, { text: 'Hi', quote: true, ...fields }, { authorization: `Bearer ${sendToken}` });

  for (const field of ['to', 'cc', 'bcc']) expect((await reply({ [field]: 'eve@example.net' })).status).toBe(403);
  for (const field of ['from', 'replyTo']) expect((await reply({ [field]: 'eve@example.net' })).status).toBe(403);
  const headers = { 'Mail-Reply-To': 'eve@example.net' };
  expect((await reply({ headers })).status).toBe(403);
  expect((await reply({ headers, quote: false })).status).toBe(202);
  expect((await reply({ from: 'sales@example.com', quote: false })).status).toBe(202);
  expect((await reply({ from: { name: 'Bo' }, cc: null })).status).toBe(202);
  expect((await reply({})).status).toBe(202);
});
