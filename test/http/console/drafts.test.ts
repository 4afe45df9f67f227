import { pino } from 'pino';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { decode, defineRoutes } from '../../../src/index.js';
import { accept } from '../../../src/sources/accept.js';
import { startBrowser, type TestBrowser } from '../../support/browser.js';
import { letter } from '../../support/letters.js';
import { startConsole } from './console.js';

let browser: TestBrowser;
beforeAll(async () => {
  browser = await startBrowser();
});
afterAll(() => browser.stop());

const readToken = 'a-token-that-only-reads';
const text = '\nDear Ann,\n\nWe have refunded  <b>€40</b> & more. \n</textarea>\n-- \nAcme\n';
const routes = defineRoutes((on) => {
  on.subject('Refund').handle(({ reply }) => {
    reply({
      draft: true,
      text,
      html: '<p>We have <b>refunded</b> you.</p>',
      cc: 'Bob Ray <bob@example.org>',
      bcc: 'audit@example.net',
      attachments: [{ filename: 'credit-note.pdf', content: Buffer.from('%PDF') }],
    });
  });
  on.default().handle(() => {});
});

async function startDesk() {
  const yard = await startConsole({ routes, http: { port: 0, readToken } });
  async function drafted() {
    const message = await yard.receive(letter({ Subject: 'Refund' }, 'The kettle arrived broken.'));
    return { message, id: message.mail[0]!, path: `/outbound/${message.mail[0]}` };
  }
  const content = async (id: string) => decode((await yard.store.mail.raw(id))!);
  const stateOf = async (id: string) => (await yard.store.mail.get(id))?.state;
  return { ...yard, drafted, content, stateOf };
}

test('drafts are found, and are approved untouched, edited or discarded on a phone with no JavaScript', async () => {
  const yard = await startDesk();
  for (const path of ['/', '/outbound']) expect(await yard.text(path)).not.toMatch(/>\s*drafts?\b/i);
  const [first, second, third] = [await yard.drafted(), await yard.drafted(), await yard.drafted()];
  const before = await yard.content(first.id);
  const page = await yard.open(browser, '/', { javaScriptEnabled: false, viewport: { width: 360, height: 700 } });
  const press = (name: string) => page.getByRole('button', { name }).click();

  await page.getByRole('link', { name: 'Drafts 3' }).click();
  await page.locator('.rows a').first().click();
  await page.waitForURL(yard.url + first.path);
  expect(await page.locator('main').innerText()).toMatch(
    /kettle arrived broken.*Cc\s+Bob Ray.*Bcc\s+audit@example.net.*drops the HTML.*credit-note.pdf/s,
  );
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
  expect(await page.frameLocator('#html iframe').locator('b').innerText()).toBe('refunded');
  await press('Approve and send');
  await page.getByText('The draft was approved.').waitFor();
  expect((await yard.mail(first.id)).history).toContainEqual(
    expect.objectContaining({ event: 'approved', detail: 'version 1, in the console, by http.token' }),
  );
  expect(await yard.content(first.id)).toMatchObject({ text: before.text, html: before.html });

  await page.goto(yard.url + second.path);
  await page.getByLabel('Subject').fill('Your refund');
  await page.keyboard.press('Enter');
  await page.getByText('The draft is saved.').waitFor();
  expect(await yard.content(second.id)).toMatchObject({ subject: 'Your refund', html: before.html });
  await page.getByRole('textbox', { name: 'Text' }).fill('Dear Zoë,\nIt is done.');
  await press('Approve and send');
  await page.getByText('The draft was approved.').waitFor();
  const edited = await yard.content(second.id);
  expect([edited.text.trim(), edited.html, edited.attachments.length]).toEqual([
    'Dear Zoë,\nIt is done.',
    undefined,
    1,
  ]);

  await page.goto(yard.url + third.path);
  await page.getByText('Discard', { exact: true }).click();
  await press('Discard it');
  await page.getByText('The draft was discarded.').waitFor();
  expect(await yard.store.mail.get(third.id)).toMatchObject({
    reason: 'It was cancelled in the console, by http.token.',
  });
  expect(await page.getByRole('link', { name: 'Drafts' }).count()).toBe(0);
});

