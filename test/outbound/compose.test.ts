import { defineRoutes, type Handler, type Mail } from 'mailyard';
import { createTestYard } from 'mailyard/testing';
import { describe, expect, test } from 'vitest';
import { decodeMessage } from '../../src/message/decode.js';
import { letter } from '../support/letters.js';

const yardOf = (handler: Handler<unknown>) =>
  createTestYard({ routes: defineRoutes((on) => on.default().handle(handler)) });
const send = async (mail: unknown, config = {}) =>
  (await createTestYard(config)).send({ to: 'ann@example.org', ...(mail as Mail) });
const addresses = (list: { address: string }[] = []) => list.map(({ address }) => address);

describe('a reply', () => {
  const replyTo = async (headers: Record<string, string | undefined>) =>
    (await (await yardOf(({ reply }) => reply({ text: 'Hi' }))).receive(letter(headers))).sent[0]!;

  test('is threaded, labelled as automatic, and goes to Reply-To before From', async () => {
    const mail = await replyTo({
      'Message-ID': '<b@example.org>',
      References: '<a@example.org>',
      'Reply-To': 'desk@example.org',
    });
    expect(mail).toMatchObject({ inReplyTo: '<b@example.org>', references: ['<a@example.org>', '<b@example.org>'] });
    expect(addresses(mail.recipients)).toEqual(['desk@example.org']);
    expect(mail.headers['auto-submitted']).toEqual(['auto-replied']);
  });

  test.each([
    ['Help', 'Re: Help'],
    ['RE: re: Re[2]: AW: Help', 'Re: Help'],
    ['Regarding: help', 'Re: Regarding: help'],
    [undefined, 'Re:'],
  ])('to %s has one Re:', async (Subject, expected) => {
    expect((await replyTo({ Subject })).subject).toBe(expected);
  });

  test('cannot be given a header or a recipient by the message that it answers', async () => {
    const injected = `=?utf-8?B?${Buffer.from('Hi\r\nBcc: eve@example.net').toString('base64')}?=`;
    const mail = await replyTo({
      Subject: injected,
      From: `${injected} <ann@example.org>`,
      'Message-ID': `<${injected} x@example.org>`,
    });
    expect(addresses(mail.recipients)).toEqual(['ann@example.org']);
    expect(mail.headers.bcc).toBeUndefined();
  });
});

describe('mail', () => {
  test('keeps our address under a name, hides Bcc, and derives its text', async () => {
    const mail = await send({
      from: { name: 'Ann Lee' },
      cc: 'Bo <bo@example.net>, "Park, Kim" <kim@example.net>',
      bcc: 'eve@example.net',
      html: '<p>Zażółć <b>gęślą</b></p>',
    });
    expect(mail.from).toEqual({ name: 'Ann Lee', address: 'postoffice@example.com' });
    expect(addresses(mail.recipients)).toEqual([
      'ann@example.org',
      'bo@example.net',
      'kim@example.net',
      'eve@example.net',
    ]);
    expect(String(mail.raw)).not.toContain('eve@');
    expect(mail.text.trim()).toBe('Zażółć gęślą');
  });

  test.each(['Hi\r\nBcc: eve@example.net', '=?utf-8?B?RXZl?=', '"Eve" <eve@example.net>, x'])(
    'shows %j as the text that it is',
    async (text) => {
      const mail = await send({
        subject: text,
        from: { name: text },
        headers: { 'X-Note': text },
        attachments: [{ filename: 'a.txt', content: text }],
      });
      const line = text.replace('\r\n', ' ');
      expect([mail.subject, mail.from?.name, mail.headers['x-note']?.[0]]).toEqual([line, line, line]);
      expect(addresses(mail.recipients)).toEqual(['ann@example.org']);
      expect(String(mail.attachments[0]?.content)).toBe(text);
    },
  );

  test.each([
    [{ to: 'ann@example.org\r\nBcc: eve@example.net' }, 'to'],
    [{ to: 'ann@example.org Bcc: eve@example.net' }, 'to'],
    [{ to: 'ann@example.org <eve@example.net>' }, 'to'],
    [{ to: { address: 'ann@example.org, eve@example.net' } }, 'to.address'],
    [{ to: [] }, 'to'],
    [{ text: { path: '/etc/passwd' } }, 'text'],
    [{ html: { href: 'http://127.0.0.1/' } }, 'html'],
    [{ attachments: [{ path: '/etc/passwd' }] }, 'attachments.0.path'],
    [{ attachments: [{ content: { path: '/etc/passwd' } }] }, 'attachments.0.content'],
    [{ attachments: [{ content: '', contentType: 'a/b\r\nX: y' }] }, 'attachments.0.contentType'],
    [{ headers: { Bcc: 'eve@example.net' } }, 'headers.Bcc'],
    [{ headers: { 'X\r\nBcc': 'eve@example.net' } }, 'headers.X\r\nBcc'],
    [{ headers: { 'X-A': { prepared: true, value: 'a\r\nBcc: b' } } }, 'headers.X-A'],
    [{ raw: 'From: eve' }, 'raw'],
    [{ sendAt: '2030-01-01 09:00' }, 'sendAt'],
    [{ sendAt: new Date(3 * 86_400_000) }, 'sendAt'],
    [{ template: '../../etc/passwd' }, 'template'],
  ])('refuses %j and names the field', async (mail, field) => {
    await expect(send(mail)).rejects.toMatchObject({ name: 'InputError', field });
  });

  test('carries attachments and inline images byte for byte', async () => {
    const content = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
    const mail = await send({
      html: '<img src="cid:logo">',
      attachments: [
        { filename: 'logo.png', content, cid: 'logo' },
        { filename: 'żółw.txt', content: content.toString('base64'), encoding: 'base64' },
      ],
    });
    expect(mail.attachments).toMatchObject([
      { filename: 'logo.png', inline: true, contentId: 'logo', content },
      { filename: 'żółw.txt', inline: false, content },
    ]);
  });

  test('over the attachment budget as encoded is refused, or on request carries what fits', async () => {
    const attachments = [400, 500, 200].map((size) => ({ filename: `${size}.bin`, content: Buffer.alloc(size) }));
    const config = { sending: { attachmentBudget: '1200B' } };
    await expect(send({ attachments }, config)).rejects.toThrow('Raise sending.attachmentBudget');
    const mail = await send({ attachments, overBudget: 'omit' }, config);
    expect(mail.attachments.map(({ filename }) => filename)).toEqual(['400.bin', '200.bin']);
  });
});

