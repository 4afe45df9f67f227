import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { expect, test } from 'vitest';
import { PermanentError } from '../../../src/base/errors.js';
import { defineForm, z } from '../../../src/index.js';
import { defineRoutes } from '../../../src/routing/routes.js';
import { recordArrival } from '../../../src/sources/accept.js';
import { SetApart } from '../../../src/sources/set-apart.js';
import { writeLetter } from '../../../src/sources/simulate.js';
import { overwrite } from '../../store/stores.js';
import { letter } from '../../support/letters.js';
import { freePort } from '../../support/ports.js';
import { startRedis } from '../../support/redis.js';
import { bounceOf } from '../../support/reports.js';
import { tempDir } from '../../support/temp.js';
import { startConsole } from './console.js';

const subjectsIn = (page: string) => [...page.matchAll(/class="what"><a[^>]*>([^<]*)/g)].map(([, subject]) => subject);

test('lists are paged, and keep their filters from page to page', async () => {
  const routes = defineRoutes((on) => on.to('support@').handle(() => {}));
  const { deliver, store, text } = await startConsole({ routes });
  await deliver(letter({ Subject: 'Stray', To: 'nobody@example.com', 'Message-ID': '<stray@example.org>' }));
  for (let number = 1; number <= 52; number++) await deliver(letter({ Subject: `Note ${number}` }));
  await expect.poll(async () => (await store.messages.counts()).queued).toBe(0);

  const first = await text('/inbound?route=to+support@');
  const older = /rel="next" href="(.+?)"/.exec(first)![1]!.replaceAll('&amp;', '&');
  expect(subjectsIn(first)).toHaveLength(50);
  expect(subjectsIn(await text(older))).toEqual(['Note 2', 'Note 1']);
  expect(subjectsIn(await text('/inbound?state=unrouted'))).toEqual(['Stray']);
  expect(subjectsIn(await text('/inbound?q=<stray@example.org>'))).toEqual(['Stray']);
  expect(subjectsIn(await text('/inbound?state=odd&before=x&q=a&q=b'))).toHaveLength(50);
});

test('a thread is found among thousands of records', async () => {
  const { store, text } = await startConsole();
  const messages = Array.from({ length: 5001 }, (_, number) => {
    const raw = Buffer.from(letter({ Subject: `Note ${number}` }));
    const threadId = number < 2 ? 'a1' : undefined;
    return { raw, record: { ...recordArrival('inbox', { raw }), state: 'handled' as const, threadId } };
  });
  for (let at = 0; at < messages.length; at += 500) await store.messages.accept(messages.slice(at, at + 500));

  const page = await text(`/inbound/${messages[0]!.record.id}`);

  expect(page).toContain('Note 1');
});

test('failures come first in the overview, and can all be retried', async () => {
  let runs = 0;
  const routes = defineRoutes((on) => {
    on.to('support@').handle(() => {
      if (++runs <= 2) throw new PermanentError('No database.');
    });
  });
  const { receive, text, post, store } = await startConsole({ routes });
  await receive(letter({ Subject: 'One' }));
  await receive(letter({ Subject: 'Two' }));
  const stray = await receive(letter({ Subject: 'Stray', To: 'nobody@example.com' }));

  expect(await text('/')).toMatch(/2 inbound messages failed.*No database\..*<b>3<\/b> received/s);
  expect(await text(`/inbound/${stray.id}`)).toContain(
    '<code>to support@</code><p>does not match &quot;nobody@example.com&quot;',
  );
  expect(await text((await post('/inbound/retry')).headers.get('location')!)).toContain('2 queued again.');
  await expect.poll(async () => (await store.messages.counts()).handled).toBe(2);

  const [handled] = (await store.messages.list({ state: 'handled' })).records;
  await post(`/inbound/${handled!.id}/route`);
  await expect.poll(() => runs).toBe(5);
});

