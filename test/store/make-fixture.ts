// npx jiti test/store/make-fixture.ts
//
// Writes a small store of the current format to fixtures/format-N.jsonl. Until that format is released, delete the
// file and run this again after each change to the store. A released fixture stands for users' data: never make it
// again or edit it. If a change breaks its test, mend the change, or raise the format version and convert old stores.
import { existsSync } from 'node:fs';
import { pino } from 'pino';
import { resolveSettings } from '../../src/daemon/config/resolve.js';
import { startDaemon } from '../../src/daemon/daemon.js';
import { defineRoutes, PermanentError } from '../../src/index.js';
import { accept } from '../../src/sources/accept.js';
import { ConnectLinks } from '../../src/store/accounts/connect-links.js';
import { erase } from '../../src/store/erasure/index.js';
import { Requests } from '../../src/store/erasure/requests.js';
import { lastOrder } from '../../src/store/erasure/stored.js';
import { formatVersion, withState } from '../../src/store/records/record.js';
import { RefreshTokens } from '../../src/store/refresh-tokens.js';
import { Store } from '../../src/store/store.js';
import { until } from '../faults/site.js';
import { startDovecot } from '../support/dovecot.js';
import { letter } from '../support/letters.js';
import { startRedis } from '../support/redis.js';
import { tempDir } from '../support/temp.js';
import { fixtureFile, fixtureKey, writeFixture } from './fixture.js';

const name = `format-${formatVersion}`;
if (existsSync(fixtureFile(name))) throw new Error(`There is a fixture of format ${formatVersion} already.`);

const routes = defineRoutes((on) => {
  const thread = { name: 'ticket', data: { id: 7, notes: 'long '.repeat(100) }, expires: '36500d' };
  on.subject('handled').handle(({ reply }) => reply({ text: 'Opened. We will look into your order today.', thread }));
  on.subject('drafted').handle(({ reply }) => reply({ text: 'Your refund is on its way.', draft: true }));
  on.subject('failed').handle(() => Promise.reject(new PermanentError('There is no such order.')));
  // No Error, whose stack would put this machine's paths into the fixture.
  on.subject('retrying').handle(() => Promise.reject('The database is away.'));
  on.subject('fetched').handle(({ mailbox }) => mailbox.flag('Paid'));
  on.reply('ticket', { participants: true }).handle(() => {});
  on.sentByHand().handle(() => {});
  on.delivery('bounced').handle(() => {});
});

const [redis, dovecot] = [await startRedis(), await startDovecot()];
const imap = { type: 'imap', host: '127.0.0.1', port: dovecot.ports.imap, tls: 'none' } as const;
const config = {
  address: 'postoffice@example.com',
  redis: redis.url,
  dataDir: tempDir(),
  secretKeys: [fixtureKey],
  privateNetworks: ['127.0.0.1'],
  routes,
  sources: { inbox: { ...imap, pollInterval: '1s', auth: { user: 'postoffice', pass: dovecot.password } } },
  watchSent: { source: 'inbox', folder: 'Sent' },
  accounts: { sales: { address: 'sales@example.com' } },
  transport: { type: 'preview' },
  handlers: { backoff: '5s' },
  retention: { age: '36500d', identity: '36500d' },
};
const settings = resolveSettings({ ...config, bodies: { type: 'files' } });
const log = pino({ enabled: false });
const inRedis = await Store.open(resolveSettings(config));
const store = await Store.open(settings);

function raw(Subject: string, headers = {}): Buffer {
  const all = { Subject, 'Message-ID': `<${Subject.replace(' ', '.')}@example.org>`, ...headers };
  return Buffer.from(letter({ 'Content-Type': 'text/plain; charset=iso-8859-1', ...all }, 'Grüße'), 'latin1');
}
async function receive(subject: string, headers = {}, { into = store, account = 'default' } = {}): Promise<string> {
  return (await accept(into, 'inbox', [{ raw: raw(subject, headers) }], log, { id: account, forwarders: [] }))[0]!.id;
}
const stored = (subject: string) => store.messages.findByMessageId(`<${subject.replace(' ', '.')}@example.org>`);
const drained = () =>
  until('the queues to empty', () => store.isDrained(Date.now(), { accounts: ['default', 'sales'] }));
const inDays = (days: number) => new Date(Date.now() + days * 86_400_000);

