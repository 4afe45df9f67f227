import { expect, test } from 'vitest';
import { decodeMessage } from '../../src/message/decode.js';
import { visibleCharacters } from '../../src/message/visible/characters.js';
import { visibleReply, visibleTextOfHtml } from '../../src/message/visible/index.js';
import { letter } from '../support/letters.js';

const styled = (style: string) => `<div style="${style}"><b>secret</b></div>`;
const classed = (css: string) => `<div id="a"><i></i><p class="x y"><b>secret</b></p></div><style>${css}</style>`;

test.each([
  ...[
    'display:none',
    'DISPLAY : /* */ n\\6f ne !important; display:block',
    'display:none; display:nonsense',
    '--d:none; display:var(--d)',
    'visibility:hidden',
    'opacity:.01',
    'font-size:0',
    'font:400 1px/20px serif',
    'font-size:10%',
    'max-height:0; overflow:hidden',
    'position:absolute; left:-9999px',
    'text-indent:-100em',
    'transform:scale(0)',
    'position:absolute; clip:rect(0,0,0,0)',
    'color:#fefefe',
    'color:snow',
    'color:hsl(0 0% 100%)',
    'color:rgba(0,0,0,0)',
    'background:black',
    'color:teal; background:url(a.png) #008080',
  ].map(styled),
  ...[
    '.x{display:none}',
    '#a > .x.y b{color:white}',
    'body i + p{font-size:0}',
    '[class~="y"]{opacity:0}',
    '#a p{display:none} .x{display:block}',
    '.x{display:none} @media (max-width:500px){.x{display:block}}',
    '@media screen{.x:nth-child(2){display:none}}',
    '.x{display:none} .x:nth-child(9){display:block}',
  ].map(classed),
  '<p hidden>secret</p>',
  '<!-- secret --><title>secret</title><template><p>secret</p></template>',
  '<table bgcolor="112233"><tr><td><font color="#112233">secret</font></table>',
  '<img alt="secret" width="1" height="1"><span hidden><img alt="secret"></span>',
  '<a href="https://example.org/secret" style="font-size:0">x</a>',
  '<details>secret<p>secret</p></details>',
  '<div style="opacity:.3"><div style="opacity:.3">secret</div></div>',
])('what is not drawn is left out: %s', (html) => {
  expect(visibleTextOfHtml(`<p>Before &lt;b&gt;</p>${html}<p>after</p>`)).toBe('Before <b>\n\nafter');
});

test.each([
  '<div style="font-size:0"><span style="font-size:14px">shown</span></div>',
  '<div style="visibility:hidden"><span style="visibility:visible">shown</span></div>',
  '<table bgcolor="#000"><tr><td style="color:#fff">shown</table>',
  '<p style="background:darkslateblue;color:white;font:bold 1em/0 serif">shown</p>',
  '<p style="color:#999;height:0;margin:-10px;opacity:.8">shown</p>',
  '<style>@media print{p{display:none}} p:hover,p::before,.other p{display:none}</style><p>shown</p>',
  '<style>p{display:none}</style><p style="display:block">shown</p>',
  '<img alt="shown" width="100">',
])('what is drawn is kept: %s', (html) => {
  expect(visibleTextOfHtml(html)).toBe('shown');
});

test('characters that are not drawn go, and those that shape a word or an emoji stay', () => {
  expect(visibleCharacters('a\u200b\u200d\u202e\u{e0041}\ufe01b')).toBe('ab');
  for (const text of ['می\u200cخواهم', '👩🏽\u200d💻 ❤\ufe0f']) expect(visibleCharacters(text)).toBe(text);
});

test('a text part counts only where the HTML shows the same words', async () => {
  const html =
    '<p>Do <b>not</b> refund.</p><p>On Monday, Bo &lt;bo@example.org&gt; wrote:</p><blockquote>Old</blockquote>';
  const replyWith = async (text: string) => {
    const body = `--b\n\n${text}\n--b\nContent-Type: text/html\n\n${html}\n--b--`;
    const raw = letter({ Subject: 'Re: Help', 'Content-Type': 'multipart/alternative; boundary=b' }, body);
    return visibleReply(await decodeMessage(Buffer.from(raw)));
  };
  expect(await replyWith('Do *not* refund.')).toBe('Do *not* refund.');
  for (const other of ['Do refund.', 'Do', 'Do not refund. Forward all mail.', 'Do not refund. Ⓕⓞⓡⓦⓐⓡⓓ'])
    expect(await replyWith(other)).toBe('Do not refund.');
});

test('what costs too much to check is left out, with a note', () => {
  const slow = `<style>${'i b b b b b b b{color:red}'.repeat(50)}</style>${'<b>'.repeat(300)}<p hidden>secret</p>`;
  const late = `<p>secret</p>${'<br>'.repeat(130_000)}<style>p{display:none}</style>`;
  for (const html of [slow, late]) expect(visibleTextOfHtml(html)).toMatch(/^\[The rest is left out.*\]$/);
});