test('the raw message and its attachments only download, byte for byte', async () => {
  const { receive, get } = await startConsole();
  const content = Buffer.from([0, 255, 13, 10, 60]);
  const attachments = [{ filename: 'Größe.html', content }];
  const { raw } = await writeLetter({ from: 'ann@example.org', to: 'a@example.com', text: 'Hi', attachments });
  const { id } = await receive(raw);

  const file = await get(`/inbound/${id}/attachments/1`);
  expect(Buffer.from(await file.arrayBuffer())).toEqual(content);
  expect(file.headers.get('content-type')).toBe('application/octet-stream');
  expect(decodeURIComponent(file.headers.get('content-disposition')!)).toMatch(/^attachment; .*UTF-8''Größe\.html$/);
  expect(Buffer.from(await (await get(`/inbound/${id}/raw`)).arrayBuffer())).toEqual(raw);
  expect((await get(`/inbound/${id}/attachments/2`)).status).toBe(404);
});

test('a message past the limits, one left in its mailbox, a missing one and a store that is away get calm pages', async () => {
  const redis = await startRedis();
  const { receive, get, text, post, store, settings } = await startConsole({
    redis: redis.url,
    limits: { size: '1KB' },
  });
  const large = await receive(letter({}, 'word '.repeat(500)));
  await new SetApart(store, 'inbox', pino({ level: 'silent' })).tooLarge('UID 7', 9000, settings.limits);
  const [left] = (await store.messages.list()).records;

  expect(await text(`/inbound/${large.id}`)).toMatch(/Raise limits\.size.*past the limits/s);
  expect((await get(`/inbound/${large.id}/raw`)).status).toBe(200);
  expect((await get(`/inbound/${large.id}/html`)).status).toBe(422);
  expect(await text(`/inbound/${left!.id}`)).toMatch(/UID 7.*still in its mailbox/s);
  expect((await post(`/inbound/${left!.id}/retry`)).status).toBe(409);
  expect(await text('/outbound/nothing')).toContain('The store has nothing with this id.');

  await redis.stop();
  for (const path of ['/', '/inbound', `/inbound/${large.id}`, '/suppressions']) {
    const answer = await get(path);
    expect([answer.status, await answer.text()]).toEqual([503, expect.stringContaining('The store is unavailable')]);
  }
});

test('submissions are listed with their scores, and "Not spam" releases a held one', async () => {
  const contact = defineForm({ fields: z.object({ name: z.string() }), to: 'team@example.com', subject: 'Contact' });
  // With spamd away, the verdict still counts. What spamd learns is for the tests of spam to show.
  const spam = { port: await freePort(), whenAway: 'pass' } as const;
  const { daemon, receive, message, store, text, post } = await startConsole({ forms: { contact }, spam });
  await receive(letter());
  const { id } = (await daemon.submit('contact', { name: 'Ann' })) as { id: string };
  await message(id);
  await overwrite(store, id, { state: 'ignored', runs: [], spam: { score: 9.5, held: true } });

  const list = await text('/submissions');
  expect(subjectsIn(list)).toEqual(['Contact']);
  expect(list).toMatch(/>held<.*score 9\.5.*>Spam<.*>Not spam</s);

  await post(`/inbound/${id}/ham`);
  expect(await message(id)).toMatchObject({ state: 'handled', spam: { held: false, verdict: 'ham' } });
});

test('addresses are suppressed, found and restored', async () => {
  const { post, text, store } = await startConsole();

  await post('/suppressions', { address: ' Ann@example.org ', reason: 'She asked.' });
  expect(await text('/suppressions?search=ANN')).toContain('She asked.');
  expect(await text('/suppressions?search=bob')).toContain('Nothing matches.');
  expect((await post('/suppressions', { address: 'ann' })).status).toBe(422);

  await post('/suppressions/remove', { address: 'ann@example.org' });
  expect(await store.of().suppressions.list()).toEqual([]);
});

