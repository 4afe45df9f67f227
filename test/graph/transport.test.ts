import { randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { configuredAccounts } from '../../src/accounts/configured.js';
import { resolveSettings } from '../../src/daemon/config/resolve.js';
import { decodeMessage } from '../../src/message/decode.js';
import { compose } from '../../src/outbound/compose/index.js';
import { requestMail } from '../../src/outbound/compose/requests.js';
import type { Mail } from '../../src/routing/mail.js';
import type { Fault } from '../support/graph/index.js';
import { header } from '../support/graph/mime.js';
import { lastSent, reached, readings, setUp, silent } from './setup.js';

const settings = resolveSettings({ address: 'postoffice@example.com' });

/** The mail as the worker hands it over: for all its recipients, or only for `to`. */
async function transmission(mail: Partial<Mail> = {}, to?: string[]) {
  const draft = requestMail({ to: 'ann@example.org', subject: 'Hello', text: 'Hello.', ...mail } as Mail);
  const { record, raw } = await compose(draft, { settings, threadsOf() {} } as any, configuredAccounts(settings)[0]!);
  return { from: record.from, to: to ?? record.to, raw, log: silent };
}

const file = (size: number, filename = 'data.bin') => ({ filename, content: randomBytes(size) });
const everyone = {
  to: ['"Lee, Ann" <ann@example.org>', 'Jürgen <jo@bücher.example>'],
  cc: 'cy@example.org',
  bcc: 'di@example.org',
};

describe.each(readings)('with the %s habits', (_name, habits) => {
  test('everyone gets the mail, and Bcc stays hidden', async () => {
    const { box, transport } = await setUp(habits);
    await (await transport()).send(await transmission(everyone));
    expect(reached(box)).toEqual(['ann@example.org', 'jo@xn--bcher-kva.example', 'cy@example.org', 'di@example.org']);
    expect([box.sent.length, box.list('drafts')]).toEqual([habits.readsBcc ? 1 : 2, []]);
    expect((await decodeMessage(box.sent[0]!.raw)).to.map(({ name }) => name)).toEqual(['Lee, Ann', 'Jürgen']);
    expect(box.sent[0]!.raw.includes('di@example.org')).toBe(false);
  });

  test.each([
    [['cy@example.org']],
    [['di@example.org']],
    [['staging@example.com']],
    [['ann@example.org', 'staging@example.com']],
  ])('mail for %j alone reaches nobody else', async (to) => {
    const { box, transport } = await setUp(habits);
    await (await transport()).send(await transmission(everyone, to));
    expect(reached(box)).toEqual(to);
  });

  test('large mail arrives whole, with files of each kind and of the sizes around the limits', async () => {
    const { graph, box, transport } = await setUp(habits);
    const attachments = [
      { ...file(500, 'logo.png'), cid: 'logo' },
      file(2_950_000, 'Übersicht "1".pdf'),
      file(3_100_000),
      file(6_000_000, 'long name '.repeat(12).concat('.zip')),
      { filename: 'old.eml', contentType: 'message/rfc822', content: Buffer.from('Subject: old\r\n\r\nText.\r\n') },
    ];
    const mail = { ...everyone, text: 'Grüße\n', html: '<img src="cid:logo">', attachments };
    await (await transport()).send(await transmission(mail));
    const got = await lastSent(box);
    expect([got.text.trim(), got.html, got.warnings, got.attachments[0]!.inline]).toEqual([
      'Grüße',
      mail.html,
      [],
      true,
    ]);
    expect(got.attachments.map(({ content }, index) => content.equals(attachments[index]!.content))).toEqual(
      attachments.map(() => true),
    );
    expect(got.attachments[1]!.filename).toContain('Übersicht');
    expect([reached(box).length, box.list('drafts'), graph.strayTokens]).toEqual([4, [], []]);
  });

  test('large mail that is nothing but a file arrives', async () => {
    const { box, transport } = await setUp(habits);
    const attachments = [file(3_200_000)];
    await (await transport()).send(await transmission({ text: '', attachments }));
    expect((await lastSent(box)).attachments[0]!.content.equals(attachments[0]!.content)).toBe(true);
  });

  test('mail that is too much for one request after all goes by way of a draft', async () => {
    const { box, transport } = await setUp({ ...habits, requestLimit: { ...habits.requestLimit, bytes: 1_500_000 } });
    await (await transport()).send(await transmission({ attachments: [file(600_000), file(600_000)] }));
    expect([box.sent.length, (await lastSent(box)).attachments.length]).toEqual([1, 2]);
  });

  test("mail over the tenant's limit fails, and leaves no draft", async () => {
    const { box, transport } = await setUp({ ...habits, messageLimit: { ...habits.messageLimit, bytes: 2_000_000 } });
    const { refusals } = await (await transport()).send(await transmission({ attachments: [file(2_000_000)] }));
    expect(refusals.get('ann@example.org')).toEqual({
      permanent: true,
      response: expect.stringContaining('SizeExceeded'),
    });
    expect([box.sent, box.list('drafts')]).toEqual([[], []]);
  });

  test('text that is too much for one request fails', async () => {
    const { transport } = await setUp({ ...habits, requestLimit: { ...habits.requestLimit, bytes: 1_100_000 } });
    const { refusals } = await (await transport()).send(await transmission({ text: 'Some words.\n'.repeat(80_000) }));
    expect(refusals.get('ann@example.org')?.permanent).toBe(true);
  });

  test('a full mailbox is a fault of the account', async () => {
    const { box, transport } = await setUp(habits);
    box.isFull = true;
    await expect((await transport()).send(await transmission())).rejects.toMatchObject({ kind: 'account' });
  });

  test('a draft whose answer was lost counts as sent, under the Message-ID that it got', async () => {
    const { graph, box, transport } = await setUp(habits);
    graph.fail(/\/send$/, 'lost answer');
    const { alias } = await (await transport()).send(await transmission({ attachments: [file(1_600_000)] }));
    expect([box.sent.length, box.list('sentitems').length]).toEqual([1, 1]);
    expect(alias).toBe(habits.keepsMessageId ? undefined : header(box.sent[0]!.raw, 'Message-ID'));
  });
});

test.each<[Fault, object]>([
  [
    { status: 429, code: 'ApplicationThrottled', retryAfter: '60' },
    { kind: 'outage', retryAfter: 60_000 },
  ],
  [
    { status: 503, code: 'ServiceUnavailable' },
    { kind: 'outage', isUnanswered: undefined },
  ],
  [
    { status: 403, code: 'ErrorAccessDenied' },
    { kind: 'settings', message: expect.stringContaining('Mail.Send') },
  ],
  [
    { status: 403, code: 'ErrorSendAsDenied' },
    { kind: 'settings', message: expect.stringContaining('Send As') },
  ],
  [{ status: 403, code: 'ErrorAccountSuspend' }, { kind: 'account' }],
  [
    { status: 500, code: 'InternalServerError' },
    { kind: 'unclear', isUnanswered: true },
  ],
])('%j fails no mail, and is not sent again at once', async (fault, expected) => {
  const { graph, transport } = await setUp();
  graph.fail(/sendMail/, fault);
  await expect((await transport()).send(await transmission())).rejects.toMatchObject(expected);
  expect(graph.count(/sendMail/)).toBe(1);
});

const gatewayTimeout: Fault = () => ({ status: 504 });

test.each<[string, Fault]>([
  ['is lost', 'lost answer'],
  ['is 504', gatewayTimeout],
  ['is 503', () => ({ status: 503 })],
  ['is 200', () => ({ status: 200 })],
])('a mail that Sent Items shows counts as sent, though its answer %s', async (_name, fault) => {
  const { graph, box, transport } = await setUp({ sentItemsLag: 1 });
  graph.fail(/sendMail/, fault);
  const { refusals } = await (await transport()).send(await transmission({ to: everyone.to }));
  expect([refusals.size, box.sent.length]).toEqual([0, 1]);
});

test('a mail whose copy reaches Sent Items late is not sent by the next try', async () => {
  const { graph, box, transport } = await setUp({ sentItemsLag: 3 });
  const [sender, mail] = [await transport(), await transmission()];
  graph.fail(/sendMail/, gatewayTimeout);
  await expect(sender.send(mail)).rejects.toMatchObject({ isUnanswered: true });
  const { refusals } = await sender.send({ ...mail, inDoubtSince: Date.now() });
  expect([refusals.size, box.sent.length]).toEqual([0, 1]);
});

test('a 503 leaves a mail in doubt, without using up one of its unanswered tries', async () => {
  const { graph, transport } = await setUp({ sentItemsLag: 99 });
  graph.fail(/sendMail/, () => ({ status: 503 }));
  const sending = (await transport()).send(await transmission({ to: everyone.to }));
  await expect(sending).rejects.toMatchObject({ kind: 'outage', mayHaveSent: true, isUnanswered: undefined });
});

test('a copy that went to others, or went long ago, is no proof that a mail was sent', async () => {
  const { box, transport } = await setUp();
  const [sender, mail] = [await transport(), await transmission({ to: ['a@example.org', 'b@example.org'] })];
  await sender.send({ ...mail, to: ['a@example.org'] });
  await sender.send({ ...mail, inDoubtSince: Date.now() });
  await sender.send({ ...mail, inDoubtSince: Date.now() + 3_600_000 });
  expect(reached(box)).toEqual(['a@example.org', 'b@example.org', 'a@example.org', 'b@example.org']);
});

test('a draft is unanswered when neither its requests nor the mailbox say whether it went', async () => {
  const { graph, transport } = await setUp();
  graph.fail(/\/send$|isDraft/, { status: 500, code: 'InternalServerError' }, 99);
  await expect((await transport()).send(await transmission(everyone))).rejects.toMatchObject({ isUnanswered: true });
});

test('a draft whose answer was lost goes once, also when its copy is slow to reach Sent Items', async () => {
  const { graph, box, transport } = await setUp({ sentItemsLag: 99 });
  graph.fail(/\/send$/, 'lost answer');
  const { refusals } = await (await transport()).send(await transmission(everyone));
  expect([refusals.size, box.sent.length]).toEqual([0, 1]);
});

test('where Bcc is ignored, each gets a copy that names no other, and a fault defers only its recipient', async () => {
  const { graph, box, transport } = await setUp({ readsBcc: false, showsBcc: true });
  const bcc = ['a@example.org', 'b@example.org', 'c@example.org'];
  box.onSent = () => box.sent.length === 1 && graph.fail(/sendMail/, { status: 500, code: 'InternalServerError' });
  const { refusals, unanswered } = await (await transport()).send(await transmission({ bcc }, bcc));
  expect(unanswered).toContain('may have sent');
  expect(box.sent.map(({ raw }) => bcc.filter((address) => raw.includes(address)))).toEqual([[bcc[0]], [bcc[2]]]);
  expect([...refusals]).toMatchObject([[bcc[1], { permanent: false }]]);
});

test('mail with Bcc goes in one request where no draft can be made', async () => {
  const { graph, box, transport } = await setUp();
  graph.fail(/POST messages$/, { status: 404, code: 'ResourceNotFound' });
  await (await transport()).send(await transmission(everyone));
  expect([box.sent.length, reached(box).length]).toEqual([1, 4]);
});

test('mail does not go without a file whose upload Graph has not confirmed', async () => {
  const { graph, box, transport } = await setUp();
  graph.fail(/PUT/, () => ({ status: 200 }), 2);
  await expect((await transport()).send(await transmission({ attachments: [file(3_200_000)] }))).rejects.toThrow(
    'piece',
  );
  expect([box.sent, box.list('drafts')]).toEqual([[], []]);
});

test("Exchange's own rate limit pauses the transport", async () => {
  const sender = await (await setUp({ messagesPerMinute: 1 })).transport();
  await sender.send(await transmission());
  await expect(sender.send(await transmission())).rejects.toMatchObject({ kind: 'outage' });
});

test('a From that the mailbox may not use, and a bad recipient, are faults of that mail', async () => {
  const sender = await (await setUp({ foreignFrom: 'refused' })).transport();
  const permanence = async (mail: Partial<Mail>) =>
    [...(await sender.send(await transmission(mail))).refusals.values()].map(({ permanent }) => permanent);
  expect(await permanence({ from: 'ceo@example.com' })).toEqual([true]);
  expect(await permanence({ to: ['ann@example.org', 'ñu@example.org'] })).toEqual([false, true]);
});

test('a draft that Graph failed to send is removed, and so is one whose upload broke', async () => {
  const { graph, box, transport } = await setUp();
  const sender = await transport();
  graph.fail(/\/send$/, { status: 400, code: 'ErrorUnknown' });
  await expect(sender.send(await transmission(everyone))).rejects.toThrow('ErrorUnknown');
  graph.fail(/PUT/, 'lost answer');
  await expect(sender.send(await transmission({ attachments: [file(3_200_000)] }))).rejects.toMatchObject({
    kind: 'unclear',
  });
  expect([box.sent, box.list('drafts')]).toEqual([[], []]);
});

test('with Mail.Send alone, only mail that needs a draft waits, and check says so', async () => {
  const { graph, box, transport } = await setUp();
  const sender = await transport();
  graph.identity.permissions.delete('Mail.ReadWrite');
  await sender.send(await transmission(everyone));
  await sender.send(await transmission({ attachments: [file(2_000_000)] }));
  const { refusals } = await sender.send(await transmission({ attachments: [file(3_000_000)] }));
  expect(box.sent.map(({ recipients }) => recipients.length)).toEqual([4, 1]);
  expect([...refusals.values()]).toEqual([{ permanent: false, response: expect.stringContaining('Mail.ReadWrite') }]);
  expect((await sender.check()).warning).toContain('Mail.ReadWrite');
  graph.identity.permissions.clear();
  await expect(sender.check()).rejects.toMatchObject({
    kind: 'settings',
    message: expect.stringContaining('Mail.Send'),
  });
});
