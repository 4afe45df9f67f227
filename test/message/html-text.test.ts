import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { htmlToText } from '../../src/message/html-text.js';

describe('htmlToText', () => {
  it.each([
    [
      'paragraphs and headings',
      '<h1>Your order</h1><p>It has\n  <b>shipped</b>.<p>Thanks',
      'Your order\n\nIt has shipped.\n\nThanks',
    ],
    ['lines', '<div>a</div><div>b<br>c</div><div><br></div><div>d</div>', 'a\nb\nc\n\nd'],
    ['a line end before a block ends', '<div>a<br></div><div>b</div>', 'a\nb'],
    ['entities', 'Caf&eacute;&nbsp;&amp; t&#233; &lt;3 &#0;', 'Café & té <3 \ufffd'],
    ['links', '<a href="https://example.com/?a=1&amp;b=2">Open</a>.', 'Open [https://example.com/?a=1&b=2].'],
    [
      'links that show their target',
      '<a href="mailto:a@example.com">a@example.com</a> <a href="#top">up</a>',
      'a@example.com up',
    ],
    ['image links', '<a href="https://example.com/x"><img src="cid:1" alt="Pay"></a>', 'Pay [https://example.com/x]'],
    ['lists', '<ol start=3><li>a<ul><li>b</ul><li><p>c</ol>', '3. a\n  * b\n4. c'],
    ['tables', '<table><tr><td>Tea<td>2<tr><td>Jam<td>1</table>', 'Tea 2\nJam 1'],
    ['quotes', 'a<blockquote>b<br>c<blockquote>d</blockquote></blockquote>e', 'a\n\n> b\n> c\n\n>> d\n\ne'],
    ['preformatted text', '<pre>if a:\n    b()</pre>', 'if a:\n    b()'],
    ['no unseen text', '<head><title>t</title><style>p{}</style><body><!-- c --><script>1<2</script>a', 'a'],
    ['text after self-closed elements that are not shown', '<title/><xml/><template/><p>a', 'a'],
    ['a document cut off in a tag', 'a</b></div><a href="x', 'a'],
  ])('writes %s', (_, html, text) => {
    expect(htmlToText(html)).toBe(text);
  });

  it('does not wrap long lines', () => {
    expect(htmlToText(`<p>${'word '.repeat(100)}</p>`)).not.toContain('\n');
  });

  it('reads any depth of nesting, with output in proportion', () => {
    expect(htmlToText(`${'<div>'.repeat(100_000)}deep`)).toBe('deep');
    const html = '<blockquote><ul><li>a'.repeat(10_000);
    expect(htmlToText(html).length).toBeLessThan(html.length * 2);
  });

  it('never throws on broken markup', () => {
    const piece = fc.constantFrom(
      ...'< > </ /> <a <li> </ul> <pre> <style> href= " & &#x110000; <!-- <![CDATA[ x constructor'.split(' '),
      ' ',
    );
    fc.assert(
      fc.property(fc.array(piece, { maxLength: 30 }), (pieces) => typeof htmlToText(pieces.join('')) === 'string'),
      { seed: 1, numRuns: 500 },
    );
  });
});
