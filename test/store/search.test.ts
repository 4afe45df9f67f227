import { expect, test } from 'vitest';
import { PermanentError } from '../../src/base/errors.js';
import { defineRoutes } from '../../src/routing/routes.js';
import { recordArrival } from '../../src/sources/accept.js';
import { writeLetter } from '../../src/sources/simulate.js';
import type { Query } from '../../src/store/search/index.js';
import { findPage } from '../../src/store/search/page.js';
import { WordList } from '../../src/store/search/word-list.js';
import { termsOf } from '../../src/store/search/words.js';
import type { Store } from '../../src/store/store.js';
import { connectMcp, overHttp, withFiles } from '../http/mcp/client.js';
import { configFile, createProject } from '../support/command.js';
import { startTestDaemon } from '../support/daemon.js';
import { letter } from '../support/letters.js';

const subjectsOf = async (store: Store, query: Query<never>) =>
  (await store.messages.list(query)).records.map(({ subject }) => subject);

const wordsOf = ({ connection }: Store, name: string) => connection.client.hget(connection.key(name), 'words');

/** Stores finished messages with no summary, as format 1 has them. */
async function storeOld(store: Store, letters: string[], createdAt = (_number: number) => Date.now()) {
  const messages = letters.map((text, number) => {
    const raw = Buffer.from(text);
    return {
      raw,
      record: { ...recordArrival('inbox', { raw }), state: 'handled' as const, createdAt: createdAt(number) },
    };
  });
  for (let at = 0; at < messages.length; at += 500) await store.messages.accept(messages.slice(at, at + 500));
  return messages.map(({ record }) => record.id);
}

test.each([
  ['Łukasz', 'LUKASZ'],
  ['Straße', 'STRASSE'],
  ['GROẞ', 'gross'],
  ['İstanbul', 'istanbul'],
  ['Işık', 'ISIK'],
  ['Søren', 'soren'],
  ['Đặng', 'dang'],
  ['Jose\u0301', 'JOSÉ'],
  ['ΟΔΌΣ', 'οδοσ'],
  ['Алёна', 'АЛЕНА'],
  ['O’Brien', "o'brien"],
  ['ＡＢ－１２', 'ab-12'],
  ['ｶﾞｲﾄﾞ', 'ガイド'],
  ['مُحَمَّد', 'محمد'],
  ['Rech\u00adnung', 'rechnung'],
])('%s is the same word as %s', (one, other) => {
  expect(termsOf(one)).toEqual(termsOf(other));
  expect(termsOf(one)).toHaveLength(1);
});

test('words are found in names, addresses, the subject, file names and the text, in any order and script', async () => {
  const routes = defineRoutes((on) => {
    on.subject('Polish').handle(({ reply }) => reply({ html: '<p>Your parcel is in <b>Gdańsk</b>.</p>' }));
    on.subject('Japanese').handle(() => Promise.reject(new PermanentError('No.')));
  });
  const { store, receive } = await startTestDaemon({ routes });
  const filler = Array.from({ length: 900 }, (_, number) => `word${number.toString(36)}x`).join(' ');
  const letters = [
    {
      subject: 'Polish',
      from: 'Małgorzata Żółć <m.zolc@example.pl>',
      cc: 'Jürgen Weiß <jw@example.de>',
      text: `${'> quoted\n'.repeat(5)}> ${filler}\nGdzie jest zamówienie? ${filler} lastword #ORD-88412.`,
      attachments: [{ filename: 'Faktura_końcowa.pdf', content: 'x' }],
    },
    { subject: 'Japanese', from: '山田 太郎 <yamada@example.jp>', text: '先週の注文\r\n番号は１２３です。ガス' },
    {
      subject: 'Chinese',
      from: 'li@example.cn',
      html: '<style>p { color: teal }</style><p>我的订单还没有发货&amp;退款</p>',
    },
  ];
  const records = [];
  for (const each of letters) records.push(await receive((await writeLetter({ to: 'a@example.com', ...each })).raw));
  expect(records.map(({ state }) => state)).toEqual(['handled', 'failed', 'unrouted']);
  for (const { id } of records) expect(await wordsOf(store, `message:${id}`), 'no search has to read it').toBeTruthy();

  const expected = {
    Polish: [
      'zolc MALGORZATA',
      'weiss jurgen',
      'm.zolc@example.pl',
      'koncowa.pdf',
      'zamowienie',
      'małg',
      '88412',
      'ord-88412',
      'lastword faktura',
    ],
    Japanese: ['山田太郎', '太郎 山田', '注文番号', '123', 'ガス', records[1]!.id, records[1]!.messageId],
    Chinese: ['订单', '发货 退款'],
  };
  for (const [subject, queries] of Object.entries(expected)) {
    for (const q of queries) expect(await subjectsOf(store, { q }), q).toEqual([subject]);
  }
  for (const q of ['zolc yamada', 'カス', 'teal', '=', '%', '*', '(', '\ud800', String(records[0]!.createdAt)]) {
    expect(await subjectsOf(store, { q }), q).toEqual([]);
  }
  expect((await store.mail.list({ q: 'gdansk malgorzata' })).records).toMatchObject([{ id: records[0]!.mail[0] }]);
  expect((await wordsOf(store, `message:${records[0]!.id}`))!.length).toBeLessThan(1300);
});

