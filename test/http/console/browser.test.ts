import { createServer } from 'node:net';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { PermanentError } from '../../../src/base/errors.js';
import { defineRoutes } from '../../../src/routing/routes.js';
import { writeLetter } from '../../../src/sources/simulate.js';
import { startBrowser, type TestBrowser } from '../../support/browser.js';
import { letter } from '../../support/letters.js';
import { freePort } from '../../support/ports.js';
import { startConsole, token } from './console.js';

let browser: TestBrowser;
beforeAll(async () => {
  browser = await startBrowser();
});
afterAll(() => browser.stop());

test('a login by keyboard leads to the page that was asked for, and a logout ends it', async () => {
  const { url } = await startConsole();
  const page = await browser.newPage();
  await page.goto(`${url}/outbound?state=failed`);

  await page.getByLabel('Token').fill('a guess');
  await page.keyboard.press('Enter');
  expect(await page.getByRole('alert').innerText()).toBe('That is not the token.');

  await page.getByLabel('Token').fill(token);
  await page.keyboard.press('Enter');
  await page.waitForURL(`${url}/outbound?state=failed`);
  expect(await page.evaluate('document.cookie')).toBe('');

  await page.getByRole('button', { name: 'Log out' }).click();
  await page.waitForURL(`${url}/login`);
  await page.goto(url);
  expect(page.url()).toBe(`${url}/login`);
});

test('a failed message is found, retried and deleted, on a phone with no JavaScript', async () => {
  let isBroken = true;
  const routes = defineRoutes((on) => {
    on.subject('Order %number%').handle(() => {
      if (isBroken) throw new PermanentError('The order book is closed.');
    });
    on.default().handle(() => {});
  });
  const yard = await startConsole({ routes });
  const { id } = await yard.receive(letter({ Subject: 'Order 4711', From: 'zoe@example.net' }));
  await yard.receive(letter({ Subject: 'Something else' }));
  const page = await yard.open(browser, '/inbound', {
    javaScriptEnabled: false,
    viewport: { width: 360, height: 700 },
  });

  await page.getByLabel('Search').fill('ZOE@');
  await page.keyboard.press('Enter');
  await page.waitForURL(/q=/);
  expect(await page.locator('.rows a').allInnerTexts()).toEqual(['Order 4711']);
  await page.getByRole('link', { name: 'Order 4711' }).click();
  expect(await page.getByRole('alert').innerText()).toMatch(/^The order book is closed\.\s+Next step: .*retry it\.$/);
  await page.waitForLoadState();
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);

  isBroken = false;
  await page.getByRole('button', { name: 'Retry' }).click();
  await page.getByText('It was queued again.').waitFor();
  expect((await yard.message(id)).state).toBe('handled');

  await page.getByText('Delete', { exact: true }).click();
  await page.getByRole('button', { name: 'Delete it' }).click();
  await page.getByText('It was deleted.').waitFor();
  expect(await yard.store.messages.get(id)).toBeUndefined();
});

test('a composed message gets a previewed mail, whose answer finds the thread', async () => {
  const answers: unknown[] = [];
  const routes = defineRoutes((on) => {
    on.reply('ticket').handle(({ thread, message }) => {
      answers.push([thread.data, thread.senderMatches, message.replyText, message.attachments[0]?.filename]);
    });
    on.to('support@').handle(({ reply }) =>
      reply({ html: '<p>We are on it.</p>', thread: { name: 'ticket', data: 7 } }),
    );
  });
  const yard = await startConsole({ routes }, { development: true });
  const page = await yard.open(browser, '/compose');

  await page.getByLabel('To', { exact: true }).fill('support@example.com');
  await page.getByLabel('Subject').fill('Drucker kaputt');
  await page.getByLabel('Text').fill('Hilfe!');
  await page.getByRole('button', { name: 'Deliver' }).click();
  await page.waitForURL(/inbound/);
  await expect.poll(async () => (await yard.store.mail.counts()).sent).toBe(1);
  await page.reload();
  await page.getByRole('link', { name: 'Re: Drucker kaputt' }).first().click();
  expect(await page.frameLocator('iframe').locator('p').innerText()).toBe('We are on it.');

  await page.getByLabel('Your answer').fill('Danke schön.');
  await page
    .getByLabel('Attachments')
    .setInputFiles({ name: 'Größe.txt', mimeType: 'text/plain', buffer: Buffer.from('A4') });
  await page.getByRole('button', { name: 'Answer' }).click();
  await page.waitForURL(/inbound/);
  await expect.poll(() => answers).toEqual([[7, true, 'Danke schön.', 'Größe.txt']]);
  await expect.poll(async () => (await yard.store.messages.counts()).handled).toBe(2);
  await page.reload();
  expect(await page.locator('section:has-text("Thread: ticket") li').count()).toBe(3);
});

