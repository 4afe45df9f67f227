import { decode, defineRoutes } from 'mailyard';
import { createTestYard } from 'mailyard/testing';
import { describe, expect, test } from 'vitest';
import { messageJson } from '../../src/message/json.js';
import { HEADERS, mail, quote, WROTE } from './reply/conversation.js';

const bo = { name: 'Bo Ray', address: 'bo@example.net' };
const ann = { name: 'Ann Lee', address: 'ann@example.org' };
const [BO, ANN] = ['Bo Ray <bo@example.net>', 'Ann Lee <ann@example.org>'];
const [BO_HTML, ANN_HTML] = [bo, ann].map(
  ({ name, address }) => `${name} &lt;<a href="mailto:${address}">${address}</a>&gt;`,
);
const TEXT = 'Hello Ann,\n\nIt is due.';
const HTML = '<p>Hello Ann,</p><p>It is due.</p>';
const original = { from: bo, to: [ann], subject: 'Invoice 7', text: TEXT };
const date = new Date('2025-05-06T13:15:00Z');

const BANNER = '---------- Forwarded message ---------';
const GMAIL = `${BANNER}\nFrom: ${BO}\nDate: Tue, May 6, 2025 at 3:15 PM\nSubject: Invoice 7\nTo: ${ANN}\nCc: <cy@example.com>\n\n\n${TEXT}`;
const APPLE = `From: ${BO}\nSubject: Invoice 7\nDate: 6 May 2025 at 15:15:00 CEST\nReply-To: cy@example.com\nTo: ${ANN}\n\n${TEXT}`;
const EML = `From: ${BO}\nTo: ${ANN}\nSubject: Invoice 7\nDate: Tue, 6 May 2025 15:15:00 +0200\n\n${TEXT}`;

const forwardedIn = async (body, subject = 'Fwd: Invoice 7') => (await decode(mail(body, subject))).forwarded;
const carrying = (file, { type = 'message/rfc822', note = 'See this.', head = 'Subject: Look' } = {}) =>
  `From: ${ANN}\n${head}\nContent-Type: multipart/mixed; boundary=out\n\n--out\n\n${note}\n--out\nContent-Type: ${type}\n\n${file}\n--out--\n`;

