import { pino } from 'pino';
import { expect, onTestFinished, test, vi } from 'vitest';
import { defineRoutes } from '../../../src/routing/routes.js';
import { prune } from '../../../src/store/maintenance.js';
import { openStore } from '../../store/stores.js';
import { gate } from '../../support/gate.js';
import { letter } from '../../support/letters.js';
import { first, inAnHour, question, startDesk } from './setup.js';

const drafting = (mail: object = {}) =>
  defineRoutes((on) => on.default().handle(({ reply }) => reply({ text: 'It is late.', draft: true, ...mail })));

test.each([undefined, { type: 'files' } as const])(
  'a draft goes only when the version that was seen is approved, and keeps its files (bodies: %j)',
  async (bodies) => {
    const attachments = [
      { filename: 'Köln.ics', contentType: 'text/calendar; method=REQUEST', content: 'BEGIN:VCALENDAR' },
      { filename: 'logo.png', cid: 'logo', content: Buffer.from([1, 2, 3]) },
    ];
    const desk = await startDesk({ bodies, routes: drafting({ html: '<img src="cid:logo">Late', attachments }) });
    const [id] = (await desk.receive(question())).mail;
    expect((await desk.get('/mail?state=draft')).body.records).toMatchObject([{ id, state: 'draft', version: 1 }]);
    expect((await desk.post(`/mail/${id}/retry`)).status).toBe(409);
    expect(await desk.store.mail.retryAll('draft')).toBe(0);
    expect((await desk.post(`/mail/${id}/approve`, {})).body).toMatchObject({ field: 'version' });

    const edit = await desk.call('PATCH', `/mail/${id}`, { version: 1, html: '<img src="cid:logo">Später' });
    expect(edit.body).toMatchObject({ state: 'draft', version: 2 });
    expect((await desk.get(`/mail/${id}`)).body.message).toMatchObject({
      text: expect.stringContaining('Später'),
      attachments: [{ filename: 'logo.png' }, { filename: 'Köln.ics' }],
    });
    expect(await desk.post(`/mail/${id}/approve`, { version: 1 })).toMatchObject({ status: 409 });
    expect(desk.relay.received).toEqual([]);

    const approval = { version: 2, subject: 'Grüße\r\nBcc: eve@example.net', text: 'Morgen' };
    const answers = await Promise.all([1, 2].map(() => desk.post(`/mail/${id}/approve`, approval)));
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 409]);
    expect(await desk.mail(id!)).toMatchObject({ state: 'sent', subject: 'Grüße Bcc: eve@example.net' });
    const [sent, ...others] = await desk.sent();
    expect(others).toEqual([]);
    expect(sent).toMatchObject({ subject: 'Grüße Bcc: eve@example.net', inReplyTo: first, html: undefined });
    expect(sent!.text.trim()).toBe('Morgen');
    expect(sent!.attachments.map(({ filename, content }) => `${filename} ${content}`)).toEqual([
      'logo.png \x01\x02\x03',
      'Köln.ics BEGIN:VCALENDAR',
    ]);
    expect(String(sent!.raw)).toContain('method=REQUEST');
    expect((await desk.get('/mail?q=morgen')).body.records).toHaveLength(1);
    expect((await desk.post(`/mail/${id}/cancel`)).status).toBe(409);
  },
);

test('a draft gets its Date, its thread and its place in the limits when it is released', async () => {
  const routes = defineRoutes((on) => {
    on.reply('ticket').handle(() => {});
    on.default().handle(({ reply }) => reply({ text: 'Hi', draft: true, thread: { name: 'ticket', expires: '1h' } }));
  });
  const desk = await startDesk({ routes, sending: { repliesPerHour: 1 } });
  const [one, two] = [await desk.receive(letter()), await desk.receive(letter())];
  const draft = (await desk.store.mail.get(one.mail[0]!))!;
  expect(one.threadId).toBeUndefined();
  expect(await desk.store.of().threads.findToken(draft.token!)).toBeUndefined();

  const later = Date.now() + 7_200_000;
  const clock = vi.spyOn(Date, 'now').mockReturnValue(later);
  onTestFinished(() => clock.mockRestore());
  await desk.daemon.approve(draft.id);
  clock.mockRestore();
  await desk.mail(draft.id);
  const [sent] = await desk.sent();
  expect(sent!.date!.getTime()).toBe(later - (later % 1000));
  expect((await desk.store.of().threads.findToken(draft.token!))!.expiresAt).toBe(later + 3_600_000);
  expect((await desk.store.messages.get(one.id))!.threadId).toBe(draft.threadId);
  expect(await desk.receive(letter({ To: sent!.replyTo[0]!.address }))).toMatchObject({ threadId: draft.threadId });
  expect(await desk.daemon.approve(two.mail[0]!)).toMatchObject({ suppressed: expect.stringContaining('limit of 1') });
});

