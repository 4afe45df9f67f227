import { afterAll, beforeAll, expect, test } from 'vitest';
import { PermanentError } from '../../../src/base/errors.js';
import { boundsOfDays } from '../../../src/http/console/days.js';
import { defineRoutes } from '../../../src/routing/routes.js';
import { recordArrival } from '../../../src/sources/accept.js';
import { writeLetter } from '../../../src/sources/simulate.js';
import { startBrowser, type TestBrowser } from '../../support/browser.js';
import { letter } from '../../support/letters.js';
import { bounceOf } from '../../support/reports.js';
import { startConsole } from './console.js';

let browser: TestBrowser;
beforeAll(async () => {
  browser = await startBrowser();
});
afterAll(() => browser.stop());

const desk = defineRoutes((on) => {
  on.reply('ticket').handle(() => {});
  on.to('support@').handle(({ reply }) =>
    reply({ text: 'We are on it.', thread: { name: 'ticket', data: { id: 7 } } }),
  );
});

test('"a customer wrote and got no answer" is explained in three actions', async () => {
  const yard = await startConsole({ routes: desk });
  await yard.store.of().suppressions.add('mz@example.pl', 'Bounced: mailbox disabled');
  const { raw } = await writeLetter({
    from: 'Małgorzata Żółć <mz@example.pl>',
    to: 'support@example.com',
    subject: 'Where is my parcel?',
    text: 'My order 88412 has not come.',
    attachments: [{ filename: 'receipt.pdf', content: 'x' }],
  });
  await yard.mail((await yard.receive(raw)).mail[0]!);
  for (let number = 0; number < 60; number++)
    await yard.deliver(letter({ To: 'a@example.com' }, `Order ${88_350 + number}`));
  const page = await yard.open(browser, '/');

  await page.getByRole('searchbox').fill('88412 malgorzata');
  await page.keyboard.press('Enter');
  await page.waitForURL(/q=/);
  const row = page.locator('.records li');
  expect(await row.innerText()).toMatch(
    /Małgorzata Żółć.*My order 88412 has not come\..*On the suppression list.*reply suppressed.*\d:\d\d/s,
  );
  expect(await row.getByRole('img', { name: '1 attachment' }).count()).toBe(1);
  await row.getByRole('link').click();

  expect(await page.getByRole('status').innerText()).toMatch(
    /The reply to mz@example\.pl was suppressed.*mailbox disabled.*Next step:.*remove mz@example\.pl from the suppression list/s,
  );
  expect(await page.locator('.heading .badge').innerText()).toBe('reply suppressed');

  await page.getByText('Send it anyway').click();
  await page.getByText('Take mz@example.pl off the suppression list, and send it?').waitFor();
  await page.getByRole('button', { name: 'Send it' }).click();
  await expect.poll(async () => (await yard.store.mail.counts()).sent).toBe(1);
  await page.goto(`${yard.url}/all?q=zolc`);
  expect(await page.locator('.records .badge').allInnerTexts()).toEqual(['sent', 'handled']);
});

test('a picked date is that day where the operator is', async () => {
  const yard = await startConsole();
  const times = ['2026-03-16T14:59:00Z', '2026-03-16T15:00:00Z', '2026-03-17T14:59:00Z', '2026-03-17T15:00:00Z'];
  const messages = times.map((time) => {
    const raw = Buffer.from(letter({ Subject: time }));
    return {
      raw,
      record: { ...recordArrival('inbox', { raw }), state: 'handled' as const, createdAt: Date.parse(time) },
    };
  });
  await yard.store.messages.accept(messages);
  const page = await yard.open(browser, '/', { timezoneId: 'Asia/Tokyo' });

  await page.getByLabel('Since').fill('2026-03-17');
  await page.getByLabel('Until').fill('2026-03-17');
  await page.getByRole('button', { name: 'Search' }).click();
  await page.waitForURL(/since=/);

  expect(await page.locator('.records a').allInnerTexts()).toEqual([times[2], times[1]]);
  const { since, until } = boundsOfDays('2026-03-29', '2026-03-29', 'Europe/Warsaw');
  expect([since, until! + 1], 'a day of 23 hours').toEqual(['2026-03-28T23:00Z', '2026-03-29T22:00Z'].map(Date.parse));
});