test('a message full of scripts and remote images runs nothing and loads nothing', async () => {
  let connections = 0;
  const port = await freePort();
  const tracker = createServer((socket) => {
    connections++;
    socket.on('error', () => {}).end('HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n');
  }).listen(port, '127.0.0.1');
  onTestFinished(() => void tracker.close());
  const away = `http://127.0.0.1:${port}`;
  const script = `<script>console.log('ran')</script><img src=x onerror="console.log('ran')"><img src="${away}/text">`;
  const pixel = 'R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7';
  const { raw } = await writeLetter({
    from: { name: script, address: 'eve@example.net' },
    to: 'support@example.com',
    subject: `</title>${script}`,
    headers: { 'X-Note': script },
    text: `</pre>${script}`,
    html: `<meta http-equiv="refresh" content="0;url=${away}/refresh"><base href="${away}/">
      <link rel="preconnect" href="${away}"><link rel="stylesheet" href="${away}/css">
      <style>@import "${away}/import"; p { background: url(${away}/background); color: rgb(1, 2, 3) }</style>
      <body onload="console.log('ran')" background="${away}/body"><p>Dear customer</p>${script}
      <img srcset="${away}/set 1x"><video poster="${away}/poster"></video><iframe src="${away}/frame"></iframe>
      <object data="${away}/object"></object><svg onload="console.log('ran')"><image href="${away}/svg"/></svg>
      <form action="${away}/form"><button>Send</button></form>
      <a href="javascript:console.log('ran')">Run</a> <a href="${away}/link">Go</a>
      <img alt="logo" src="cid:logo"><img alt="vector" src="cid:vector">`,
    attachments: [
      { filename: 'logo.gif', cid: 'logo', content: pixel, encoding: 'base64' },
      {
        filename: 'vector.svg',
        cid: 'vector',
        content: '<svg xmlns="http://www.w3.org/2000/svg" width="5" height="5"/>',
      },
      { filename: 'page.html', content: script },
    ],
  });
  const yard = await startConsole();
  const { id } = await yard.receive(raw);
  const page = await yard.open(browser, '/routes');
  const said: string[] = [];
  page.on('console', (line) => said.push(line.text()));

  for (const path of [
    '/',
    '/inbound',
    ...['text', 'reply', 'headers', 'raw'].map((view) => `/inbound/${id}?view=${view}`),
  ]) {
    await page.goto(yard.url + path);
    expect(await page.locator('main').innerText()).toContain("<script>console.log('ran')</script>");
    expect(await page.locator('main script, main img').count()).toBe(0);
  }

  await page.goto(`${yard.url}/inbound/${id}?view=html`);
  const frame = page.frameLocator('iframe');
  expect(await page.locator('iframe').getAttribute('sandbox')).toBe('');
  await frame.getByText('Run').click();
  await frame.getByText('Go').click();
  expect(await frame.locator('p').innerText()).toBe('Dear customer');

  const [download] = await Promise.all([
    page.waitForEvent('download'),
    page.getByRole('link', { name: 'page.html' }).click(),
  ]);
  expect(download.suggestedFilename()).toBe('page.html');

  // In a tab of its own the document has only its policy to hold it.
  await page.goto(`${yard.url}/inbound/${id}/html`);
  const facts = `[origin, ...['logo', 'vector'].map((alt) => document.querySelector('[alt=' + alt + ']').naturalWidth),
    getComputedStyle(document.querySelector('p')).color]`;
  expect(await page.evaluate(facts)).toEqual(['null', 1, 0, 'rgb(1, 2, 3)']);
  expect(said).not.toContain('ran');
  expect(connections).toBe(0);

  await page.goto(away);
  expect(connections, 'the browser could have reached the tracker').toBeGreaterThan(0);
});

test('a file that is dropped on the route tester is tested', async () => {
  const yard = await startConsole({ routes: defineRoutes((on) => on.to('support@').handle(() => {})) });
  const page = await yard.open(browser, '/routes');

  const dataTransfer = await page.evaluateHandle(`{
    const transfer = new DataTransfer();
    transfer.items.add(new File([${JSON.stringify(letter())}], 'help.eml'));
    transfer;
  }`);
  await page.dispatchEvent('[data-drop]', 'drop', { dataTransfer });

  expect(await page.getByRole('status').innerText()).toBe('It would take the route to support@.');
});

test('a held message is released from its page, which asks first', async () => {
  const { url, store, deliver } = await startConsole({}, { roles: ['http'] });
  const id = await deliver(letter());
  await store.messages.hold(id, 'restore', 'It may have been handled.');
  const page = await browser.newPage();
  await page.goto(`${url}/inbound/${id}`);
  await page.getByLabel('Token').fill(token);
  await page.keyboard.press('Enter');
  await page.getByText('Handle it anyway', { exact: true }).click();
  await page.getByRole('button', { name: 'Handle it' }).click();
  await page.getByText('It was queued again.').waitFor();
  expect((await store.messages.get(id))!.state).toBe('queued');
});