test('what is typed outlasts a refresh, a rival edit and a withdrawal, and nothing unseen is sent', async () => {
  const yard = await startDesk();
  const { id, path, message } = await yard.drafted();
  const page = await yard.open(browser, path);
  const box = page.getByRole('textbox', { name: 'Text' });
  await box.fill('My own words.');

  await yard.daemon.edit(id, { version: 1, subject: 'Their subject', text: 'Their words.' });
  await page.getByText('Someone has edited the draft').waitFor();
  expect(await box.inputValue()).toBe('My own words.');
  await page.getByRole('button', { name: 'Approve and send' }).click();
  await page.getByText('Nothing was changed').waitFor();
  expect(await page.locator('main').innerText()).toContain('Their words.');
  expect([await box.inputValue(), await page.getByLabel('Subject').inputValue()]).toEqual([
    'My own words.',
    'Their subject',
  ]);

  await yard.receive(letter({ 'In-Reply-To': message.messageId }, 'Never mind.'));
  await expect.poll(() => yard.stateOf(id)).toBe('cancelled');
  await page.getByRole('button', { name: 'Approve and send' }).click();
  await page.getByText('What you typed').waitFor();
  expect(await page.locator('main').innerText()).toMatch(/withdrawn. ann@example.org has written.*My own words/s);
  for (const shown of [path, `/inbound/${message.id}`]) expect(await yard.text(shown)).toContain('has written since');
});

test('only an approval sends a draft, and a stale form changes nothing', async () => {
  const yard = await startDesk();
  const { id, path, message } = await yard.drafted();
  expect(await yard.text(`/inbound/${message.id}`)).toMatch(/is a draft, and waits for approval.*Open the draft/s);
  for (const shown of [path, `/inbound/${message.id}`, '/outbound?state=draft'])
    expect(await yard.text(shown)).not.toMatch(/Send it|Try now|>Retry</);
  for (const action of ['retry', 'release'])
    for (const each of [id, message.id]) await yard.post(`/selected/${action}`, { id: each });
  expect((await yard.post(`${path}/retry`)).status).toBe(409);

  const cookie = (await yard.logIn({ token: readToken })).headers.get('set-cookie')!.split(';')[0]!;
  const read = await (await fetch(yard.url + path, { headers: { cookie } })).text();
  expect([read.includes('audit@example.net'), /<textarea|name="decision"/.test(read)]).toEqual([true, false]);
  const approval = { version: '1', decision: 'approve' };
  expect((await yard.post(path, approval, { cookie })).status).toBe(403);
  expect(await (await yard.post(path, { ...approval, text: ' ' })).text()).toContain('The text is empty.');
  expect((await yard.post(path, { decision: 'approve' })).status).toBe(409);
  expect(await yard.stateOf(id)).toBe('draft');

  await yard.daemon.approve(id);
  const late = await yard.post(path, { ...approval, decision: 'discard', text: 'Too late.' });
  expect(await late.text()).toMatch(/already been approved \(version 1, by the application\).*Too late/s);
  expect((await yard.mail(id)).state).toBe('sent');
  expect(await (await yard.post(`${path}/cancel`)).text()).toContain('The mail cannot be cancelled, since it is sent.');
  await yard.store.mail.remove(id);
  expect(await (await yard.post(path, { ...approval, text: 'Too late.' })).text()).toMatch(/deleted.*Too late/s);

  const later = await yard.daemon.send({
    to: 'ann@example.org',
    subject: 'Later',
    text: 'Hi',
    sendAt: new Date(Date.now() + 3_600_000),
  });
  expect(await yard.text(`/outbound/${later.id}`)).toContain('Cancel it');
  await yard.post(`/outbound/${later.id}/cancel`);
  expect(await yard.stateOf(later.id)).toBe('cancelled');

  const raw = Buffer.from(letter({ From: 'Kim <postoffice@example.com>', To: 'zoe@example.net' }));
  const arrival = { raw, sentByHand: true };
  const [byHand] = await accept(yard.store, 'sent', [arrival], pino({ enabled: false }), {
    id: 'default',
    forwarders: [],
  });
  await yard.message(byHand!.id);
  expect(await yard.text('/all')).toMatch(/<li class="outbound".*?<i>To<\/i> <bdi>zoe@example.net.*?in Sent folder/s);
});
