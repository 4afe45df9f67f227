// npx jiti test/store/make-fixture.ts
//
// Writes a small store of the current format to fixtures/format-N.jsonl. Run it once for each new format version,
// before that version is released. A released fixture stands for users' data: never make it again or edit it. If a
// change breaks its test, mend the change, or raise the format version and convert old stores.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { resolveSettings } from '../../src/daemon/config/resolve.js';
import { startDaemon } from '../../src/daemon/daemon.js';
import { defineRoutes, PermanentError } from '../../src/index.js';
import { accept } from '../../src/sources/accept.js';
import { Heartbeat } from '../../src/store/leases/heartbeat.js';
import { formatVersion, withState } from '../../src/store/records/record.js';
import { Store } from '../../src/store/store.js';
import { until } from '../faults/site.js';
import { letter } from '../support/letters.js';
import { tempDir } from '../support/temp.js';
import { takeSnapshot } from './snapshot.js';

const file = new URL(`fixtures/format-${formatVersion}.jsonl`, import.meta.url);
if (existsSync(file)) throw new Error(`There is a fixture of format ${formatVersion} already. It must stay as it is.`);

const routes = defineRoutes((on) => {
  const thread = { name: 'ticket', data: { id: 7, notes: 'long '.repeat(100) }, expires: '36500d' };
  on.subject('handled').handle(({ reply }) => reply({ text: 'Opened. We will look into your order today.', thread }));
  on.subject('failed').handle(() => Promise.reject(new PermanentError('There is no such order.')));
  // No Error, whose stack would put this machine's paths into the fixture.
  on.subject('retrying').handle(() => Promise.reject('The database is away.'));
  on.reply('ticket', { participants: true }).handle(() => {});
  on.delivery('bounced').handle(() => {});
});
const config = {
  address: 'postoffice@example.com',
  dataDir: tempDir(),
  routes,
  transport: { type: 'preview' },
  handlers: { backoff: '5s' },
};
const settings = resolveSettings({ ...config, bodies: { type: 'files' } });
const log = pino({ enabled: false });
const inRedis = await Store.open(resolveSettings(config));
const store = await Store.open(settings);
const daemon = await startDaemon(settings, { log });

async function receive(Subject: string, headers = {}, into = store): Promise<string> {
  const all = { Subject, 'Message-ID': `<${Subject.replace(' ', '.')}@example.org>`, ...headers };
  const raw = Buffer.from(letter({ 'Content-Type': 'text/plain; charset=iso-8859-1', ...all }, 'Grüße'), 'latin1');
  return (await accept(into, 'inbox', [{ raw }], log))[0]!.id;
}
const send = (subject: string, more = {}) =>
  daemon.send({ to: 'bob@example.net', subject, text: 'Hello', ...more }, { idempotencyKey: subject });
const drained = () => until('the queues to empty', () => store.isDrained(Date.now()));

await store.of().suppressions.add('gone@example.net', '550 5.1.1 No such user');
const opening = await receive('handled 1', { Cc: 'cy@example.org' });
await receive('handled 2', {}, inRedis);
await receive('unrouted');
await receive('failed');
await receive('ignored', { 'Auto-Submitted': 'auto-replied' });
await send('suppressed', { to: 'gone@example.net' });
const bounced = await send('bounced');
await drained();
await daemon.reply(opening, { text: 'It is on its way.' });
await receive('retrying');
await receive('held', { 'In-Reply-To': '<retrying@example.org>' });
await drained();
await send('scheduled', { sendAt: new Date(Date.now() + 300 * 86_400_000) });
await daemon.stop();

const recipients = [{ address: 'bob@example.net', state: 'bounced' as const, response: '550 5.7.1 Refused' }];
await store.mail.recordBounce((await store.mail.get(bounced.id))!, (record) =>
  withState({ ...record, recipients }, 'bounced', recipients[0]!.response),
);
await receive('queued');

const heartbeat = new Heartbeat(store.connection, ['fetch']);
await heartbeat.join();
await store.of().sources.takeLease('inbox', heartbeat.session!.id);
const mailbox = JSON.stringify(['imap', 'imap.example.com', 'postoffice', 'INBOX']);
await store.of().sources.writePosition('inbox', heartbeat.session!.id, { mailbox, validity: '1', last: '7' });
await store.of().sources.noteSync('inbox');
await heartbeat.leave();

const packs = readdirSync(join(config.dataDir, 'bodies'), { recursive: true, encoding: 'utf8' })
  .filter((name) => name.endsWith('.pack'))
  .map((name) => ({ file: `bodies/${name}`, bytes: readFileSync(join(config.dataDir, 'bodies', name), 'latin1') }));
const entries = [...(await takeSnapshot(store.connection.client)), ...packs];
await Promise.all([store.close(), inRedis.close()]);
writeFileSync(file, entries.map((entry) => `${JSON.stringify(entry)}\n`).join(''));
