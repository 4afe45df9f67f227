import { createHash } from 'node:crypto';
import { inspect } from 'node:util';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { decodeMessage } from '../../src/message/decode.js';
import { file, html, lines, multipart, plain, read } from './build.js';

const image = (id: string) =>
  file('png', 'Content-Type: image/png', 'Content-Disposition: inline', `Content-ID: <${id}>`);

describe('the body', () => {
  test('is joined around inline files, as Apple Mail splits it', async () => {
    expect((await read(multipart('mixed', plain('Before'), image('a'), plain('After')))).text).toBe('Before\nAfter');
    const message = await read(
      multipart(
        'alternative',
        plain('One two'),
        multipart('mixed', html('<p>One</p>'), image('a'), html('<p>two</p>')),
      ),
    );
    expect(message).toMatchObject({
      text: 'One two',
      html: '<p>One</p>\n<p>two</p>',
      attachments: [{ inline: false }],
    });
  });

  test('has every passage in both forms, with text kept as text', async () => {
    const message = await read(multipart('mixed', html('<p>Hello</p>'), plain('Leave: <list@example.com>')));
    expect(message.text).toBe('Hello\nLeave: <list@example.com>');
    expect(message.html).toContain('Leave: &lt;list@example.com&gt;');
  });

  test('comes from the HTML when the text alternative is blank', async () => {
    expect((await read(multipart('alternative', plain(' '), html('<p>Hello</p>')))).text).toBe('Hello');
  });

  test('is unwrapped when it is format=flowed', async () => {
    const body = ['one ', 'two', '> quoted ', '> more ', 'mine', ' From here', '-- ', 'Ann'];
    expect((await read('Content-Type: text/plain; format=flowed', '', ...body)).text).toBe(
      'one two\n> quoted more \nmine\nFrom here\n-- \nAnn',
    );
    expect((await read('Content-Type: text/plain; format=flowed; delsp=yes', '', '日 ', '本')).text).toBe('日本');
  });

  test.each([
    ['a multipart without parts', lines('Content-Type: multipart/report; boundary=b', '', 'Words')],
    ['a multipart without a boundary', lines('Content-Type: multipart/mixed', '', '--b', plain('Words'), '--b--')],
    ['a wrong boundary', lines('Content-Type: multipart/mixed; boundary=a', '', '--b', plain('Words'), '--b--')],
    [
      'an unindented boundary',
      lines('Content-Type: multipart/mixed;', 'boundary=b', '', '--b', plain('Words'), '--b--'),
    ],
    ['no closing boundary', lines('Content-Type: multipart/mixed; boundary=b', '', '--b', plain('Words'))],
    [
      'text before the first boundary',
      lines('Content-Type: multipart/mixed; boundary=b', '', 'Words', '--b', image('a'), '--b--'),
    ],
    [
      'a part without a blank line',
      lines('Content-Type: multipart/mixed; boundary=b', '', '--b', 'Words', '--b', image('a'), '--b--'),
    ],
    ['headers without a blank line', lines('Subject: a', 'Words')],
    ['a broken type', lines('Content-Type: text', '', 'Words')],
    ['padding on each line', lines('Content-Transfer-Encoding: BASE64', '', 'V28=', 'cmRz')],
    ['a footer after base64', lines('Content-Transfer-Encoding: base64', '', 'V29yZHM=', '-- ', 'The list')],
    ['spaces after a soft break', lines('Content-Transfer-Encoding: quoted-printable', '', 'W=6fr= ', 'ds=')],
    ['uuencode', lines('Content-Transfer-Encoding: x-uuencode', '', 'begin 644 a', "%5V]R9',`", '`', 'end')],
  ])('survives %s', async (_, raw) => {
    expect((await decodeMessage(raw)).text.trim()).toBe('Words');
  });
});

test('prose with a colon in it is not taken for headers', async () => {
  const text = 'Dear Bo,\nNote: we are shut.\n\nAnn';
  expect((await read(multipart('mixed', Buffer.from(text)))).text).toBe(text);
});