test('the route tester says what would match, and runs and stores nothing', async () => {
  let runs = 0;
  const routes = defineRoutes((on) => {
    on.subject('Boom')
      .when(() => Promise.reject(new Error('The predicate broke.')))
      .handle(() => {});
    on.to('order-%number%@').handle(() => void runs++);
  });
  const { post, store } = await startConsole({ routes });
  const tested = async (fields: Record<string, string | File>) => (await post('/routes', fields)).text();

  expect(await tested({ raw: letter() })).toContain('It would be unrouted.');
  expect(await tested({ raw: letter(), to: 'order-42@example.com' })).toContain('<i>number</i>42');
  const latin = Buffer.from(letter({ 'Content-Type': 'text/plain; charset=iso-8859-1' }, 'Grüße'), 'latin1');
  expect(await tested({ file: new File([latin], 'a.eml') })).toContain('Grüße');
  expect(await tested({ raw: letter({ Subject: 'Boom' }) })).toContain('The predicate broke.');
  expect(await tested({ raw: ' ' })).toContain('Paste a message, or choose a file');
  expect([runs, (await store.messages.list()).records]).toEqual([0, []]);
});

test('a template is previewed with placeholders for what its data lacks', async () => {
  const templates = join(tempDir(), 'templates');
  mkdirSync(templates);
  writeFileSync(
    join(templates, 'welcome.html.liquid'),
    '<a href="https://example.com/">{{ user.name }} {{ code }}</a>',
  );
  const { text } = await startConsole({ templates }, { development: true });

  expect(await text('/templates?view=Text')).toContain('[user.name] [code]');
  expect(await text('/templates/html?name=welcome&data={"code":"<7>"}')).toMatch(/href=.*\[user\.name\] &lt;7&gt;/);
  expect(await text('/templates?data={')).toContain('write a JSON object');
  expect(await text('/templates?name=welcom')).toContain('there is no template');
});