test('a list updates by itself, and its rows are retried and deleted together', async () => {
  let isBroken = true;
  const runs: string[] = [];
  const routes = defineRoutes((on) => {
    on.default().handle(({ message }) => {
      if (isBroken && message.subject !== 'Fine') throw new PermanentError('No database.');
      runs.push(message.subject);
    });
  });
  const yard = await startConsole({ routes, handlers: { concurrency: 1 } });
  const page = await yard.open(browser, '/inbound');
  for (const Subject of ['Fine', 'One', 'Two']) await yard.receive(letter({ Subject }));
  await page.locator('.records li:has-text("Two") .badge:text("failed")').waitFor();

  isBroken = false;
  await page.getByLabel('Select all on this page').check();
  await page.getByRole('button', { name: 'Retry selected' }).click();
  await page.getByText('2 queued again. 1 had nothing to retry.').waitFor();
  await expect.poll(() => runs).toEqual(['Fine', 'One', 'Two']);

  await page.getByLabel('Select One').check();
  await page.getByLabel('Select Fine').check();
  await page.getByText('Delete', { exact: true }).click();
  await page.getByRole('button', { name: 'Delete them' }).click();
  await page.getByText('2 deleted.').waitFor();
  expect(await page.locator('.records a').allInnerTexts()).toEqual(['Two']);
});

test('a bounced or held-back answer shows on its message, and a thread reads as a conversation', async () => {
  const { receive, mail, store, text, get } = await startConsole({ routes: desk });
  const first = await receive(letter({}, 'The printer is on fire.'));
  await mail(first.mail[0]!);
  const reply = String(await store.mail.raw(first.mail[0]!));
  const To = /^Reply-To: (.*)/m.exec(reply)![1];
  await receive(letter({ To }, 'Thank you.\r\n\r\nOn Monday, Support <support@example.com> wrote:\r\n> We are on it.'));
  await receive(bounceOf(reply, 'ann@example.org', '5.2.2'));
  const listed = await receive(letter({ Precedence: 'bulk', From: 'bob@example.org' }));

  expect(await text(`/inbound/${first.id}`)).toMatch(
    /The reply to ann@example\.org bounced.*5\.2\.2.*Check the address/s,
  );
  expect(await text(`/inbound/${listed.id}`)).toMatch(/was suppressed.*Next step.*Send it anyway/s);
  const conversation = await text(`/threads/${first.threadId}`);
  const written = [...conversation.matchAll(/<\/header>\s*<pre class="text">([^<]*)/g)].map(([, each]) => each);
  expect(written).toEqual(['The printer is on fire.', 'We are on it.', 'Thank you.']);
  expect(conversation).toMatch(/Participants.*ann@example\.org.*ticket.*&quot;id&quot;:7/s);
  expect((await get('/threads/nothing')).status).toBe(404);
});

test('retrying a selection does not send an answer that was held back as a possible loop', async () => {
  const { receive, post, store } = await startConsole({ routes: desk });
  const { id, mail } = await receive(letter({ Precedence: 'bulk' }));
  for (const selected of [id, mail[0]!]) {
    const answer = await post('/selected/retry', { id: selected, back: '/all' });
    expect(answer.headers.get('location')).toContain('count=0&skipped=0&held=1');
  }
  expect(await store.mail.get(mail[0]!)).toMatchObject({ state: 'suppressed' });
});

test('both directions are paged together, with nothing missed or repeated', async () => {
  const { deliver, store, text } = await startConsole({ routes: desk });
  for (let number = 0; number < 30; number++) await deliver(letter({ From: `sender${number}@example.org` }));
  await expect.poll(async () => (await store.mail.counts()).sent).toBe(30);
  const pathsIn = (page: string) => [...page.matchAll(/class="what"><a href="(.+?)"/g)].map(([, path]) => path);

  const first = await text('/all?q=help');
  const second = await text(/rel="next" href="(.+?)"/.exec(first)![1]!.replaceAll('&amp;', '&'));

  expect([pathsIn(first).length, pathsIn(second).length]).toEqual([50, 10]);
  expect(new Set(pathsIn(first + second)).size).toBe(60);
  expect(second).not.toContain('rel="next"');
});

test('a second click on "Route again" runs nothing again', async () => {
  const { receive, message, text, post } = await startConsole({ routes: desk });
  const { id } = await receive(letter());
  const path = /action="([^"]*\/route[^"]*)"/.exec(await text(`/inbound/${id}`))![1]!;

  expect((await post(path)).status).toBe(303);
  await message(id);
  expect([(await post(path)).status, (await post(`/inbound/${id}/retry`)).status]).toEqual([409, 409]);
  expect((await message(id)).mail).toHaveLength(2);
});