describe('attachments', () => {
  test('are inline only when the HTML shows them', async () => {
    const { attachments } = await read(multipart('related', html('<img src="cid:a%40b">'), image('a@b'), image('a')));
    expect(attachments).toMatchObject([
      { contentId: 'a@b', inline: true, filename: 'attachment-1.png' },
      { contentId: 'a', inline: false },
    ]);
  });

  test('include attached messages, reports and named texts, which stay out of the body', async () => {
    const inner = lines('Subject: inner', multipart('alternative', plain('Theirs')));
    const message = await read(
      multipart(
        'mixed',
        plain('Mine'),
        lines('Content-Type: message/rfc822', 'Content-Disposition: inline', '', inner),
        lines('Content-Type: message/delivery-status', '', 'Action: failed'),
        lines('Content-Disposition: inline; filename=log.txt', '', 'Log'),
      ),
    );
    expect(message).toMatchObject({
      text: 'Mine',
      attachments: [{ filename: 'attachment-1.eml', content: inner }, { size: 14 }, { filename: 'log.txt' }],
    });
  });

  test.each<[string | Buffer, string]>([
    ["filename*=iso-8859-2''%B3%B1ka.txt", 'łąka.txt'],
    ["filename*1*=%A9.txt; filename*0*=utf-8'fr'caf%C3; filename=cafe.txt", 'café.txt'],
    ['filename*0="=?utf-8?q?caf=C3"; filename*1="=A9.txt?="', 'café.txt'],
    ["filename*=Ann's%20and%20Bo's%20caf%C3%A9.txt", "Ann's and Bo's café.txt"],
    [`filename*0="Ann's and Bo's "; filename*1*=caf%C3%A9.txt`, "Ann's and Bo's café.txt"],
    ['filename==?utf-8?b?w6kudHh0?=', 'é.txt'],
    [iconv.encode('filename="予定表です.xls"', 'shift_jis'), '予定表です.xls'],
    ['filename=two words.txt; size=1', 'two words.txt'],
    ['filename="a; \\"b\\".txt"', 'a; _b_.txt'],
    ['filename="../../etc/passwd"', 'passwd'],
    ['filename="C:\\files\\a.doc"', 'a.doc'],
    ['filename="scans/letter.pdf"', 'letter.pdf'],
    ['filename="Invoice 3/2025.pdf"', 'Invoice 3_2025.pdf'],
    ['filename="FV/12/2025.pdf"', 'FV_12_2025.pdf'],
    ['filename="/home/ann/2025.pdf"', '2025.pdf'],
    ['filename="a/../../2025.pdf"', '2025.pdf'],
    ['filename=".."', 'attachment-1.bin'],
    ['filename="NUL.txt"', '_NUL.txt'],
    ['filename="a\u202efdp.exe"', 'afdp.exe'],
    [`filename="${'é'.repeat(300)}.pdf"`, `${'é'.repeat(118)}.pdf`],
  ])('get a safe name from %s', async (parameter, filename) => {
    expect((await read(file('x', ['Content-Disposition: attachment; ', parameter]))).attachments[0]!.filename).toBe(
      filename,
    );
  });

  test('keep their bytes, whatever the lines in them', async () => {
    const piece = fc.constantFrom('\r\n', '\n', '\r', '--', '--not', '\0\xff', 'x'.repeat(1500), 'y'.repeat(5000));
    const contents = fc.array(
      fc.array(piece, { maxLength: 12 }).map((pieces) => Buffer.from(pieces.join(''), 'latin1')),
      { minLength: 1, maxLength: 3 },
    );
    await fc.assert(
      fc.asyncProperty(contents, async (sent) => {
        const { attachments } = await read(
          multipart('mixed', ...sent.map((content) => lines('Content-Type: image/png', '', content))),
        );
        expect(attachments.map(({ sha256 }) => sha256)).toEqual(
          sent.map((content) => createHash('sha256').update(content).digest('hex')),
        );
      }),
      { seed: 1, numRuns: 300 },
    );
  });
});

const clean =
  'From: ann@example.com\r\nSubject: Grüße\r\nContent-Type: text/plain; charset=utf-8\r\n\r\nSchön\r\nhier\r\n';

test.each([
  ['LF', Buffer.from(clean.replaceAll('\r', ''))],
  ['CR', Buffer.from(clean.replaceAll('\n', ''))],
  ['CR CR LF', Buffer.from(clean.replaceAll('\r', '\r\r'))],
  ['a BOM', Buffer.from(`\ufeff${clean}`)],
  ['blank lines', Buffer.from(`\r\n \r\n${clean}`)],
  ['an mbox line', Buffer.from(`\ufeff\nFrom ann@example.com Tue Mar  4 10:20:30 2025\n${clean}`)],
  ['UTF-16', iconv.encode(clean, 'utf-16le', { addBOM: true })],
  ['UTF-16 and no BOM', iconv.encode(clean, 'utf-16be')],
])('a file saved with %s reads like a clean one', async (_, raw) => {
  const message = await decodeMessage(raw);
  expect({ ...message }).toEqual({ ...(await read(clean)), raw });
  expect(message.raw).toBe(raw);
});

test('fields that are computed late spread, log and take assignments', async () => {
  const message = await read(html('<p>Hello</p>'));
  expect(JSON.parse(JSON.stringify(message))).toMatchObject({ text: 'Hello', replyText: 'Hello' });
  expect(inspect(message)).toContain("replyText: 'Hello'");
  message.text = 'Changed';
  expect({ ...message }.text).toBe('Changed');
});
