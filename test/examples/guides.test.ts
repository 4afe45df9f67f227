import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { decode, defineRoutes } from '../../src/index.js';
import { writeLetter } from '../../src/sources/simulate.js';
import { createTestYard } from '../../src/testing.js';

/** A yard with the route that a guide shows first. */
function yardOf(guide: string, orders?: object) {
  const page = readFileSync(new URL(`../../docs/guides/${guide}.md`, import.meta.url), 'utf8');
  const [route] = /^( *)on\..*?^\1\}\);/ms.exec(page)!;
  const define = new Function('on', 'decode', 'orders', route);
  return createTestYard({ routes: defineRoutes((on) => define(on, decode, orders)) });
}

test.each(['ann@example.org', 'ann@example.net'])('the guide reminds nobody after an answer from %s', async (from) => {
  const yard = await yardOf('reminders');
  const { sent } = await yard.receive({ from: 'ann@example.org', subject: 'A return', text: 'It is too small.' });
  expect(await yard.replyTo(sent[0], { from, text: '4711' })).toMatchObject({ sent: [], cancelled: { length: 1 } });
  expect((await yard.advance('3d')).sent).toEqual([]);
});

test('the guide books an invoice that is inside an attached forward', async () => {
  const booked: string[] = [];
  const yard = await yardOf('invoices', { book: (_id, supplier, pdf) => booked.push(`${supplier} ${pdf}`) });
  const attachments = [{ filename: 'invoice.pdf', content: '%PDF' }];
  const { raw } = await writeLetter({ from: 'supplier@example.org', to: 'bo@example.com', attachments });
  await yard.receive({ subject: 'Fwd: Invoice', attachments: [{ filename: 'mail.eml', content: raw }] });
  expect(booked).toEqual(['supplier@example.org %PDF']);
});
