import { expect, test } from 'vitest';
import { relayAt, startTestDaemon } from '../support/daemon.js';
import { letter } from '../support/letters.js';
import { bounceOf, complaintAbout } from '../support/reports.js';
import { startSmtp } from '../support/smtp.js';

async function afterSending(config = {}) {
  const yard = await startTestDaemon(config);
  const { id } = await yard.daemon.send({ to: 'ann@example.org', text: 'Hi' });
  await yard.mail(id);
  const outcome = async (report: string) => {
    await yard.receive(report);
    return [(await yard.mail(id)).state, (await yard.store.of().suppressions.list()).map(({ address }) => address)];
  };
  return { ...yard, raw: (await yard.store.mail.raw(id))!, outcome };
}

test('a bounce for a bad address marks the mail, and later mail to it is suppressed until it is removed', async () => {
  const yard = await afterSending();
  expect(await yard.outcome(bounceOf(yard.raw, 'Ann@example.org'))).toEqual(['bounced', ['ann@example.org']]);

  const later = await yard.daemon.send({ to: 'ANN@example.org', text: 'Again' });
  expect(await yard.mail(later.id)).toMatchObject({
    state: 'suppressed',
    reason: expect.stringContaining('suppression list'),
  });

  await yard.store.of().suppressions.remove('ann@example.org');
  await yard.store.mail.retry(later.id);
  expect((await yard.mail(later.id)).state).toBe('sent');
});

test('a delay changes nothing, a full mailbox suppresses nobody, and a complaint does', async () => {
  const yard = await afterSending();
  expect(await yard.outcome(bounceOf(yard.raw, 'ann@example.org', '4.4.1'))).toEqual(['sent', []]);
  expect(await yard.outcome(bounceOf(yard.raw, 'ann@example.org', '5.2.2'))).toEqual(['bounced', []]);
  expect(await yard.outcome(complaintAbout(yard.raw))).toEqual(['bounced', ['ann@example.org']]);
});

test('a forged report suppresses nobody', async () => {
  const yard = await afterSending();
  const madeUp = letter({
    From: 'postoffice@example.com',
    To: 'ann@example.org',
    'Message-ID': `<${'0'.repeat(32)}@example.com>`,
  });
  for (const report of [
    bounceOf(madeUp, 'ann@example.org'),
    complaintAbout(madeUp),
    bounceOf(yard.raw, 'kim@example.org'),
  ]) {
    expect(await yard.outcome(report)).toEqual(['sent', []]);
  }
});

test.each([
  [
    'SES',
    '250 Ok 0100018f2a3b4c5d-11112222-3333-4444-5555-666677778888-000000',
    '<0100018f2a3b4c5d-11112222-3333-4444-5555-666677778888-000000@relay.example>',
  ],
  [
    'Outlook',
    '250 2.0.0 OK <AM0PR01MB1234ABCDEF0123456789@relay.example> [Hostname=relay.example]',
    '<AM0PR01MB1234ABCDEF0123456789@relay.example>',
  ],
])('a bounce finds its mail by the Message-ID that %s gave it', async (_, answer, messageId) => {
  const relay = await startSmtp({ onData: () => answer });
  const yard = await afterSending({ transport: relayAt(relay) });
  expect(await yard.outcome(bounceOf(letter({ 'Message-ID': messageId }), 'ann@example.org'))).toEqual([
    'bounced',
    ['ann@example.org'],
  ]);
  await relay.stop();
});

test('a report suppresses nobody whom another recipient could speak for', async () => {
  const { daemon, store, mail, receive } = await startTestDaemon();
  const forge = async ({ id }: { id: string }) =>
    receive(bounceOf((await store.mail.raw((await mail(id)).id))!, 'ann@example.org'));
  await forge(await daemon.send({ to: ['eve@example.net', 'ann@example.org'], text: 'Hi' }));

  // Eve's notification names Ann's as its parent.
  const thread = { id: 'lunch', name: 'discussion' };
  const toAnn = await daemon.send({ to: 'ann@example.org', text: 'Hi', thread });
  await daemon.send({ to: 'eve@example.net', text: 'Hi', thread });
  await forge(toAnn);

  const answered = await daemon.send({ to: 'ann@example.org', text: 'Hi' });
  await receive(letter({ Cc: 'eve@example.net', 'In-Reply-To': answered.messageId }));
  await forge(answered);
  expect(await store.of().suppressions.list()).toEqual([]);

  await forge(await daemon.send({ to: 'ann@example.org', text: 'Hi' }));
  expect(await store.of().suppressions.list()).toMatchObject([{ address: 'ann@example.org' }]);
});