test('a message that no daemon has handled is found at once, and a deleted one leaves no word behind', async () => {
  const { store, deliver } = await startTestDaemon({}, { roles: ['send'] });
  const id = await deliver(letter({ Subject: 'Waiting' }, 'My kettle whistles.'));
  const { record } = (await store.messages.search.find({ q: 'kettle' })).hits[0]!;
  expect(record).toMatchObject({ id, state: 'queued' });

  await store.messages.remove(id);
  await store.messages.search.summaries.make([record], Number.POSITIVE_INFINITY);

  expect(await subjectsOf(store, { q: 'kettle' })).toEqual([]);
  expect(await store.connection.client.keys(`*${id}*`)).toEqual([]);
});

test('pages of words and times miss nothing across strides, whether or not the records have been read', async () => {
  const { store } = await startTestDaemon({}, { roles: [] });
  const letters = Array.from({ length: 1300 }, (_, n) => letter({ Subject: `${n}` }, n % 250 === 0 ? 'needle' : 'hay'));
  await storeOld(store, letters, (number) => 1000 + number);

  for (const _ of ['unread', 'read']) {
    expect(await subjectsOf(store, { since: 1010, until: 1012 })).toEqual(['12', '11', '10']);
    const first = await store.messages.list({ q: 'needle', limit: 4 });
    expect(first.records.map(({ subject }) => subject)).toEqual(['1250', '1000', '750', '500']);
    expect(await subjectsOf(store, { q: 'needle', cursor: first.next })).toEqual(['250', '0']);
    expect(await subjectsOf(store, { q: 'needle', since: 1001, until: 1500 })).toEqual(['500', '250']);
  }
});

/** More words than a summary holds. */
const long = Array.from({ length: 400 }, (_, number) => `word${number.toString(36)}x`).join(' ');

/** Follows a search that has no time, to its end. */
async function pagesOf(store: Store, query: Query<never>) {
  const pages = [];
  let cursor: number | undefined;
  do {
    const page = await findPage([store.messages.search, store.mail.search], { deadline: 0, ...query, cursor });
    pages.push({ ...page, subjects: page.hits.map(({ record }) => record.subject) });
    cursor = page.next;
  } while (cursor);
  return pages;
}

const catchUp = (store: Store) => store.messages.search.catchUp(new AbortController().signal);

test('with no time to read old mail a search says so and goes on, also when summaries are made meanwhile', async () => {
  const { store } = await startTestDaemon({}, { roles: [] });
  await storeOld(store, [letter({ Subject: 'Kettle' }), letter({ Subject: 'Other' }, 'A kettle')]);
  const hurried = { q: 'kettle ann@example.org', deadline: 0 };

  const first = await store.messages.search.find(hurried);
  expect(first).toMatchObject({ hits: [{ record: { subject: 'Other' } }], incomplete: true });
  await catchUp(store);
  expect(await subjectsOf(store, { ...hurried, cursor: first.next })).toEqual(['Kettle']);
  expect(await store.messages.search.find(hurried)).toMatchObject({ hits: [{}, {}], incomplete: false });
});

