import { inspect } from 'node:util';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { ConfigError, StoreUnavailableError } from '../../src/base/errors.js';
import { resolveSettings } from '../../src/daemon/config/resolve.js';
import { openTokens } from '../../src/oauth/index.js';
import { grantId, refreshTokensOf } from '../../src/oauth/refresher.js';
import { serverFields } from '../../src/oauth/server-fields.js';
import { Store } from '../../src/store/store.js';
import { freePort } from '../support/ports.js';
import { startRedis } from '../support/redis.js';
import { startProvider } from './provider.js';

const [provider, redis] = await Promise.all([startProvider(), startRedis()]);
const store = await Store.open(resolveSettings({ address: 'postoffice@example.com', redis: redis.url }));
afterAll(async () => {
  provider.stop();
  await store.close();
  await redis.stop();
});

const parsed = (auth: object): any => serverFields.auth.parse(auth);

/** Each call stands for another daemon, or for a restart. */
const tokensOf = (auth: object) => openTokens(parsed(auth), 'imap', 'inbox', async () => store.of())!;

test('a token is kept until shortly before it expires', async () => {
  const account = provider.account();
  const tokens = tokensOf(account.auth({ refreshToken: account.grant() }));
  const [first] = await Promise.all([tokens.get(), tokens.get()]);
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 50 * 60_000 });
  onTestFinished(() => void vi.useRealTimers());
  expect(await tokens.get()).toMatchObject({ value: first.value, fresh: false });
  vi.setSystemTime(Date.now() + 9.5 * 60_000);
  expect((await tokens.get()).value).not.toBe(first.value);
  expect(account.requests).toHaveLength(2);
});

test.each([true, false])('daemons take turns with a refresh token (rotating: %s)', async (rotates) => {
  const account = Object.assign(provider.account(), { rotates });
  const auth = account.auth({ refreshToken: account.grant() });
  const got = await Promise.all(Array.from({ length: 6 }, () => tokensOf(auth).get()));
  expect(got.filter(({ value }) => account.accessTokens.has(value))).toHaveLength(6);
  expect(new Set(account.requests.map((form) => form.refresh_token)).size).toBe(rotates ? 6 : 1);
});

test('a newly configured token wins over the stored one, and old daemons carry on beside it', async () => {
  const account = provider.account();
  const [before, after] = [account.grant(), account.grant()];
  for (const refreshToken of [before, after, before, after]) await tokensOf(account.auth({ refreshToken })).get();
  expect(account.requests.slice(0, 2).map((form) => form.refresh_token)).toEqual([before, after]);

  await expect(tokensOf(account.auth({ refreshToken: 'mistyped' })).get()).rejects.toThrow('mailyard login');
  await expect(tokensOf(account.auth()).get()).resolves.toMatchObject({ fresh: true });
});

test('a rotated token is held, unused, while the store is away, and is stored when it is back', async () => {
  const account = provider.account();
  const auth = account.auth({ refreshToken: account.grant() });
  account.onRequest = () => redis.stop();
  await expect(tokensOf(auth).get()).rejects.toThrow(StoreUnavailableError);
  account.onRequest = undefined;
  await redis.restart();
  await expect.poll(() => store.connection.client.status).toBe('ready');

  await tokensOf(auth).get();
  expect(account.requests).toHaveLength(2);
});

test('the turn of a dead daemon passes on, after a last call for its token', async () => {
  const account = provider.account();
  const auth = account.auth({ refreshToken: account.grant() });
  const grant = refreshTokensOf(store.of(), parsed(auth));
  await grant.takeTurn('dead');
  await store.connection.client.hset(store.connection.key(`grant:${grantId(parsed(auth))}`), 'until', 0);
  expect(await grant.takeTurn('hasty')).toBeUndefined();
  await expect(tokensOf(auth).get()).resolves.toMatchObject({ fresh: true });
});

test('a login during a refresh is not overwritten', async () => {
  const account = provider.account();
  const auth = account.auth({ refreshToken: account.grant() });
  const fromLogin = account.grant();
  account.onRequest = () => refreshTokensOf(store.of(), parsed(auth)).replace(fromLogin);
  await tokensOf(auth).get();
  account.onRequest = undefined;
  await tokensOf(auth).get();
  expect(account.requests[1]?.refresh_token).toBe(fromLogin);
});

test('a dead grant names the mend, shows no token, and is not offered again at once', async () => {
  const account = provider.account();
  const tokens = tokensOf(account.auth({ refreshToken: 'revoked/token' }));
  const error = await tokens.get().catch((thrown) => thrown);
  expect(error).toBeInstanceOf(ConfigError);
  expect(error.message).toContain(`"invalid_grant: *** is revoked". Run \`mailyard login inbox\`.`);
  expect(inspect(error)).not.toContain('revoked/token');
  await expect(tokens.get()).rejects.toThrow('mailyard login');
  expect(account.requests).toHaveLength(1);
});

test('the client-credentials grant needs no login', async () => {
  const account = provider.account();
  const { value } = await tokensOf(account.auth({ grant: 'client-credentials', scope: 'mail' })).get();
  expect(account.accessTokens).toContain(value);
  expect(account.requests).toMatchObject([{ grant_type: 'client_credentials', scope: 'mail' }]);
});

test.each([
  [307, '', /redirects/, true],
  [401, '{"error":"invalid_client"}', /invalid_client.*clientSecret/, true],
  [200, '<html>', /gave no access token.*tokenUrl/, true],
  [200, '{"access_token":"a\\u0001b"}', /gave no access token/, true],
  [429, '', /status 429.*usually passes/, false],
  [503, '{"error":"invalid_grant"}', /usually passes/, false],
])('the token server answers %i %s', async (status, body, words, needsUser) => {
  const account = provider.account();
  account.onRequest = (response) => response.writeHead(status, { location: '/token' }).end(body);
  const tokens = tokensOf(account.auth({ refreshToken: account.grant() }));
  const error = await tokens.get().catch((thrown) => thrown);
  expect(error.message).toMatch(words);
  expect(error instanceof ConfigError).toBe(needsUser);
  expect(account.requests).toHaveLength(1);
});

test('a token server that is down or silent is waited out', async () => {
  const account = provider.account();
  const grant = 'client-credentials';
  const tokenUrl = `http://127.0.0.1:${await freePort()}/token`;
  await expect(tokensOf(account.auth({ grant, tokenUrl })).get()).rejects.toThrow(/cannot be reached.*ECONNREFUSED/);

  const deadline = new AbortController();
  vi.spyOn(AbortSignal, 'timeout').mockReturnValueOnce(deadline.signal);
  account.onRequest = (response) => response.write('{', () => deadline.abort());
  await expect(tokensOf(account.auth({ grant })).get()).rejects.toThrow('no answer in 15s');
});

test('a callback that fails or gives no token is named', async () => {
  const given = (accessToken: () => unknown) => tokensOf({ user: 'ann', accessToken }).get();
  await expect(given(() => Promise.reject(new Error('vault sealed')))).rejects.toThrow('failed: vault sealed');
  await expect(given(() => ({ token: 'wrapped' }))).rejects.toThrow('Return the access token itself');
});
