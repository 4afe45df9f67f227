import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeLetter } from '../../src/sources/simulate.js';
import { setUpExample } from './mailbox.js';

const pdf = { filename: 'invoice.pdf', content: '%PDF-1.4' };

test('each invoice is booked under its supplier and filed once, though the daemon is killed', async () => {
  const { dovecot, relay, dir, start } = await setUpExample('invoices', 'invoices');
  const write = async (letter) =>
    (await writeLetter({ to: 'invoices@acme.example', subject: 'Invoice', ...letter })).raw;
  const direct = Array.from({ length: 30 }, (_, index) => `direct${index}@example.org`);
  const original = await write({ from: 'attached@example.org', attachments: [pdf] });
  const letters = [
    ...direct.map((from) => ({ from, attachments: [pdf] })),
    { from: 'nothing@example.org', text: 'I forgot the file.' },
    {
      from: 'bo@acme.example',
      subject: 'WG: Rechnung',
      text: 'Bitte buchen.\n\nVon: Müller <inline@example.org>\nGesendet: Dienstag, 6. Mai 2025 15:15\nAn: Bo\nBetreff: Rechnung\n\nAnbei.',
      attachments: [pdf],
    },
    { from: 'cy@acme.example', subject: 'Fwd: Invoice', attachments: [{ filename: 'mail.eml', content: original }] },
  ];
  for (const letter of letters) dovecot.deliver('invoices', await write(letter));

  const killed = start();
  await killed.logged('handled');
  await killed.stop('SIGKILL');
  start();

  const flagsIn = async (folder: string) =>
    (await dovecot.list('invoices', folder).catch(() => [])).map(({ flags }) => flags);
  await expect
    .poll(async () => (await flagsIn('Booked')).filter((flags) => flags.includes('\\Answered')).length)
    .toBe(2);
  await expect.poll(() => flagsIn('INBOX')).toEqual([]);
  expect(await flagsIn('Booked')).toHaveLength(32);
  expect(await flagsIn('Needs a look')).toEqual([expect.arrayContaining(['\\Flagged'])]);
  const folder = join(dir, 'data/invoices');
  const booked = readdirSync(folder).filter((name) => name.endsWith('.json'));
  expect(booked.map((name) => JSON.parse(readFileSync(join(folder, name), 'utf8')).supplier).sort()).toEqual(
    [...direct, 'attached@example.org', 'inline@example.org'].sort(),
  );
  expect(String(relay.received.find(({ to }) => to[0] === 'bo@acme.example')!.raw)).toContain(
    'inline@example.org is booked',
  );
});
