import { createHmac, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { Webhook } from 'standardwebhooks';
import { expect, onTestFinished, test } from 'vitest';
import { webhookPayload } from '../../src/http/api/webhooks.js';
import { ConfigError, defineRoutes, webhook } from '../../src/index.js';
import { createTestYard } from '../../src/testing.js';
import { startTestDaemon } from '../support/daemon.js';
import { letter } from '../support/letters.js';
import { freePort } from '../support/ports.js';

const key = randomBytes(32);
const secret = `whsec_${key.toString('base64')}`;

/** An application that keeps the requests it gets. */
async function startApp(answer = (response: ServerResponse, _request: IncomingMessage): unknown => response.end()) {
  const requests: { url?: string; headers: Record<string, any>; body: string; isClosed: boolean }[] = [];
  const server = createServer(async (request, response) => {
    // A webhook that is out of time may hang up in mid-request.
    const body = await text(request).catch(() => '');
    const seen = { url: request.url, headers: request.headers, body, isClosed: false };
    request.socket.setMaxListeners(0).once('close', () => Object.assign(seen, { isClosed: true }));
    requests.push(seen);
    answer(response, request);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { host, url: `http://${host}/mail`, requests };
}

const routesTo = (...args: Parameters<typeof webhook>) => defineRoutes((on) => on.default().handle(webhook(...args)));

async function deliverTo(...args: Parameters<typeof webhook>) {
  return (await createTestYard({ routes: routesTo(...args) })).receive({ text: 'Grüße 👋' });
}

test('it posts the message, params, captures and thread', async () => {
  const app = await startApp();
  const yard = await createTestYard({
    routes: defineRoutes((on) =>
      on
        .reply('ticket')
        .from('%user%@')
        .subject(/#(\d+)/)
        .handle(webhook(app.url)),
    ),
  });
  const mail = await yard.send({
    to: 'ann@example.org',
    subject: '#7',
    text: 'Hi',
    thread: { name: 'ticket', data: 7 },
  });
  const content = randomBytes(300);
  const { state } = await yard.replyTo(mail, { text: 'Grüße 👋', attachments: [{ filename: 'a.bin', content }] });
  expect(state).toBe('handled');

  const { headers, body } = app.requests[0]!;
  const payload = JSON.parse(body);
  expect(payload).toMatchObject({
    id: headers['webhook-id'],
    attempt: 1,
    message: { replyText: 'Grüße 👋', attachments: [{ filename: 'a.bin', content: content.toString('base64') }] },
    params: { user: 'ann' },
    captures: ['7'],
    thread: { name: 'ticket', data: 7, recipient: 'ann@example.org', senderMatches: true },
  });
  expect(webhookPayload.parse(payload)).toEqual(payload);
  expect(headers['content-type']).toBe('application/json');
  expect(headers).not.toHaveProperty('webhook-signature');
});

test('the signature is the HMAC of id, timestamp and body', async () => {
  const app = await startApp();
  await deliverTo(new URL(app.url), { secret });
  const { headers, body } = app.requests[0]!;
  const signed = `${headers['webhook-id']}.${headers['webhook-timestamp']}.${body}`;
  expect(headers['webhook-signature']).toBe(`v1,${createHmac('sha256', key).update(signed).digest('base64')}`);
});

test.each([
  ['a whsec_ secret', secret, new Webhook(secret)],
  ['any text, as raw', 'open sesame!', new Webhook('open sesame!', { format: 'raw' })],
  ['any text, put into base64', 'żółć', new Webhook(Buffer.from('żółć').toString('base64'))],
  ['hex, as it is', key.toString('hex'), new Webhook(key.toString('hex'))],
  ['hex, as raw', key.toString('hex'), new Webhook(key.toString('hex'), { format: 'raw' })],
])('the official library verifies %s', async (_, secret, verifier) => {
  const app = await startApp();
  await deliverTo(app.url, { secret });
  const { headers, body } = app.requests[0]!;
  expect(verifier.verify(body, headers)).toMatchObject({ attempt: 1 });
  expect(() => verifier.verify(`${body} `, headers)).toThrow('No matching signature');
});

test('any answer but 2xx is retried under the same id, and no redirect is followed', async () => {
  const statuses = [500, 404, 302, 307, 204];
  const app = await startApp((response) => response.writeHead(statuses.shift()!, { location: '/elsewhere' }).end());
  const { receive } = await startTestDaemon({ routes: routesTo(app.url, { secret }) });
  const { id, state, history } = await receive(letter());

  expect(state).toBe('handled');
  expect(app.requests.map(({ url, headers, body }) => [url, headers['webhook-id'], JSON.parse(body).attempt])).toEqual(
    [1, 2, 3, 4, 5].map((attempt) => ['/mail', id, attempt]),
  );
  expect(JSON.stringify(history)).toContain('answered 302. Redirects are not followed');
});

test('it hangs up at its own timeout, and at the handler timeout', async () => {
  const app = await startApp(() => {});
  expect((await deliverTo(app.url, { timeout: '50ms' })).reason).toContain('gave no answer in 50 ms');

  const yard = await createTestYard({ routes: routesTo(app.url, { timeout: '1h' }), handlers: { timeout: '2s' } });
  expect((await yard.receive({ text: 'Late' })).reason).toContain('handlers.timeout');
  await expect.poll(() => app.requests.find(({ body }) => body.includes('Late'))?.isClosed).toBe(true);
});

test('a 2xx counts though its body never ends', async () => {
  const app = await startApp((response) => response.write('…'));
  expect((await deliverTo(app.url)).state).toBe('handled');
});

test("a URL's credentials and query reach the application, and no log or record", async () => {
  const app = await startApp((response, { url }) => response.writeHead(404).end(`Cannot POST ${url}`));
  const hook = (host: string) => webhook(`http://ann:hush%40@${host}/hush?key=hush`, { secret: 'hush-hush' });
  const closed = `127.0.0.1:${await freePort()}`;
  const { receive, deliver, store, logs } = await startTestDaemon({
    handlers: { attempts: 2 },
    routes: defineRoutes((on) => {
      on.to('support@').handle(hook(app.host));
      on.default().handle(hook(closed));
    }),
  });
  const unreached = await deliver(letter({ To: 'sales@example.com' }));
  await expect.poll(() => store.messages.get(unreached)).toHaveProperty('reason', expect.any(String));
  const records = [await receive(letter()), (await store.messages.get(unreached))!];

  expect(app.requests[0]).toMatchObject({
    url: '/hush?key=hush',
    headers: { authorization: `Basic ${btoa('ann:hush@')}` },
  });
  expect(records.map(({ reason }) => reason)).toEqual([
    `The webhook at http://${app.host} answered 404.`,
    `The webhook at http://${closed} cannot be reached: connect ECONNREFUSED ${closed}`,
  ]);
  expect(JSON.stringify([records, logs])).not.toContain('hush');
});

test.each([
  [undefined, {}, 'url: is missing'],
  ['app.example/mail?key=hush', {}, 'url: write a URL'],
  ['ftp://ann:hush@app.example/', {}, 'url: write a URL'],
  ['https://app.example/', { secret: undefined }, 'secret: is missing'],
  ['https://app.example/', { secret: '' }, 'secret: is empty'],
  ['https://app.example/', { secret: 'whsec_' }, 'secret: must go on in base64'],
  ['https://app.example/', { secret: 'whsec_hush!' }, 'secret: must go on in base64'],
  ['https://app.example/', { timeout: '30' }, 'timeout: write a duration'],
  ['https://app.example/', { secrte: 'hush' }, "Did you mean 'secret'?"],
  ['https://app.example/', 'hush', 'give the options as'],
])('%s with %o is refused when the routes load', (url, options: any, problem) => {
  const load = () => routesTo(url, options);
  expect(load).toThrow(ConfigError);
  expect(load).toThrow(problem);
  expect(load).not.toThrow('hush');
});

test.each([429, 503])(
  'after %i with Retry-After, nothing is posted until then, and no try is used up',
  async (status) => {
    const times: number[] = [];
    const app = await startApp((response) =>
      times.push(Date.now()) === 1 ? response.writeHead(status, { 'retry-after': '1' }).end() : response.end(),
    );
    const { deliver, message, store } = await startTestDaemon({ routes: routesTo(app.url), handlers: { attempts: 1 } });
    const first = await deliver(letter());
    await expect.poll(() => store.messages.get(first)).toMatchObject({ attempts: 1 });
    const records = await Promise.all([first, await deliver(letter())].map(message));
    expect(records).toMatchObject([{ state: 'handled' }, { state: 'handled', attempts: 0 }]);
    expect(Math.min(...times.slice(1)) - times[0]!).toBeGreaterThanOrEqual(1000);
  },
);

test('an application that is down loses nothing, and has all its tries when it is back', async () => {
  const port = await freePort();
  const routes = routesTo(`http://127.0.0.1:${port}/`);
  const { deliver, message, store } = await startTestDaemon({ routes, handlers: { attempts: 2, backoff: '2ms' } });
  const id = await deliver(letter());
  await expect.poll(async () => (await store.messages.get(id))!.attempts).toBeGreaterThan(3);
  const statuses = [500, 200];
  const app = createServer((_, response) => response.writeHead(statuses.shift()!).end()).listen(port, '127.0.0.1');
  onTestFinished(() => app.close().closeAllConnections());
  expect(await message(id)).toMatchObject({ state: 'handled' });
});

test('by default, the tries of a webhook that keeps failing outlast a night', async () => {
  const app = await startApp((response) => response.writeHead(500).end());
  const { deliver, store } = await startTestDaemon({ routes: routesTo(app.url), handlers: { backoff: '1s' } });
  const id = await deliver(letter());
  let span = 0;
  for (let attempts = 1; span < 16 * 3_600_000; attempts++) {
    await expect.poll(() => store.messages.get(id)).toMatchObject({ state: 'queued', attempts });
    const record = (await store.messages.get(id))!;
    span += record.nextAttemptAt! - record.updatedAt;
    await store.messages.queue.handOff([record]);
  }
});

test('a conversation waits for a request that has timed out, until the application ends it', async () => {
  const responses: ServerResponse[] = [];
  const app = await startApp((response) => responses.push(response) > 1 && response.end());
  const { deliver, message, store } = await startTestDaemon({ routes: routesTo(app.url, { timeout: '300ms' }) });
  const id = await deliver(letter());
  await expect.poll(() => store.lines.overruns()).toEqual([id]);
  expect(app.requests).toMatchObject([{ isClosed: false }]);
  responses[0]!.end();
  expect(await message(id)).toMatchObject({ state: 'handled', attempts: 1 });
});
