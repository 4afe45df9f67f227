import fc from 'fast-check';
import { expect, test } from 'vitest';
import { defaultLimits } from '../../src/message/limits.js';
import type { Entity } from '../../src/message/mime/entity.js';
import { splitAnything } from '../../src/message/mime/mailparser.js';
import { splitRegular } from '../../src/message/mime/regular.js';

const shape = ({ head, body, children, depth }: Entity): object => ({
  head: head.toString('latin1'),
  // Beside parts, only a preamble's words are ever read.
  body: children.length > 0 ? String(Buffer.concat(body)).trim() : Buffer.concat(body).toString('latin1'),
  children: children.map(shape),
  depth,
});

const scraps = ['Hello', 'more text', '\r\n', '\r\n', '\n', '\r', ' ', '--', '--b', '--b1', '--bb--', 'X: y', '\xe9'];
const content = fc.string({ unit: fc.constantFrom(...scraps), minLength: 2, maxLength: 6 });
const { entity } = fc.letrec<{ entity: string }>((tie) => ({
  entity: fc.oneof(
    { maxDepth: 3 },
    fc
      .tuple(fc.constantFrom('text/plain', 'image/png', 'message/rfc822'), content)
      .map(([type, body]) => `Content-Type: ${type}\r\n\r\nAbc${body}`),
    fc
      .tuple(
        fc.constantFrom('b', 'b1', 'bb', 'c', 'd'),
        fc.constantFrom('', 'Preamble\r\n'),
        fc.array(tie('entity'), { minLength: 1, maxLength: 3 }),
        fc.constantFrom('', '\r\n', '\r\nEnd'),
      )
      .map(([boundary, preamble, parts, end]) => {
        const body = parts.map((part) => `--${boundary}\r\n${part}\r\n`).join('');
        return `Content-Type: multipart/mixed;\r\n boundary="${boundary}"\r\n\r\n${preamble}${body}--${boundary}--${end}`;
      }),
  ),
}));
const damage = fc.array(fc.tuple(fc.nat(), fc.nat(3), fc.constantFrom('', ...scraps)), { maxLength: 1 });

test('a delimiter after a stray CR is left to mailparser', () => {
  const part = 'Content-Type: text/plain\r\n\r\nHello\r\n';
  const splits = (before: string) => {
    const text = `Content-Type: multipart/mixed; boundary=b\r\n\r\n--b\r\n${part}${before}--b\r\n${part}--b--\r\n`;
    return splitRegular(Buffer.from(text), { limits: defaultLimits, parts: 0, headerBytes: 0 }, 0)?.children.length;
  };
  expect([splits(''), splits('\r')]).toEqual([2, undefined]);
});

test('the short cut for regular mail gives exactly what mailparser does', async () => {
  let multiparts = 0;
  const property = fc.asyncProperty(entity, damage, async (whole, edits) => {
    const text = edits.reduce(
      (text, [at, length, put]) => text.slice(0, at % text.length) + put + text.slice((at % text.length) + length),
      whole,
    );
    const message = Buffer.from(`Subject: Hi\r\n${text}`, 'latin1');
    const budgets = [0, 1].map(() => ({ limits: defaultLimits, parts: 0, headerBytes: 0 }));
    const quick = splitRegular(message, budgets[0]!, 0);
    if (!quick) return;
    if (quick.children.length > 0) multiparts++;
    expect([shape(quick), budgets[0]]).toEqual([shape(await splitAnything(message, budgets[1]!, 0)), budgets[1]]);
  });
  await fc.assert(property, { seed: 1, numRuns: 5000 });
  expect(multiparts).toBeGreaterThan(300);
});