test('any text of a body is found, and only the bodies that say more than their summary are read', async () => {
  const routes = defineRoutes((on) => on.subject('quoted').handle(({ reply }) => reply({ text: 'Yes.', quote: true })));
  const { store, receive } = await startTestDaemon({ routes });
  const inner = (
    await writeLetter({
      to: 'a@example.com',
      from: 'Zoe Quill <z@example.net>',
      subject: 'Inner',
      text: 'walrus',
      attachments: [{ filename: 'n.txt', content: 'narwhal' }],
    })
  ).raw;
  const letters = {
    short: {
      text: 'plain',
      html: '<p>plain <b>pel</b>ican</p>',
      attachments: [{ filename: 'a.pdf', content: 'ibex' }],
    },
    huge: { text: `${`${long}\n`.repeat(30)} ocelot` },
    html: { text: 'plain', html: `<p>${long}</p><p>m&ouml;we</p>` },
    attached: { text: 'See', attachments: [{ filename: 'old.eml', content: inner }] },
    file: { text: 'See', attachments: [{ filename: 'a.csv', content: Buffer.from('\ufeffa;Känguru', 'utf16le') }] },
    link: { text: `https://example.org/${'a/'.repeat(40)}lemur` },
    quoted: { text: 'tapir' },
  };
  for (const [subject, content] of Object.entries(letters))
    await receive((await writeLetter({ to: 'a@example.com', from: 'ann@example.org', subject, ...content })).raw);

  const expected = {
    pelican: 'short',
    'ocelot huge': 'huge',
    moewe: 'html',
    'walrus quill narwhal': 'attached',
    kanguru: 'file',
    lemur: 'link',
  };
  for (const [q, subject] of Object.entries(expected)) expect(await subjectsOf(store, { q }), q).toEqual([subject]);
  expect((await store.mail.list({ q: 'tapir' })).records).toHaveLength(1);
  let bodies = 0;
  expect(await subjectsOf(store, { q: 'ibex', onBody: () => bodies++ })).toEqual([]);
  expect(bodies).toBe(5);
});

test('a text file is searched in the charset that it declares, though it is too short to show that', async () => {
  const { store, receive } = await startTestDaemon();
  const file = Buffer.from('id;name\n1;\xd1\xf7\xb8\xf2', 'latin1');
  await receive(withFiles({ Subject: 'Table' }, 'See the file.', ['text/csv; charset=windows-1251', file]));
  expect(await subjectsOf(store, { q: 'Счёт' })).toEqual(['Table']);
});

test('other spellings are found both ways, in a summary, far down, and under a summary of format 2', async () => {
  const { store } = await startTestDaemon({}, { roles: [] });
  const kinds = [
    ['O’Brien', "O'Brien", 'OBrien'],
    ['Öztürk', 'Oeztuerk'],
    ['123 456 789', '123456789', '123-456-789', '123.456.789', '123/456/789', '123\u202f456\u202f789'],
    ['Bestellnummer:90312', 'Bestellnummer: 90312'],
  ];
  const texts = kinds.flat().flatMap((text) => [text, `${long} ${text}`]);
  const ids = await storeOld(
    store,
    texts.map((text) => letter({ Subject: 'Hi' }, text)),
  );
  const holders = (kind: string[]) => ids.filter((_, at) => kind.includes(kinds.flat()[at >> 1]!)).reverse();
  const found = async (q: string) => (await store.messages.list({ q })).records.map(({ id }) => id);
  await catchUp(store);

  for (const format of [3, 2]) {
    for (const kind of kinds) for (const q of kind) expect(await found(q), `${q} ${format}`).toEqual(holders(kind));
    expect([await found('Ozturk'), await found('90312')]).toEqual([holders(['Öztürk']), holders(kinds[3]!)]);
    for (const [at, id] of ids.entries()) {
      const list = new WordList();
      list.add(texts[at]!, 1000);
      await store.connection.client.hset(store.connection.key(`message:${id}`), 'words', `${Date.now()}${list}`);
    }
  }
});

