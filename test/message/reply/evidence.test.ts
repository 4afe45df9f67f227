import { describe, expect, it } from 'vitest';
import { decodeMessage } from '../../../src/message/decode.js';
import { relationOf } from '../../../src/message/subject.js';
import { newToken } from '../../../src/threads/token.js';
import { HEADERS, quote, readAlone, WROTE } from './conversation.js';

const BO = 'Bo Ray <bo@example.net>';
const FIELDS = `From: ${BO}\nTo: ann@example.org\nDate: 6 May 2025 09:15\nSubject: Lamps`;

it.each([
  [
    'reply',
    [
      'Re: a',
      'RE : a',
      'AW: a',
      'Re[2]: a',
      '[tea] [EXT] Sv: a',
      'EXTERNAL: Odp: a',
      '回复：a',
      'Отв: a',
      'Re: Fwd: a',
    ],
  ],
  ['forward', ['Fwd: a', 'FW: Re: a', 'WG: a', 'Tr : a', '[Fwd: a]', 'a (fwd)', 'İLT: a', '転送: a', 'VS: a']],
  ['none', ['Report: a', 'Fwd', 'About Re: a', '']],
])('subjects of the kind %s', (relation, subjects) => {
  expect(subjects.filter((subject) => relationOf({ subject, headers: {}, recipients: [] }) !== relation)).toEqual([]);
});

it('threading headers make a reply, unless the subject says forward', () => {
  const headers = { references: ['<1@example.net>'] };
  expect(['a', 'VS: a', 'Fwd: a'].map((subject) => relationOf({ subject, headers, recipients: [] }))).toEqual([
    'reply',
    'reply',
    'forward',
  ]);
});

it.each(['To', 'Cc', 'Delivered-To'])(
  'a reply address in %s makes a reply, with no subject or threading',
  async (name) => {
    const read = async (address: string) =>
      (await decodeMessage(Buffer.from(`From: ${BO}\n${name}: ${address}\n\nYes, at noon.\n\n> Shall we meet?\n`)))
        .replyText;
    expect(await read(`postoffice+${newToken()}@example.com`)).toBe('Yes, at noon.');
    expect(await read('postoffice+lunch@example.com')).toBe('Yes, at noon.\n\n> Shall we meet?');
  },
);

describe('mail that answers nothing', () => {
  it.each([
    `MEMO\n\n${FIELDS}\n\nThe garage closes.`,
    `New enquiry\n${'-'.repeat(30)}\n${FIELDS}\nPhone: 555 0100\n\nMy lamp is broken.`,
    `----- Contact form -----\n${FIELDS}\n\nMy lamp is broken.`,
    `Hello.\n\nVon: ${BO}\nBetreff: Lampe\n\nNachrichtentext:\nSie ist kaputt.`,
    'The manual says\n\n> Never cover the lamp.\n\nWhy?',
    'Steps:\n> Settings\n> Account',
    'Bo Ray wrote:\n> Lamps are the future.\n\nDo you agree?',
    'My order\n--\nBlue Mug\nTeapot',
    `It stands in the log.\n\n${BO} wrote:\nnothing at all`,
    '<p>The manual says</p><blockquote>Never cover the lamp.</blockquote>',
  ])('keeps all of %j', async (body) => {
    expect(await readAlone(body, 'Lamps')).toBe(
      body.startsWith('<') ? 'The manual says\n\n> Never cover the lamp.' : body,
    );
  });

  it.each([
    `${WROTE}\n> Tea?`,
    `${WROTE}\nTea?`,
    quote(`${WROTE}\n\nTea?`),
    `${HEADERS}\n\nTea?`,
    `---------- Forwarded message ---------\n${FIELDS}\n\nTea?`,
    `Begin forwarded message:\n\n${quote(`${FIELDS}\n\nTea?`)}`,
    '-- \nAnn Lee',
  ])('still loses the unmistakable %j', async (history) => {
    expect(await readAlone(`Yes.\n\n${history}`, 'Lamps')).toBe('Yes.');
  });
});