describe('an inline forward', () => {
  // biome-ignore format: a table reads best with one line for each client
  test.each([
    ['Gmail', 'Fwd', `Please pay.\n\n${GMAIL}`],
    ['Gmail, in HTML', 'Fwd', `<div>Please pay.</div><div class="gmail_quote"><div>${BANNER}<br>From: <strong>Bo Ray</strong> &lt;bo@example.net&gt;<br>Subject: Invoice 7<br>To: ${ANN_HTML}<br></div><br>${HTML}</div>`],
    ['Outlook', 'FW', `Please pay.\n\nFrom: Bo Ray [mailto:bo@example.net]\nSent: Tuesday, May 6, 2025 3:15 PM\nTo: Ann Lee <ann@example.org<mailto:ann@example.org>>\nSubject: Invoice 7\nImportance: High\n\n${TEXT}`],
    ['Outlook in German, with no note', 'WG', `Von: ${BO}\nGesendet: Dienstag, 6. Mai 2025 15:15\nAn: ${ANN}\nBetreff: Invoice 7\n\n${TEXT}`],
    ['Outlook on the web, in French', 'TR', `<div>À payer.</div><hr><div id="divRplyFwdMsg"><b>De :</b> ${BO_HTML}<br><b>Envoyé :</b> mardi 6 mai 2025 15:15<br><b>À :</b> ${ANN_HTML}<br><b>Objet :</b> Invoice 7</div>${HTML}`],
    ['Outlook with bold labels', 'RV', `*De:* ${BO}\n*Enviado el:* martes, 6 de mayo de 2025 15:15\n*Para:* ${ANN}\n*Asunto:* Invoice 7\n\n${TEXT}`],
    ['a Chinese client', '转发', `发件人： ${BO}\n发送时间： 2025-05-06 15:15\n收件人： ${ANN}\n抄送： cy@example.com\n主题： Invoice 7\n${TEXT}`],
    ['Apple Mail', 'Fwd', `Please pay.\n\n${quote(`Begin forwarded message:\n\n${APPLE}`)}\n\nAnn`, date],
    ['an iPhone', 'Fwd', `Sent from my iPhone\n\nBegin forwarded message:\n\n${quote(APPLE)}`, date],
    ['Apple Mail, in HTML', 'Fwd', `<div>Please pay.<blockquote type="cite"><div>Begin forwarded message:</div><br><div><b>From: </b>${BO_HTML}<br></div><div><b>Subject: </b>Invoice 7<br></div><div><b>To: </b>${ANN_HTML}<br></div><br>${HTML}</blockquote></div>`],
    ['Thunderbird', 'Fwd', `-------- Перенаправленное сообщение --------\nТема: \tInvoice 7\nДата: \tTue, 6 May 2025 15:15:00 +0200\nОт: \t${BO}\nКому: \t${ANN}\n\n\n${TEXT}`, date],
    ['Yahoo', 'Fw', `Please pay.\n  ----- Forwarded Message ----- From: ${BO}To: ${ANN}Sent: Tuesday, May 6, 2025 at 03:15:00 PM GMT+2Subject: Invoice 7\n${TEXT}`, date],
    ['Mutt', 'Fwd', `----- Forwarded message from ${BO} -----\n\n${EML}\n\n----- End forwarded message -----\n\nAnn`, date],
    ['a client that quotes only the text', 'Fw', GMAIL.replace(TEXT, quote(TEXT))],
  ])('is read from %s', async (_, prefix, body, date?) => {
    expect(await forwardedIn(body, `${prefix}: Invoice 7`)).toEqual({ ...original, date });
  });

  test.each(['Please pay', 'Re: Your question'])('is known by its banner under the subject %s', async (subject) => {
    expect(await forwardedIn(`Here it is.\n\n${GMAIL}`, subject)).toEqual(original);
  });

  test('of a forward gives the outer one', async () => {
    const outer = `${BANNER}\nFrom: cy@example.com\nSubject: Fwd: Invoice 7\n\nYours?\n\n${GMAIL}`;
    expect(await forwardedIn(outer)).toMatchObject({ from: { address: 'cy@example.com' }, text: `Yours?\n\n${GMAIL}` });
  });

  test.each([`> Is it due?\n\nYes.`, 'Date: Friday\nTo: the station', '  indented\nline'])(
    'keeps the text %j whole',
    async (text) => {
      const body = `From: ${BO}\nTo: ${ANN}\nSubject: Invoice 7\n\n${text}`;
      expect(await forwardedIn(body)).toEqual({ ...original, text });
    },
  );

  test('may have wrapped values, and names with commas or addresses in them', async () => {
    const subject = 'The invoice for the tea that we ordered in March and that came in';
    const to = 'Lee, Ann <ann@example.org>; Sales; cy@example.com, Di <\ndi@example.com>';
    const body = `From: "Boss <boss@example.org>" <bo@example.net>\nTo: ${to}\nSubject: ${subject}\nApril\n\nDue.`;
    expect(await forwardedIn(body)).toEqual({
      from: { name: 'Boss <boss@example.org>', address: bo.address },
      to: [
        { ...ann, name: 'Lee, Ann' },
        { name: '', address: 'cy@example.com' },
        { name: 'Di', address: 'di@example.com' },
      ],
      subject: `${subject} April`,
      text: 'Due.',
    });
  });

  test('may name its sender without an address, or in an attribution', async () => {
    const named = await forwardedIn('From: Ray, Bo\nSent: 6 May 2025 15:15\nSubject: Invoice 7\n\nDue.');
    expect(named?.from).toEqual({ name: 'Ray, Bo', address: '' });
    expect(await forwardedIn(`${WROTE}\n${quote(TEXT)}`)).toMatchObject({ from: { address: bo.address }, text: TEXT });
  });

  test.each([
    ['6. Mai 2025 um 15:15:00 MESZ', date],
    ['mar., 6 de mayo de 2025, 3:15:00 p. m. GMT+2', date],
    ['6 мая 2025 г. в 16:15:00 GMT+3', date],
    ['2025. május 6. 15:15:00 CEST', date],
    ['2025年5月6日 GMT+8 下午9:15:00', date],
    ['May 6, 2025 at 6:45 PM GMT+5:30', date],
    ['Tue, 06 May 2025 13:15:00 GMT', date],
    ['Tuesday, May 6, 2025 3:15 PM', undefined],
    ['05/06/2025 15:15 +0200', undefined],
    ['May 6, 2025 at 3:15 PM CST', undefined],
    ['2025年5月6日 晚上9:15:00 GMT+8', undefined],
    ['May 6, 2025 3:15:00 PM (UTC+01:00) Amsterdam, Berlin', undefined],
    ['31 April 2025 15:15 +0200', undefined],
  ])('dated %s has the date %s', async (written, expected) => {
    const forwarded = await forwardedIn(`${BANNER}\nFrom: ${BO}\nDate: ${written}\n\nDue.`);
    expect([forwarded?.from, forwarded?.date]).toEqual([bo, expected]);
  });

  test("with no time zone is dated in the forwarder's", async () => {
    const { forwarded } = await decode(`Date: Wed, 7 May 2025 09:00:00 +0200\nSubject: Fwd: Invoice 7\n\n${GMAIL}`);
    expect(forwarded?.date).toEqual(date);
  });
});