test('pages that run out of time lose and repeat no hit, and count the bodies that are lost', async () => {
  const { store } = await startTestDaemon({}, { roles: [] });
  const texts = ['needle', `${long} needle`, 'hay', long, `needle ${long}`, `${long} needle`, 'needle'];
  const letters = Array.from({ length: 35 }, (_, n) => letter({ Subject: `${n}` }, texts[n % 7]));
  const ids = await storeOld(store, letters);
  await catchUp(store);
  await store.connection.client.del(store.connection.key(`message:${ids[8]}:raw`));
  const expected = ids.flatMap((_, n) => (n !== 8 && texts[n % 7]!.includes('needle') ? `${n}` : [])).reverse();
  const newestFirst = (subjects: string[]) => subjects.toSorted((one, other) => Number(other) - Number(one));

  for (const limit of [1, 2, 5, 15, 50]) {
    const pages = await pagesOf(store, { q: 'needle', limit });
    expect(newestFirst(pages.flatMap(({ subjects }) => subjects))).toEqual(expected);
    expect(pages.reduce((sum, { unreadable }) => sum + unreadable, 0)).toBe(1);
    for (const { subjects, incomplete, next } of pages) {
      expect(subjects).toEqual(newestFirst(subjects).slice(0, limit));
      if (subjects.length < limit) expect(incomplete).toBe(next !== undefined);
    }
    const unhurried = await pagesOf(store, { q: 'needle', limit, deadline: undefined });
    expect(unhurried.flatMap(({ subjects }) => subjects)).toEqual(expected);
  }
});

test('in a large store the hit of a summary does not wait for the bodies, and the console offers to go on', async () => {
  const token = 'a-token-for-the-search-test';
  const {
    store,
    settings,
    daemon: { url },
  } = await startTestDaemon({ http: { port: 0, token } }, { roles: ['http'] });
  const [, , lost] = await storeOld(store, [
    letter({ Subject: 'Oldest' }, 'needle'),
    letter({ Subject: 'Deep' }, `${long} needle`),
    letter({ Subject: 'Lost' }, long),
  ]);
  await catchUp(store);
  const { connection } = store;
  await connection.client.del(connection.key(`message:${lost}:raw`));
  // Entries of the index whose records are gone make the scan long at little cost.
  await connection.client.zadd(
    connection.key('index:message'),
    ...Array.from({ length: 25_000 }, (_, n) => [100 + n, `gone${n}`]).flat(),
  );
  const login = await fetch(`${url}/login`, {
    method: 'POST',
    body: new URLSearchParams({ token }),
    redirect: 'manual',
  });
  const headers = { authorization: `Bearer ${token}`, cookie: login.headers.get('set-cookie')!.split(';')[0]! };
  const get = async (path: string) => (await fetch(url + path, { headers })).text();

  const first = JSON.parse(await get('/api/messages?q=needle'));
  expect(first).toMatchObject({ records: [{ subject: 'Oldest' }], incomplete: true });
  const second = JSON.parse(await get(`/api/messages?q=needle&cursor=${first.next}`));
  expect(second).toEqual({ records: [expect.objectContaining({ subject: 'Deep' })], unreadable: 1 });

  const page = await get('/all?q=needle');
  expect(page).toMatch(/1 found so far.*has not looked everywhere yet\. It has read long mail in full back to <time/s);
  const further = await get(
    /href="([^"]+)">Search further/.exec(page)![1]!.replaceAll('&amp;', '&').replaceAll('&#38;', '&'),
  );
  expect(further).toMatch(/The text of 1 record could not be read.*Deep/s);
  expect(further).not.toMatch(/Oldest|Search further/);
  expect(await get('/all?q=elephant')).toContain('No match in what has been searched.');

  const { text } = await connectMcp(overHttp(url, token));
  expect(await text('search_mail', { words: 'elephant' })).toMatch(
    /^Nothing was found yet.*1 of the stored mails could not/s,
  );
  const project = createProject({
    'config/mailyard.config.ts': configFile({ dataDir: settings.dataDir, routes: undefined }),
  });
  const { stdout, stderr } = await project.run(['messages', 'list', '-q', 'elephant']);
  expect(stdout + stderr).toMatch(/No match in what could be read/);
  expect(stderr).toContain('The text of 1 record could not be read');
});