describe('a forward', () => {
  it.each([
    `${FIELDS}\n\nTea?`,
    `${'_'.repeat(32)}\nFrom: ${BO}\nSubject: Lamps\n\nTea?`,
    `Feladó: ${BO}\nDátum: kedd, 2025. május 6. 9:15\nCímzett: Ann\nTárgy: Lamps\n\nTea?`,
    `${WROTE}\n\n    Tea?`,
    `"Bo Ray" <bo@example.net> skrev følgende den 06.05.2025, 09:15:\n\n    Tea?`,
    `06.05.2025 09:15 пользователь "Bo Ray" <bo@example.net> написал:\n\n    Tea?`,
    `2025. 05. 06. 9:15 időpontban Bo Ray (bo@example.net) ezt írta:\n\n    Tea?`,
    `6. 5. 2025, 9:15 používateľ Bo Ray (<bo@example.net>) napísal:\n\n    Tea?`,
    `Den 2025-05-06 09:15 skrev "Bo Ray" <bo@example.net> följande:\n\n    Tea?`,
    `Dne 06.05.25 9:15, "Bo Ray" <bo@example.net> napsal(a):\n\n    Tea?`,
    `   ----- Przekazana wiadomość ----- Od: ${BO}Do: Ann <ann@example.org>Wysłano: wtorek, 6 maja 2025, 09:15Temat: Lamps\n Tea?`,
    `----- Neges wedi ei hanfon ----- From: ${BO}To: AnnSent: 6 May 2025Subject: Lamps\n Tea?`,
    `-------- Preposlaná správa --- Forwarded Message --------\nPredmet: \tLamps\nDátum: \t6 May 2025\nOd: \t${BO}\n\nTea?`,
    `Začátek přeposílané zprávy:\n\n${quote(`Od: ${BO}\n\nTea?`)}`,
    `Початок листа, що пересилається:\n\nВід кого: ${BO}\nТема: Lamps\n\nTea?`,
    `---------- メッセージを転送 ----------\n送信元：${BO}\n日付：2025年5月6日 9:15\n件名：Lamps\n\nTea?`,
    `-------- Neges Wreiddiol --------\nPwnc: Lamps\nDyddiad: Tue, 6 May 2025 09:15:00 +0200\nOddi wrth: ${BO}\nAt: ann@example.org\n\nTea?`,
    `${FIELDS}\n\nHi,\n> Jam?\nTea?`,
  ])('has only its note above %j', async (history) => {
    expect(await readAlone(history, 'Fwd: Lamps')).toBe('');
    expect(await readAlone(`Please see to this one:\n\n${history}`, 'Fwd: Lamps')).toBe('Please see to this one:');
  });
});