// The mailbox gives positions, and the places of messages.
await dovecot.withClient('postoffice', (client) => client.mailboxCreate('Sent'));
dovecot.deliver('postoffice', raw('fetched'));
let daemon = await startDaemon(settings, { log });
const send = (subject: string, more = {}) =>
  daemon.send({ to: 'bob@example.net', subject, text: 'Hello', ...more }, { idempotencyKey: subject });
await until('the flag', async () => (await stored('fetched'))?.history.some(({ event }) => event === 'flagged'));
await until('the Sent folder to be read', async () => {
  return (await store.connection.client.keys(`${store.connection.prefix}position:*`)).length === 2;
});
const byHand = { From: config.address, To: 'ann@example.org', 'In-Reply-To': '<fetched@example.org>' };
dovecot.deliver('postoffice', raw('by hand', byHand), { folder: 'Sent' });
await until('the mail in the Sent folder', async () => (await stored('by hand'))?.state === 'handled');

// Records in every state.
await store.of().suppressions.add('gone@example.net', '550 5.1.1 No such user');
const opening = await receive('handled 1', { Cc: 'cy@example.org' });
await receive('handled 2', {}, { into: inRedis });
await receive('unrouted');
await receive('failed');
await receive('ignored', { 'Auto-Submitted': 'auto-replied' });
await receive('drafted 1', { From: 'di@example.org' });
await receive('drafted 2', { From: 'ed@example.org' });
await send('suppressed', { to: 'gone@example.net' });
const bounced = await send('bounced');
await drained();
await daemon.reply(opening, { text: 'It is on its way.' });
await daemon.edit((await stored('drafted 1'))!.mail[0]!, { text: 'Your refund has been paid.' });
await receive('retrying');
await receive('behind', { 'In-Reply-To': '<retrying@example.org>' });
await drained();
await daemon.cancel((await send('cancelled', { sendAt: inDays(300) })).id);

// One account is in the configuration, and one is added. That one is paused, so its mail waits whatever the date.
const login = { ...imap, auth: { user: 'billing', pass: 'a sealed password' } };
const billing = { address: 'billing@example.com', transport: 'default', data: { team: 7 }, paused: true } as const;
await daemon.accounts.set('billing', { ...billing, sources: { inbox: login } });
await daemon.accounts.set('former', { address: 'former@example.com', paused: true });
await daemon.accounts.remove('former');
await receive('handled 1', { To: 'sales@example.com' }, { account: 'sales' });
await store.of('sales').suppressions.add('left@example.net');
const invoice = await receive('invoice', { To: billing.address }, { account: 'billing' });
await drained();
await daemon.reply(invoice, { subject: 'reminder', text: 'Any news?', unlessAnswered: true, sendAt: inDays(300) });
await send('scheduled', { account: 'billing', sendAt: inDays(300) });
await new RefreshTokens(store.of('billing'), 'grant').replace('a sealed refresh token');
const link = await new ConnectLinks(store).add({ account: 'newcomer', data: { team: 8 } });
const grant = { name: 'Assistant', account: 'billing', conversation: invoice, expiresAt: +inDays(36_500) };
const { token } = await store.apiTokens.add({ ...grant, can: ['read', 'draft'] });

// One person has been erased, and another is yet to be.
await receive('erased', { From: 'erased@example.org' });
await receive('erasing', { From: 'erasing@example.org' });
await store.of().suppressions.add('erased@example.org', 'She has complained.');
await drained();
await erase(store, 'erased@example.org');
await daemon.stop();

// With no daemon to fetch, handle or send, the rest stays undone.
daemon = await startDaemon(settings, { log, roles: [] });
await send('waiting');
await daemon.file((await stored('fetched'))!.id, { flag: 'Done', move: 'Archive' });
await daemon.stop();
const recipients = [{ address: 'bob@example.net', state: 'bounced' as const, response: '550 5.7.1 Refused' }];
await store.mail.recordBounce((await store.mail.get(bounced.id))!, (record) =>
  withState({ ...record, recipients }, 'bounced', recipients[0]!.response),
);
await receive('queued');
await store.messages.hold(await receive('held'), 'restore', 'The store was restored.');
await new Requests(store.connection).add({ address: 'erasing@example.org', order: await lastOrder(store.connection) });

await writeFixture(name, store.connection.client, config.dataDir, { url: redis.url, token, link: link.token });
await Promise.all([store.close(), inRedis.close()]);
await Promise.all([redis.kill(), dovecot.stop()]);