test('loops, plurals and long data are previewed, and the data shows what the template reads', async () => {
  const templates = join(tempDir(), 'templates');
  mkdirSync(join(templates, 'locales'), { recursive: true });
  writeFileSync(join(templates, 'locales/en.json'), '{ "items": { "one": "One item", "other": "{count} items" } }');
  writeFileSync(join(templates, '_row.txt.liquid'), '{{ line.price | plus: 1 }}');
  writeFileSync(
    join(templates, 'order.txt.liquid'),
    `{{ 'items' | t: count: total }} {{ locale }} {{ order.lines.size }}
    {% for line in order.lines %}{{ line.name | upcase }} {% render '_row', line: line %}{% for tag in line.tags %}{{ tag }}{% endfor %}{% endfor %}`,
  );
  const { text, post } = await startConsole({ templates }, { development: true });
  const previewed = async (data: object) =>
    text((await post('/templates', { name: 'order', data: JSON.stringify(data) })).headers.get('location')!);

  const page = await text('/templates');
  expect(page).toMatch(/\[total\] items en 1\s+\[ORDER\.LINES\.NAME\] 1\[order\.lines\.tags\]/);
  const skeleton = JSON.parse(/as JSON">(.*?)<\/textarea/s.exec(page)![1]!.replaceAll('&quot;', '"'));
  expect(skeleton).toEqual({
    total: '[total]',
    order: { lines: [{ name: '[order.lines.name]', price: '[order.lines.price]', tags: ['[order.lines.tags]'] }] },
  });
  const lines = Array.from({ length: 2000 }, (_, number) => ({ name: `bolt ${number}`, price: 2 }));
  expect(await previewed({ total: 1, order: { lines } })).toMatch(/One item en 2000.*BOLT 1999 3/s);
});

test('a suppressed address keeps its reasons, leads to its bounce, and is found as its owner writes it', async () => {
  const { post, text, receive, daemon, mail, store } = await startConsole();
  const { id } = await daemon.send({ to: 'ann@bücher.example', text: 'Hello' });
  await mail(id);
  const bounce = await receive(bounceOf(String(await store.mail.raw(id)), 'ann@xn--bcher-kva.example', '5.1.1'));

  for (const reason of ['', 'She has left.', 'She has left.']) {
    const answer = await post('/suppressions', { address: 'Ann@Bücher.example', reason });
    expect(await text(answer.headers.get('location')!)).toContain('was on the list already');
  }
  const page = await text('/suppressions?search=BÜCHER');
  expect(page).toMatch(/<b>ann@bücher\.example<\/b>.*"reason">Bounced: [^\n]*\nShe has left\.</s);
  expect(page).toContain(`href="/inbound/${bounce.id}"`);
  expect(await text(/href="([^"]*state=bounced[^"]*)"/.exec(page)![1]!.replaceAll('&amp;', '&'))).toContain(id);
});

test('the route tester reads named addresses, and gives a stored message the envelope and source that it came with', async () => {
  const routes = defineRoutes((on) => {
    on.source('hook')
      .to('sales@')
      .handle(() => {});
    on.to('support@').handle(() => {});
    on.to('help@').handle(() => {});
  });
  const { post, text, receive } = await startConsole({ routes });
  const tested = async (fields: Record<string, string | File>) => (await post('/routes', fields)).text();
  const stray = letter({ To: 'x@example.com' });

  for (const to of [
    'Help Desk <help@example.com>',
    '"Desk, Help" <help@example.com>',
    'a@example.com help@example.com',
  ])
    expect(await tested({ raw: stray, to }), to).toMatch(
      /route <code>to help@.*<dd>(a@example.com, )?help@example.com, x@/s,
    );
  expect(await tested({ raw: stray, to: 'Help Desk' })).toContain('is not an address');

  const raw = letter();
  const { id, runs } = await receive(raw, { source: 'hook', envelope: { to: ['sales@example.com'] } });
  const verdict = `It would take the route <code>${runs[0]!.route}</code>`;
  expect(verdict).toContain('sales@');
  expect(await tested({ file: new File([raw], 'a.eml') })).toContain(verdict);
  expect(await text(`/inbound/${id}/routes`)).toContain(verdict);
});

test.each([
  ['its Message-ID', { 'Message-ID': '<one@example.org>' }],
  ['its subject, when its Message-ID has no @', { 'Message-ID': '<1234>', Subject: 'Re: [Ticket #7] Help!' }],
  ['a long subject', { 'Message-ID': '', Subject: Array.from({ length: 120 }, (_, at) => `word${at}`).join(' ') }],
  ['its sender', { 'Message-ID': '', Subject: '???' }],
])('the route tester finds a stored message by %s', async (_, headers) => {
  const routes = defineRoutes((on) => on.source('hook').handle(() => {}));
  const { post, receive } = await startConsole({ routes });
  const raw = letter(headers);
  await receive(raw, { source: 'hook' });

  const answer = await post('/routes', { file: new File([raw], 'a.eml') });

  expect(await answer.text()).toContain('It would take the route <code>source hook</code>');
});

test('an address is found in either spelling of its domain', async () => {
  const { daemon, mail, store } = await startConsole();
  const spellings = ['ann@bücher.example', 'ann@xn--bcher-kva.example'];
  for (const to of [...spellings, 'ann@example.org']) await mail((await daemon.send({ to, text: 'Hello' })).id);

  for (const q of spellings) expect((await store.mail.list({ q })).records, q).toHaveLength(2);
});

test('a composed message with a mistake comes back with its text kept', async () => {
  const { post } = await startConsole({}, { development: true });

  const answer = await post('/compose', { from: 'ann@example.org', to: 'support', text: 'A long story' });

  expect([answer.status, await answer.text()]).toEqual([
    422,
    expect.stringMatching(/to: write an address.*A long story/s),
  ]);
});
