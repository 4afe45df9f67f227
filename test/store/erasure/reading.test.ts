import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { contentsOf, textOf } from '../../../src/store/erasure/contents.js';
import { Person } from '../../../src/store/erasure/person.js';
import { letter } from '../../support/letters.js';

const ann = new Person('Ann+shop@example.org');

test.for([
  'ANN@Example.ORG',
  'Write to <ann+news.7@example.org>.',
  "'ann@example.org'",
  '"ann"@example.org',
  'https://example.com/?email=ann%40example.org&x=1',
  'to=%3Cann%2Btag%2540example%2Eorg%3E',
  '{"text":"Hi\\nann@example.org"}',
  'メールはann@example.orgです',
])('%s names her', (text) => expect(ann.isNamedIn(text)).toBe(true));

test.for([
  'joann@example.org',
  'jöann@example.org',
  'jo.ann@example.org',
  'jo_ann@example.org',
  'bob+ann@example.org',
  'bob%2Bann%40example.org',
  'anna@example.org',
  'ann@example.org.uk',
  'ann@example.organic',
  'ann@example.org-shop.net',
  'ann@mail.example.org',
])('%s is someone else', (text) => expect(ann.isNamedIn(text)).toBe(false));

test('an international address is known in each spelling', () => {
  const texts = ['JÖRG@BÜCHER.example', 'jörg@xn--bcher-kva.example', encodeURIComponent('jörg@bücher.example')];
  for (const given of ['jörg@bücher.example', 'jörg@xn--bcher-kva.example'])
    for (const text of [...texts, texts[0]!.normalize('NFD')])
      expect(new Person(given).isNamedIn(text), text).toBe(true);
});

const bobs = (type: string, body: string, encoding = '8bit') =>
  letter({ From: 'bob@example.net', 'Content-Type': type, 'Content-Transfer-Encoding': encoding }, body);
const inBase64 = (type: string, bytes: string | Buffer) =>
  bobs(type, Buffer.from(bytes).toString('base64').replace(/.{76}/g, '$&\r\n'), 'base64');
const inParts = (inner: string) => bobs('multipart/mixed; boundary=b', `--b\r\n\r\nSee.\r\n--b\r\n${inner}\r\n--b--`);

async function names(raw: string): Promise<boolean> {
  const { headers, texts, files } = await contentsOf(Buffer.from(raw));
  return [...headers, ...texts, ...files.map(textOf)].some((text) => ann.isNamedIn(text));
}

test.for(
  Object.entries({
    'an encoded header': letter({ From: 'bob@example.net', Subject: `=?utf-8?B?${btoa('On ann@example.org')}?=` }),
    'a soft line break': bobs('text/plain', 'Ask an=\r\nn=40example.org', 'quoted-printable'),
    'UTF-16': inBase64('text/plain; charset=utf-16le', iconv.encode('Ask ann@example.org', 'utf-16le')),
    'UTF-7': bobs('text/plain; charset=utf-7', 'Ask ann+AEA-example.org'),
    'tags within it': bobs('text/html', '<p>ann<span>@</span>example.org</p>'),
    'an attribute': bobs('text/html', '<p data-to="ann&#64;example.org">Hi</p>'),
    'a file': inParts(inBase64('application/octet-stream', 'id,email\n7,ann@example.org')),
    'nested messages': Array(8)
      .fill(0)
      .reduce((inner) => inBase64('message/rfc822', inner), inBase64('text/plain', 'ann@example.org')),
    'a saved message': inParts(inBase64('application/octet-stream', inBase64('text/plain', 'ann@example.org'))),
    'more parts than any limit': inParts(
      `${'\r\nx\r\n--b\r\n'.repeat(5001)}${inBase64('text/plain', 'ann@example.org')}`,
    ),
  }),
)('she is found in %s', async ([, raw]) => expect(await names(raw)).toBe(true));

test("a soft line break within another person's address does not make it hers", async () => {
  expect(await names(bobs('text/plain', 'jo=\r\nann@example.org, ann@example.org=\r\n.uk', 'quoted-printable'))).toBe(
    false,
  );
});
