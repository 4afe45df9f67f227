import { expect, test } from 'vitest';
import { PermanentError } from '../../../src/base/errors.js';
import { defineRoutes } from '../../../src/routing/routes.js';
import { letter } from '../../support/letters.js';
import { startConsole } from './console.js';

const accounts = { billing: { address: 'billing@example.com' } };

test('someone with one address sees nothing of accounts', async () => {
  const yard = await startConsole({}, { development: true });
  const { id } = await yard.receive(letter());
  for (const path of ['/', '/all', `/inbound/${id}`, '/suppressions', '/routes', '/compose'])
    expect(await yard.text(path), path).not.toMatch(/account/i);
});

test('lists, bulk retries, suppressions, threads and composing keep to their account', async () => {
  const routes = defineRoutes((on) => {
    on.subject('Boom').handle(() => Promise.reject(new PermanentError('No database.')));
    on.to('billing@').handle(({ reply }) => reply({ text: 'Noted.', thread: { name: 'invoice' } }));
  });
  const yard = await startConsole({ accounts, routes }, { development: true });
  const own = await yard.receive(letter({ Subject: 'Boom one' }));
  const other = await yard.receive(letter({ Subject: 'Boom two' }), { account: 'billing' });

  const list = await yard.text('/inbound?account=billing&state=failed');
  expect([list.includes(other.id), list.includes(own.id)]).toEqual([true, false]);
  expect(list).toContain('action="/inbound/retry?account=billing"');
  expect((await yard.post('/inbound/retry?account=billing')).headers.get('location')).toContain('count=1');
  expect((await yard.store.messages.get(own.id))?.version).toBe(own.version);
  expect((await yard.get('/inbound?account=biling')).status).toBe(404);

  await yard.post('/suppressions', { account: 'billing', address: 'eve@example.net' });
  expect(await yard.text('/suppressions?account=billing')).toContain('eve@example.net');
  expect(await yard.text('/suppressions')).not.toContain('eve@example.net');

  const composed = await yard.post('/compose', {
    account: 'billing',
    from: 'ann@example.org',
    subject: 'Bill',
    text: 'Hi.',
  });
  const message = await yard.message(composed.headers.get('location')!.split('/').at(-1)!);
  expect(message).toMatchObject({ account: 'billing', state: 'handled' });
  const thread = /href="(\/threads\/[^"#]+)/.exec(await yard.text(`/outbound/${message.mail[0]}`))![1]!;
  expect(await yard.text(thread)).toContain('<code>invoice</code>');
  expect((await yard.get(thread.split('?')[0]!)).status).toBe(404);
});

test('an account is shown without its secrets, and only a login that can change may pause or purge it', async () => {
  const readToken = 'a-token-that-only-reads';
  const yard = await startConsole({ accounts, http: { readToken } }, { roles: ['http', 'handle'] });
  const transport = { type: 'smtp', host: 'relay.invalid', auth: { user: 'acme', pass: 'a-password' } } as const;
  await yard.daemon.accounts.set('acme', { address: 'acme@example.com', transport, data: '<b>bold</b>' });
  const page = await yard.text('/accounts/acme');
  expect(page).toContain('acme at relay.invalid');
  expect(page).not.toMatch(/a-password|<b>bold/);

  const cookie = (await yard.logIn({ token: readToken })).headers.get('set-cookie')!.split(';')[0]!;
  expect((await yard.post('/accounts/acme/purge', {}, { cookie })).status).toBe(403);
  expect((await yard.post('/accounts/billing/pause')).status).toBe(409);

  await yard.post('/accounts/acme/pause');
  const { id } = await yard.daemon.send({ account: 'acme', to: 'ann@example.org', subject: 'Hi', text: 'Hi.' });
  expect(await yard.text(`/outbound/${id}`)).toContain('Its account is paused.');
  const listed = async (query) =>
    [...(await yard.text(`/accounts${query}`)).matchAll(/<li id="(\w+)"/g)].map(([, each]) => each);
  expect([await listed(''), await listed('?state=paused'), await listed('?search=BILL')]).toEqual([
    ['acme', 'billing', 'default'],
    ['acme'],
    ['billing'],
  ]);

  await yard.post('/accounts/acme/purge');
  expect([(await yard.get('/accounts/acme')).status, await yard.store.mail.get(id)]).toEqual([404, undefined]);
});