test('no change leaves a draft blank, though a file or an image is enough', async () => {
  const desk = await startDesk({ routes: drafting() });
  const [id] = (await desk.receive(question())).mail;
  for (const blank of [{ text: '' }, { text: ' \n\u200b', html: '' }, { html: '<p>&nbsp;</p>' }]) {
    const refusal = { status: 400, body: { field: Object.keys(blank)[0] } };
    expect(await desk.post(`/mail/${id}/approve`, { version: 1, ...blank })).toMatchObject(refusal);
    expect(await desk.call('PATCH', `/mail/${id}`, { version: 1, ...blank })).toMatchObject(refusal);
  }
  await desk.daemon.approve(id!, { html: '<img src="https://example.com/map.png">' });
  const attachments = [{ filename: 'map.pdf', content: 'x' }];
  const withFile = await desk.daemon.send({ to: 'bo@example.org', text: 'Hi', attachments, draft: true });
  await desk.daemon.approve(withFile.id, { text: '' });
  await expect.poll(() => desk.relay.received).toHaveLength(2);
});

test('a draft is never pruned, and one that a guard has suppressed is not retried into sending', async () => {
  const desk = await startDesk({ routes: drafting() });
  const [id] = (await desk.receive(letter())).mail;
  const [toRobot] = (await desk.receive(letter({ 'List-Id': '<news.example.org>', Precedence: 'bulk' }))).mail;
  expect(await desk.stateOf(toRobot!)).toBe('suppressed');
  expect((await desk.post(`/mail/${toRobot}/retry`)).body.error).toContain('has not been approved');

  const { store } = await openStore({
    address: desk.settings.address,
    dataDir: desk.settings.dataDir,
    retention: { age: '1ms' },
  });
  await expect.poll(() => prune(store, pino({ enabled: false })).then(() => desk.stateOf(toRobot!))).toBeUndefined();
  await desk.daemon.approve(id!);
  await expect.poll(() => desk.relay.received).toHaveLength(1);
});

test("a handler's mail has the same id on every attempt, and its decisions count only when it returns", async () => {
  const [ids, answers]: [string[], boolean[]] = [[], []];
  const routes = defineRoutes((on) => {
    on.subject('ok').handle(async ({ approve, attempt }) => {
      answers.push(await approve(ids[0]!, { text: `Attempt ${attempt}` }));
      if (attempt === 1) throw new Error('Not yet');
    });
    on.default().handle(({ reply, send, cancel, attempt }) => {
      ids.push(reply({ text: 'Hi', draft: true }).id);
      void cancel(send({ to: 'bo@example.org', text: 'Never' }).id);
      if (attempt === 1) throw new Error('Not yet');
    });
  });
  const desk = await startDesk({ routes });
  const { mail } = await desk.receive(letter());
  expect([...mail, ...mail]).toEqual(ids);
  await desk.receive(letter({ Subject: 'ok' }));
  await desk.mail(ids[0]!);
  const late = await desk.receive(letter({ Subject: 'ok' }));
  expect(answers).toEqual([true, true, false, false]);
  expect(late).toMatchObject({ state: 'handled' });
  expect(late.history).toContainEqual(
    expect.objectContaining({ event: 'not approved', detail: expect.stringContaining('it is sent') }),
  );
  expect((await desk.sent()).map(({ text }) => text.trim())).toEqual(['Attempt 2']);
});

test('mail is cancelled only while no relay can have it, and on.delivery hears of that only when it asks', async () => {
  const [reached, relayGoesOn] = [gate(), gate()];
  const heard: string[] = [];
  const routes = defineRoutes((on) => {
    on.delivery().handle(({ delivery }) => heard.push(`any ${delivery.state}`));
    on.delivery('cancelled').handle(({ delivery }) => heard.push(`${delivery.reason}`));
  });
  const desk = await startDesk({ routes }, { onData: () => reached.open() ?? relayGoesOn.passed });
  const later = await desk.daemon.send({ to: 'ann@example.org', text: 'Later', sendAt: inAnHour() });
  expect((await desk.post(`/mail/${later.id}/cancel`)).body).toMatchObject({ state: 'cancelled' });
  expect((await desk.post(`/mail/${later.id}/retry`)).status).toBe(409);
  expect((await desk.post('/mail/abc/cancel')).status).toBe(404);

  const now = await desk.daemon.send({ to: 'ann@example.org', text: 'Now' });
  await reached.passed;
  expect((await desk.post(`/mail/${now.id}/cancel`)).body.error).toContain('being sent');
  relayGoesOn.open();
  await expect.poll(() => heard.toSorted()).toEqual(['It was cancelled by http.token.', 'any sent']);
});

test('mail that a worker had in hand when it died is neither cancelled nor sent after an answer', async () => {
  const desk = await startDesk({ routes: defineRoutes((on) => on.default().handle(() => {})), transport: undefined });
  const { id: cause } = await desk.receive(question());
  const { id } = await desk.daemon.reply(cause, { text: 'Still there?', unlessAnswered: true });
  await expect.poll(desk.reviewed).toBe(true);
  expect((await desk.store.outboxOf().claim({ count: 1, bytes: 1e6, isIdle: true })).claims).toHaveLength(1);
  const { client } = desk.store.connection;
  await client.zadd(desk.store.connection.key('outbox:default:claims'), 0, id);
  await desk.receive(letter({ 'In-Reply-To': first }));
  await expect(desk.daemon.cancel(id)).rejects.toThrow('cannot be cancelled');
  expect(await desk.mail(id)).toMatchObject({ state: 'failed', reason: expect.stringContaining('may have delivered') });
});
