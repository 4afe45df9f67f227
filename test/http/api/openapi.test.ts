import { Validator } from '@seriousme/openapi-schema-validator';
import { expect, test } from 'vitest';
import { mailAnswers, messageAnswers, receipt, replyAddress } from '../../../src/http/api/answers.js';
import { conversation } from '../../../src/http/api/threads.js';
import { mailSchema } from '../../../src/outbound/mail.js';
import { defineRoutes } from '../../../src/routing/routes.js';
import { letter } from '../../support/letters.js';
import { hello, startApi } from './client.js';

test('the description is valid OpenAPI 3.1, with every endpoint and every field of Mail', async () => {
  const { body: description } = await (await startApi()).get('/openapi.json');
  const validator = new Validator();
  expect(await validator.validate(description)).toEqual({ valid: true });

  const { paths } = validator.resolveRefs() as any;
  const onRecords = ['messages', 'mail'].flatMap((all) =>
    ['', '/{id}', '/{id}/raw', '/{id}/html', '/{id}/attachments/{index}', '/{id}/retry'].map((end) => all + end),
  );
  const others = [
    'accounts',
    'accounts/{id}',
    'accounts/{id}/connect-link',
    'tokens',
    'tokens/{id}',
    'send',
    'messages/{id}/reply',
    'messages/{id}/forward',
    'messages/{id}/conversation',
    'messages/{id}/mailbox',
    'mail/{id}/approve',
    'mail/{id}/cancel',
    'threads',
    'threads/{id}',
    'suppressions',
    'suppressions/{address}',
    'erase',
  ];
  expect(Object.keys(paths).sort()).toEqual([...others, ...onRecords].map((path) => `/api/${path}`).sort());
  const { properties } = paths['/api/send'].post.requestBody.content['application/json'].schema;
  expect(Object.keys(properties)).toEqual(Object.keys(mailSchema.shape));
  expect(properties.attachments.items.properties.content).toEqual({ type: 'string', contentEncoding: 'base64' });
  expect(properties.sendAt.anyOf).toMatchObject([{ type: 'string', format: 'date-time' }]);
  expect(properties.to.anyOf).toHaveLength(2);
  expect(paths['/api/mail'].get.parameters).toContainEqual(
    expect.objectContaining({ name: 'limit', schema: { type: 'integer', minimum: 1, maximum: 200, default: 50 } }),
  );
});

test('answers hold what is described, and nothing else', async () => {
  const api = await startApi({
    routes: defineRoutes((on) => on.reply('ticket').handle(({ reply }) => reply({ text: 'Noted' }))),
  });
  const attachments = [{ filename: 'a.txt', content: 'aGk=' }];
  const sent = await api.post('/send', { ...hello, attachments, thread: { name: 'ticket' } });
  const thread = await api.post('/threads', { to: 'ann@example.org', name: 'ticket' });
  const { id } = await api.receive(letter({ To: thread.body.replyTo }), { envelope: { from: hello.to, to: [] } });
  await api.receive(letter({ To: thread.body.replyTo, From: 'eve@example.net' }));
  await api.mail(sent.body.id);

  for (const [schema, { body }] of [
    [receipt, sent],
    [replyAddress, thread],
    [messageAnswers.page, await api.get('/messages')],
    [messageAnswers.detail, await api.get(`/messages/${id}`)],
    [conversation, await api.get(`/threads/${thread.body.id}`)],
    [mailAnswers.page, await api.get('/mail')],
    [mailAnswers.detail, await api.get(`/mail/${sent.body.id}`)],
  ] as const) {
    expect(schema.parse(body)).toEqual(body);
  }
});