describe('a reply', () => {
  it.each([
    [
      'initials',
      `Hello Bo,\n\nTuesday, May 6, 2025, 9:15:00 AM, you wrote:\n\nBR> Tea?\nAL>> Hungry.\n\nYes.`,
      'Hello Bo,\n\nYes.',
    ],
    ['Supercite', `>>>>> "BR" == ${BO} writes:\n\n    BR> Tea?\n    >> Hungry.\n\nYes.`, 'Yes.'],
    ['hashes', `Well.\n\n${WROTE}\n# Tea?\n#\n# Or not?\n\nYes.`, 'Well.\n\nYes.'],
    ['colons', `${BO} wrote:\n: Tea?\n: : Hungry.\n\nYes.`, 'Yes.'],
    ['nested bars', `${BO} writes:\n\n| | Hungry.\n| Tea?\n\nYes.`, 'Yes.'],
    ['an indent and no attribution', '   > Would you like tea,\n   > or coffee?\n\nYes.', 'Yes.'],
    ['a header block', `From: ${BO}\nDate: Tue, 6 May 2025 09:15:00 +0200\n\n> Tea?\n\nYes.`, 'Yes.'],
    ['two attributions', `Well.\n\n${WROTE}\n${WROTE}\n>> Hungry.\n> Tea?\n\nYes.`, 'Well.\n\nYes.'],
    ["Outlook's headers and initials", `Well.\n\n${HEADERS}\n\nBR> Tea?\nYes.`, 'Well.\n\nYes.'],
    [
      'a name in an attribution that is wrapped',
      `On Tue, May 06, 2025 at 09:15:00AM +0200, Bo Ray of the Lamp Company\nwrote:\n> Tea?\n\nYes.`,
      'Yes.',
    ],
    ['thus spake', `On Tue, May 06, 2025 at 09:15:00AM +0200, Bo Ray thus spake:\n> Tea?\n\nYes.`, 'Yes.'],
    ['a date in brackets', `Bo Ray [2025-05-06 09:15 +0200] wrote:\n> Tea?\n\nYes.`, 'Yes.'],
    ['a name and a date', `Bo Ray (2025-05-06):\n> Tea?\n\nYes.`, 'Yes.'],
    [
      'an archived address',
      `On Tue, May 6, 2025 at 9:15 AM, Bo Ray <bo at example.net>\nwrote:\n\n> Tea?\n\nYes.`,
      'Yes.',
    ],
    ['a verb first', `On Tuesday 06 May 2025 09:15, you wrote:\n> Tea?\n\nYes.`, 'Yes.'],
    ['an invented verb', `${BO} scribbled on Tue, 6 May 2025:\n> Tea?\n\nYes.`, 'Yes.'],
    ['a day and no year', `On Tuesday, Bo Ray wrote:\n> Tea?\n\nYes.`, 'Yes.'],
    ['a comma', `Bo Ray, Tue, May 06, 2025 09:15:00 +0200:\n> Tea?\n\nYes.`, 'Yes.'],
    [
      'a quote that Gmail resumes',
      `${WROTE}\n> Tea?\n\nYes.\n\nAnd would you like to have it in the garden or rather in the sitting\n> room?\n\nOutside.`,
      'Yes.\n\nOutside.',
    ],
    [
      'a quote that Outlook Express wrapped',
      `> We could all go down to the park on Sunday afternoon if the weather is\nfine and\n> then have tea, unless you would all much rather stay at home and watch\nthe game.\n\nYes.`,
      'Yes.',
    ],
  ])('is read from under %s', async (_, body, expected) => {
    expect(await readAlone(body)).toBe(expected);
  });

  it.each([
    ['announced answers', `My answers are below, in red.\n\n${HEADERS}\n\nTea?\nYes, with milk.`, 'Yes, with milk.'],
    ['announced in German', `Antworten siehe unten.\n\n${HEADERS}\n\nTee?\nJa, mit Milch.`, 'Ja, mit Milch.'],
    [
      'answers behind initials',
      `Thanks.\n\n${HEADERS}\n\nHi Ann,\nTea?\nAL> Yes, with milk.\nJam?\nAL> No.`,
      'AL> Yes, with milk.',
    ],
    ['an answer under a signature in the history', `Dear Bo,\n\n${WROTE}\nTea?\n-- \nBo\n\nYes.`, 'Yes.'],
    [
      'a patch',
      `${WROTE}\n> Mend it?\n\nHere.\n\nFrom: ${BO}\nDate: Tue, 6 May 2025 09:15:00\nSubject: [PATCH] Mend\n\nIt leaked.`,
      'It leaked.',
    ],
    ['pasted headers', `${WROTE}\n> Which mail?\n\nThis one.\n\n${FIELDS}\n\nIs it forged?`, 'Is it forged?'],
    ['a command', `It fails on\n\n> git push --force\n\n${WROTE}\n> Tea?`, '> git push --force'],
    ['a session', `${WROTE}\n> Which?\n\nTry this:\n\n> x <- c(1, 2)\n> mean(x)\n[1] 1.5`, '> mean(x)'],
    ['a list under dashes', 'Add these.\n--\n- mug\n- teapot', '- teapot'],
    ['a question under dashes', 'Fine.\n--\nOne more thing\nIs it blue?', 'Is it blue?'],
    ['words under the dashes of a signature', 'Hi Bo,\n-- \nPlease cancel my order.\nAnn', 'Please cancel my order.'],
    [
      'words in a signature element',
      '<div>About my order</div><div class="gmail_signature">Please send it today.<br>Ann</div>',
      'Please send it today.',
    ],
    ['a table', `${WROTE}\n> Prices?\n\n| mug | 4 |`, '| mug | 4 |'],
    ['an answer in a bare name', `Bo,\n\n${WROTE}\nTea?\n\nYes.`, 'Yes.'],
  ])('keeps %s', async (_, body, line) => {
    expect((await readAlone(body)).split('\n')).toContain(line);
  });

  it('takes a resumed quote from the marks of its HTML', async () => {
    const part = (type, body) => `--b\nContent-Type: text/${type}\n\n${body}\n`;
    const text = part('plain', `${WROTE}\n> Tea?\n\nYes.\n\nJam?\n> Or honey?\n\nNo.\n\nMind you\n> Milk?`);
    const html = part(
      'html',
      '<blockquote type=cite>Tea?</blockquote>Yes.<blockquote>Jam?<br>Or honey?</blockquote>No.<p>Mind you<blockquote>Milk?</blockquote>',
    );
    const raw = `Subject: Re: Tea\nContent-Type: multipart/alternative; boundary=b\n\n${text}${html}--b--`;
    expect((await decodeMessage(Buffer.from(raw))).replyText).toBe('Yes.\n\nNo.\n\nMind you');
  });
});

describe('words that stand where a signature would', () => {
  const replyTextOf = async (type, body) =>
    (await decodeMessage(Buffer.from(`Subject: Re: Invoice\r\nContent-Type: ${type}\r\n\r\n${body}`))).replyText;

  it.each(['Sent by email this morning.', 'Sent via e-mail.', 'Sent by registered mail.', 'Sent from my work email'])(
    'keeps the answer %s',
    async (line) => {
      expect(await replyTextOf('text/plain', `Hi Bo,\n\n${line}\n\n> Where is it?`)).toBe(`Hi Bo,\n\n${line}`);
    },
  );

  it.each(['Sent from Mail for Windows', 'Sent from Yahoo mail', 'Sent with Airmail', 'Sent from my mail.com app'])(
    'still drops %s',
    async (line) => {
      expect(await replyTextOf('text/plain', `Paid.\n\n${line}`)).toBe('Paid.');
    },
  );

  it('keeps a postscript that was typed into an HTML signature', async () => {
    const html = '<div>Paid.</div><div class="gmail_signature">Ann Lee<br>Lamps Ltd<br>P.S. We have moved.</div>';
    expect(await replyTextOf('text/html', html)).toContain('P.S. We have moved.');
  });
});