describe('a forward', () => {
  test.each([
    [
      'an 8-bit message',
      Buffer.from(letter({ 'Content-Type': 'text/plain; charset=iso-8859-2' }, 'test \xbf\xb3\r\n.\r\n'), 'latin1'),
    ],
    ['one that SMTP would damage', Buffer.from(letter({}, `${'x'.repeat(2000)}\0\r`))],
  ])('keeps %s whole', async (_, raw) => {
    const yard = await yardOf(({ forward }) => forward('team@example.com', { text: 'For you.' }));
    const [mail] = (await yard.receive(raw)).sent;
    expect(mail).toMatchObject({ subject: 'Fwd: Help', replyTo: [{ address: 'ann@example.org' }] });
    expect(mail!.text).toContain('For you.');
    expect(mail!.attachments[0]!.content.equals(raw)).toBe(true);
    expect(mail!.text).toContain((await decodeMessage(raw)).text.slice(0, 7));
  });
});

test('a forward is weighed as it travels, and never goes without the original', async () => {
  const routes = defineRoutes((on) =>
    on.default().handle(({ forward }) => forward('team@example.com', { overBudget: 'omit' })),
  );
  const yard = await createTestYard({ routes, sending: { attachmentBudget: '10KB' } });
  expect((await yard.receive(letter({}, 'Line\r\n'.repeat(1600)))).sent[0]?.attachments).toHaveLength(1);
  expect(await yard.receive(letter({}, 'Line\r\n'.repeat(2000)))).toMatchObject({ state: 'failed', sent: [] });
});

test("a message's own fields, and values that are not there, fit into mail as they are", async () => {
  const yard = await yardOf(({ message: { html, attachments, replyTo, inReplyTo }, send }) =>
    send({
      to: 'team@example.com',
      cc: null as never,
      bcc: '',
      replyTo,
      html,
      attachments,
      thread: { name: 'a' },
      headers: { 'In-Reply-To': inReplyTo, 'X-Id': 4 },
    }),
  );
  const attachments = [{ filename: 'logo.png', content: 'abc', cid: 'logo' }];
  const [mail] = (await yard.receive({ html: '<img src="cid:logo">', attachments })).sent;
  expect(mail).toMatchObject({ attachments: [{ inline: true, contentId: 'logo' }], headers: { 'x-id': ['4'] } });
});

test.each(['x'.repeat(1500), `a${' '.repeat(200)}b`, '"'.repeat(800)])(
  'awkward text is folded soundly: %#',
  async (text) => {
    const mail = await send({ subject: text, from: { name: text }, attachments: [{ filename: text, content: '' }] });
    expect([mail.subject, mail.from?.name]).toEqual([text, text]);
    expect(String(mail.raw)).not.toMatch(/.{999}|^ +\r$/m);
  },
);

test.each([
  ['Hello', "Mail is an object, such as { text: 'Hello' }."],
  [{ to: 'ann@example.org', inReplyTo: '<a@example.org>' }, "headers: { 'In-Reply-To'"],
])('%j is refused with the right way to write it', async (mail, mend) => {
  await expect((await createTestYard()).send(mail as Mail)).rejects.toThrow(mend);
});
