import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { deliveryPayload, webhookPayload } from '../../src/http/api/webhooks.js';
import { defineRoutes, webhook } from '../../src/index.js';
import { writeLetter } from '../../src/sources/simulate.js';
import { createTestYard } from '../../src/testing.js';
import { startApi } from '../http/api/client.js';
import { letter } from '../support/letters.js';
import { bounceOf } from '../support/reports.js';

/** An application that answers with what `answer` gives: text as it is, and anything else as JSON. */
async function startApp(answer: (payload: any) => unknown, type = 'application/json') {
  const payloads: any[] = [];
  const server = createServer(async (request, response) => {
    const payload = await json(request);
    payloads.push(payload);
    const body = answer(payload);
    response.setHeader('content-type', type).end(typeof body === 'string' ? body : JSON.stringify(body));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`, payloads };
}

async function answering(body: unknown, type?: string, respond = true) {
  const { url } = await startApp(() => body, type);
  const routes = defineRoutes((on) => on.default().handle(webhook(url, { respond })));
  return (await createTestYard({ routes })).receive(letter());
}

test('an answer replies, sends and forwards, but only with respond: true', async () => {
  const body = {
    reply: { text: 'Grüße', cc: null, attachments: [{ filename: 'a.txt', content: 'aGk=' }] },
    send: [{ to: 'bo@example.net' }, { to: 'kim@example.net', attachments: null }],
    forward: { to: 'team@example.net', text: 'FYI' },
  };
  const { sent } = await answering(body, 'text/html');
  expect(sent.map(({ to }) => to[0]?.address.split('@')[0])).toEqual(['ann', 'bo', 'kim', 'team']);
  expect(sent[0]).toMatchObject({
    subject: 'Re: Help',
    replyText: 'Grüße',
    attachments: [{ content: Buffer.from('hi') }],
  });
  expect(await answering(body, undefined, false)).toMatchObject({ state: 'handled', sent: [] });
});

test.each([[''], ['null'], ['[]'], ['\ufeff{"reply":null}'], ['OK', 'text/plain']])(
  '%j asks for no mail',
  async (body, type?) => {
    expect(await answering(body, type)).toMatchObject({ state: 'handled', sent: [] });
  },
);

test.each<[unknown, string]>([
  [{ reply: { text: 'Hi' }, send: [{ to: 'bo@example.net' }, { to: 'nobody' }] }, 'send.1.to: write an address'],
  [{ replly: { text: 'Hi' } }, "replly: is not a known key. Did you mean 'reply'?"],
  [{ reply: 'Hi' }, 'reply: must be an object'],
  [{ reply: { attachments: [{ content: 'not base64!' }] } }, 'reply.attachments.0.content: '],
  [{ forward: { text: 'FYI' } }, 'forward.to: is missing'],
  [{ approve: 'abc' }, 'approve: give an object such as {"id"'],
  [{ approve: { id: 'abc', version: '1' } }, 'approve.version: must be a number'],
  [[{ text: 'Hi' }], 'one JSON object'],
  ['Warning: deprecated\n{"reply":{}}', 'not valid JSON'],
])('the answer %j fails the attempt, and sends nothing', async (body, reason) => {
  expect(await answering(body)).toMatchObject({ state: 'failed', reason: expect.stringContaining(reason), sent: [] });
});

test('an answer whose approval is refused does nothing, even if the draft is withdrawn just before the commit', async () => {
  const app = await startApp(({ message }) => ({ approve: { id: message.text.trim() }, reply: { text: 'Approved!' } }));
  const post = webhook(app.url, { respond: true });
  const routes = defineRoutes((on) => {
    on.subject('Late').handle((context) => post(context).then(() => api.daemon.cancel(context.message.text.trim())));
    on.default().handle(post);
  });
  const api = await startApi({ routes });
  async function approving(subject: string, before?: (id: string) => Promise<unknown>) {
    const { id } = await api.daemon.send({ to: 'bo@example.net', text: 'Hi', draft: true });
    await before?.(id);
    return api.receive(letter({ Subject: subject }, id));
  }
  const refused = { state: 'failed', mail: [], attempts: 1, reason: expect.stringContaining('it is cancelled') };
  expect(await approving('Early', (id) => api.daemon.cancel(id))).toMatchObject(refused);
  expect(await approving('Late')).toMatchObject(refused);
  expect(await approving('In time')).toMatchObject({ state: 'handled', mail: { length: 1 } });
  expect(await api.store.mail.count('draft')).toBe(0);
});

test('a wrong answer is retried, and attachments come as links or go back to the API as they came', async () => {
  const linked = await startApp(({ attempt }) => ({ reply: attempt === 1 ? { txet: 'Hi' } : { text: 'Hi' } }));
  const whole = await startApp(() => '');
  const routes = defineRoutes((on) => {
    on.subject('Links').handle(webhook(linked.url, { respond: true, attachments: 'links' }));
    on.default().handle(webhook(whole.url));
  });
  const api = await startApi({ routes });
  const content = Buffer.from([0, 255, 13, 10]);
  const attachments = [
    { filename: 'logo.png', cid: 'logo', content },
    { filename: 'ż.bin', content },
  ];
  const mail = { from: 'ann@example.org', to: 'support@example.com', html: '<img src="cid:logo">', attachments };

  const record = await api.receive((await writeLetter({ ...mail, subject: 'Links' })).raw);
  expect(record).toMatchObject({ state: 'handled', mail: { length: 1 } });
  expect(webhookPayload.parse(linked.payloads[1])).toEqual(linked.payloads[1]);
  const link = linked.payloads[1].message.attachments[1];
  expect(link).not.toHaveProperty('content');
  expect((await api.get(link.path.replace('/api', ''))).bytes).toEqual(content);

  await api.receive((await writeLetter(mail)).raw);
  const { message } = whole.payloads[0];
  const { body } = await api.post('/send', {
    to: 'bo@example.net',
    html: message.html,
    attachments: message.attachments,
  });
  expect((await api.get(`/mail/${body.id}`)).body.message.attachments).toEqual(message.attachments);
});

test('a delivery is posted, and its answer may send but not reply', async () => {
  const app = await startApp(({ delivery }) => ({
    [delivery.state === 'bounced' ? 'send' : 'reply']: { to: 'team@example.net' },
  }));
  const routes = defineRoutes((on) => on.delivery(['bounced', 'failed']).handle(webhook(app.url, { respond: true })));
  const yard = await createTestYard({ routes });
  const mail = await yard.send({ to: ['ann@example.org', 'bo@example.org'], thread: { id: 'seven', name: 'ticket' } });
  await yard.receive(bounceOf(mail.raw, 'bo@example.org'));

  expect(yard.deliveries).toMatchObject([{ state: 'handled', sent: [{ to: [{ address: 'team@example.net' }] }] }]);
  expect(deliveryPayload.parse(app.payloads[0])).toEqual(app.payloads[0]);
  expect(app.payloads[0].delivery).toMatchObject({
    threadId: 'seven',
    recipients: [{ state: 'sent' }, { state: 'bounced' }],
  });
  expect((await yard.delivery(mail, 'failed', '550 No'))?.reason).toContain('reply: needs a message');
  expect(await yard.delivery(yard.deliveries[0]?.sent[0], 'failed')).toBeUndefined();
});
