import { createTestYard } from 'mailyard/testing';
import { expect, test } from 'vitest';
import routes from '../../examples/assistant/config/routes.js';

async function ask() {
  const yard = await createTestYard({ address: 'support@acme.example', routes });
  const received = await yard.receive({ from: 'Ann <ann@example.org>', subject: 'Refund', text: 'ok\nRefund me.' });
  return { yard, ...received, request: received.sent[0]! };
}
const lines = (mail) => mail.map(({ to, text }) => `${to[0].address}: ${text.trim()}`);

test.each([
  ['OK!', [expect.stringMatching(/^ann@example.org: Hello Ann,/)]],
  ['Send: Sorry, no refund.', ['ann@example.org: Sorry, no refund.']],
  ['no', []],
  ['ok, but wait for Cy', [expect.stringMatching(/^bo@acme.example: Nothing was done/)]],
])('the colleague answers %j', async (text, expected) => {
  const { yard, sent, waiting, request } = await ask();
  expect([lines(sent), waiting]).toMatchObject([
    [expect.stringMatching(/^bo@acme.example: Answer "ok"/)],
    [{ draft: true }],
  ]);
  expect(lines((await yard.replyTo(request, { text })).sent)).toEqual(expected);
});

test('the customer cannot approve, and her next message withdraws the draft', async () => {
  const { yard, id, request } = await ask();
  expect((await yard.followUp(id, { text: 'ok' })).cancelled).toHaveLength(1);
  expect(lines((await yard.replyTo(request, { text: 'ok' })).sent)).toEqual([
    expect.stringContaining('withdrawn meanwhile'),
  ]);
  expect(lines((await yard.replyTo(request, { from: 'ann@example.org', text: 'ok' })).sent)).not.toContainEqual(
    expect.stringMatching(/^ann@/),
  );
});