describe('an attached forward', () => {
  test.each(['message/rfc822', 'application/octet-stream; name="Invoice.EML"'])('is read from %s', async (type) => {
    expect((await decode(carrying(EML, { type }))).forwarded).toEqual({ ...original, date });
  });

  test('is decoded like any message', async () => {
    const file = `From: ${BO}\nSubject: =?utf-8?q?Gr=C3=BC=C3=9Fe?=\nContent-Type: multipart/mixed; boundary=in\n\n--in\nContent-Type: multipart/alternative; boundary=in2\n\n--in2\nContent-Type: text/html; charset=iso-8859-1\nContent-Transfer-Encoding: quoted-printable\n\n<p>F=E4llig.</p>\n--in2--\n--in\nContent-Type: message/rfc822\n\n${EML}\n--in--`;
    const message = await decode(carrying(file).replaceAll('\n', '\r\n'));
    expect(message.forwarded).toEqual({ from: bo, to: [], subject: 'Grüße', text: 'Fällig.' });
  });

  test('gives way to an inline forward of another mail, but not to the copy that `forward` writes', async () => {
    const other = EML.replace('Invoice 7', 'Order 3');
    expect((await decode(carrying(other, { note: GMAIL }))).forwarded).toEqual(original);
    const routes = defineRoutes((on) =>
      on.default().handle(({ forward }) => forward('cy@example.com', { text: 'Yours.' })),
    );
    const { sent } = await (await createTestYard({ routes })).receive(EML);
    expect(messageJson(sent[0]!).forwarded).toEqual({ ...original, date: date.toISOString() });
  });

  test('with too many parts is read as far as the limits go', async () => {
    const file = `From: ${BO}\nContent-Type: multipart/mixed; boundary=in\n\n--in\n\nDue.\n${'--in\nContent-Type: image/png\n\n'.repeat(5000)}`;
    expect((await decode(carrying(file))).forwarded).toMatchObject({ from: bo, text: 'Due.' });
  });
});

test.each([
  ['a reply with a header block', mail(`Paid.\n\n-----Original Message-----\n${HEADERS}\n\nDue.`)],
  ['a reply that quotes a forward', mail(`Paid.\n\n${WROTE}\n${quote(GMAIL)}`)],
  ['a reply above an unmarked forward', mail(`Paid.\n\n${HEADERS}\n\n${GMAIL}`, 'RE: Fwd: Invoice 7')],
  ['a form', mail(`From: ${BO}\nSubject: Tea\n\nHello`, 'Contact form')],
  ['a bare subject', mail('I forgot the mail.', 'Fwd: Invoice 7')],
  ['a file that is no message', carrying('Just words.', { type: 'application/octet-stream; name=a.eml' })],
  ['a digest', carrying(EML, { head: 'Subject: Tea digest\nList-Id: <tea.example.org>\nPrecedence: list' })],
  [
    'a bounce',
    carrying(EML, {
      note: 'Delivery to <cy@example.com> failed: 550 5.1.1 User unknown',
      head: 'Subject: Undeliverable: Fwd: Tea',
    }).replace(ANN, 'MAILER-DAEMON@example.org'),
  ],
])('%s forwards nothing', async (_, raw) => {
  expect((await decode(raw)).forwarded).toBeUndefined();
});

test('decode takes a string or bytes, and names what else it was given', async () => {
  const text = 'Subject: Grüße\n\nHello';
  const bytes = new TextEncoder().encode(`..${text}`).subarray(2);
  for (const given of [text, bytes]) expect(await decode(given)).toMatchObject({ subject: 'Grüße', text: 'Hello' });
  await expect(decode({} as never)).rejects.toThrow('a Buffer, a Uint8Array or a string');
});
