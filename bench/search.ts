// npm run bench -- search [--messages 100000]
// Fills a daemon with messages, each with its reply, and times searches over HTTP. 100,000 by default.
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as pause } from 'node:timers/promises';
import { pino } from 'pino';
import { resolveSettings } from '../dist/daemon/config/resolve.js';
import { startDaemon } from '../dist/daemon/daemon.js';
import { defineRoutes } from '../dist/routing/routes.js';
import { accept } from '../dist/sources/accept.js';
import { Store } from '../dist/store/store.js';
import { letter } from '../test/support/letters.js';
import { removeDir } from '../test/support/temp.js';

const count = Number(process.argv[2] ?? 100_000);
const token = 'a-token-for-the-benchmark';

let seed = 1;
function random(below: number): number {
  seed = (seed * 48_271) % 2_147_483_647;
  return seed % below;
}
const letters = 'eeeettaaooiinnsshrrdlcumwfgypb';
const vocabulary = Array.from({ length: 5000 }, () =>
  Array.from({ length: 2 + random(8) }, () => letters[random(letters.length)]).join(''),
);
/** Common words are picked far more often than rare ones, as in real text. */
const prose = (words: number) => Array.from({ length: words }, () => vocabulary[random(1 + random(5000))]).join(' ');

const lastWord = (number: number) => `zz${String(number).replace(/\d/g, (digit) => 'abcdefghij'[Number(digit)]!)}zz`;

/** Three in four have 20 to 120 words, and the fourth has more than its summary holds, and a word of its own at the end. */
function message(number: number): { raw: Buffer } {
  const name = number === 0 ? 'Małgorzata Żółć' : prose(2);
  const text = `Hello, my order ${700_000 + number} is late. ${prose(number % 4 === 3 ? 400 : 20 + random(100))}${number % 4 === 3 ? ` ${lastWord(number)}` : ''}`;
  return { raw: Buffer.from(letter({ From: `${name} <sender${number}@example.org>`, Subject: prose(5) }, text)) };
}

const dataDir = mkdtempSync(join(tmpdir(), 'mailyard-search-'));
const answer = 'Thank you for writing. We have opened a ticket, and will answer within one working day.';
const settings = resolveSettings({
  address: 'support@example.com',
  dataDir,
  transport: { type: 'preview' },
  http: { port: 0, token },
  retention: { size: '4GB' },
  routes: defineRoutes((on) => on.default().handle(({ reply }) => reply({ text: answer }))),
});
const log = pino({ level: 'silent' });
const daemon = await startDaemon(settings, { log });
const store = await Store.open(settings);
const { client } = store.connection;

async function fill(): Promise<void> {
  for (let done = 0; done < count; done += 200) {
    const batch = Array.from({ length: Math.min(200, count - done) }, (_, index) => message(done + index));
    await accept(store, 'inbox', batch, log);
    while ((await store.mail.count('sent')) < done - 1000) await pause(20);
  }
  while ((await store.mail.count('sent')) < count) await pause(20);
}

/** What the two fields of a summary hold, for a message and its reply together. */
async function summaryBytes(): Promise<number> {
  const { records } = await store.messages.list({ limit: 200 });
  const keys = records.flatMap(({ id, mail }) => [`message:${id}`, `mail:${mail[0]}`]);
  const fields = await Promise.all(keys.map((key) => client.hmget(store.connection.key(key), 'words', 'preview')));
  return Math.round(Buffer.byteLength(fields.flat().join('')) / records.length);
}

/** Goes on with a search until an answer holds what is expected. Resolves to the number of requests. */
async function follow(path: string, expected: string, headers: Record<string, string>): Promise<number> {
  for (let requests = 1, cursor = ''; ; requests++) {
    const text = await (await fetch(daemon.url + path + cursor, { headers })).text();
    if (text.includes(expected)) return requests;
    const [, next] = /"next":"(\d+)"/.exec(text) ?? [];
    if (!next) throw new Error(`${path} did not give ${expected}.`);
    cursor = `&cursor=${next}`;
  }
}

async function measure(): Promise<void> {
  const login = await fetch(`${daemon.url}/login`, {
    method: 'POST',
    body: new URLSearchParams({ token }),
    redirect: 'manual',
  });
  const headers = { authorization: `Bearer ${token}`, cookie: login.headers.get('set-cookie')!.split(';')[0]! };
  const firstTime = new Date(
    (await store.messages.list({ q: 'malgorzata', deadline: Date.now() + 60_000 })).records[0]!.createdAt,
  ).toISOString();
  const lastLong = count - (count % 4) - 1;
  const searches: [name: string, path: string, expected: string][] = [
    ['a word that the newest have', '/api/messages?q=order', `sender${count - 1}@`],
    ['the oldest message, by name and number', '/api/messages?q=700000+malgorzata', 'sender0@'],
    ['a common word and an early time', `/api/messages?q=order&until=${firstTime}`, 'sender0@'],
    ['the last word of a new long message', `/api/messages?q=${lastWord(lastLong)}&limit=1`, `sender${lastLong}@`],
    ['the last word of the oldest long message', `/api/messages?q=${lastWord(3)}`, 'sender3@'],
    ['a word that none has, to the end', '/api/messages?q=elephants', '{"records":[]}'],
    ['the console, both directions', '/all?q=700000+malgorzata', 'sender0@'],
  ];
  await client.config('SET', 'slowlog-log-slower-than', '1000', 'slowlog-max-len', '100000');
  await client.slowlog('RESET');
  const rows = [];
  const delay = monitorEventLoopDelay();
  delay.enable();
  for (const [search, path, expected] of searches) {
    const times: number[] = [];
    let requests = 0;
    for (let run = 0; run < 3; run++) {
      const start = performance.now();
      requests = await follow(path, expected, headers);
      times.push(performance.now() - start);
    }
    rows.push({ search, requests, ms: times.sort((one, other) => one - other)[1]! });
  }
  console.table(rows.map(({ ms, ...row }) => ({ ...row, 'median ms': Math.round(ms) })));
  const slow = ((await client.slowlog('GET', '-1')) as number[][]).map((entry) => entry[2]! / 1000);
  console.log({
    messages: count,
    'longest Redis command, ms': Math.max(0, ...slow),
    'longest pause of the event loop, ms': Math.round(delay.max / 1e6),
    'bytes a pair': await summaryBytes(),
  });
}

try {
  await fill();
  await measure();
} finally {
  await daemon.stop();
  await store.close();
  removeDir(dataDir);
}
