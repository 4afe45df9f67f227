import { defineRoutes } from 'mailyard';
import { createTestYard } from 'mailyard/testing';
import { expect, test } from 'vitest';

const texts = (mail: { text: string }[]) => mail.map(({ text }) => text.trim());
const inThreeDays = () => new Date(Date.now() + 3 * 86_400_000);

const reminding = defineRoutes((on) => {
  on.delivery('cancelled').handle(() => {});
  on.reply('ticket').handle(() => {});
  on.default().handle(({ reply, mailbox }) => {
    reply({ text: 'Which order?', thread: { name: 'ticket', expires: '5d' } });
    reply({ text: 'Any news?', sendAt: inThreeDays(), unlessAnswered: true });
    mailbox.flag('\\flagged', 'Open');
    mailbox.move('Tickets');
  });
});

test('the clock sends a reminder at its time, and lets a reply address expire', async () => {
  const yard = await createTestYard({ routes: reminding });
  await yard.advance('30d');
  const { sent, waiting, mailbox } = await yard.receive({ text: 'Help' });
  expect(mailbox).toEqual({ flag: ['\\Flagged', 'Open'], move: 'Tickets' });
  expect([texts(sent), waiting]).toMatchObject([['Which order?'], [{ draft: false }]]);
  expect((await yard.advance('2d')).sent).toEqual([]);
  expect(texts((await yard.advance('1d')).sent)).toEqual(['Any news?']);
  expect((await yard.advance('3d')).sent).toEqual([]);
  expect(await yard.replyTo(sent[0], { text: 'Sorry' })).toMatchObject({ route: 'default' });
});

test.each(['her answer', 'a follow-up', 'a colleague', 'cancel'])('a reminder is withdrawn by %s', async (cause) => {
  const yard = await createTestYard({ routes: reminding });
  const { id, sent, waiting } = await yard.receive({ text: 'Help' });
  const { cancelled } = await {
    'her answer': () => yard.replyTo(sent[0], { text: 'Number 7' }),
    'a follow-up': () => yard.followUp(id, { text: 'Number 7' }),
    'a colleague': () => yard.answerByHand(id, { text: 'Found it' }),
    cancel: () => yard.cancel(waiting[0]!.id),
  }[cause]!();
  expect(cancelled).toMatchObject([{ id: waiting[0]!.id }]);
  expect(yard.deliveries).toMatchObject([{ route: 'delivery cancelled' }]);
  expect((await yard.advance('3d')).sent.map(({ messageId }) => messageId)).not.toContain(waiting[0]!.mail.messageId);
});

test('a draft waits for its approval, and is a turn only then', async () => {
  const routes = defineRoutes((on) => on.default().handle(({ reply }) => reply({ text: 'Late', draft: true })));
  const yard = await createTestYard({ routes });
  const { id, sent, waiting } = await yard.receive({ text: 'Help' });
  expect([sent, waiting]).toMatchObject([[], [{ draft: true }]]);
  expect(texts(await yard.conversation(id))).toEqual(['Help']);
  await expect(yard.approve(waiting[0]!.id, { version: 2 })).rejects.toThrow('at version 1');
  expect(texts((await yard.approve(waiting[0]!.id, { text: 'Soon' })).sent)).toEqual(['Soon']);
  expect(texts(await yard.conversation(id))).toEqual(['Help', 'Soon']);
});

test('a handler cannot approve its own draft as a blank mail', async () => {
  const routes = defineRoutes((on) =>
    on.default().handle(({ reply, approve }) => approve(reply({ text: 'Hi', draft: true }).id, { text: '' })),
  );
  const yard = await createTestYard({ routes });
  expect(await yard.receive({ text: 'Help' })).toMatchObject({ reason: expect.stringContaining('blank'), sent: [] });
});

test.each([
  ['Flagged', { mailbox: { flag: ['\\Flagged'] } }],
  ['Deleted', { state: 'failed' }],
  ['\flagged', { reason: expect.stringContaining('two backslashes') }],
])('%j, which has lost its backslash, sets no keyword', async (name, outcome) => {
  const routes = defineRoutes((on) => on.default().handle(({ mailbox }) => mailbox.flag(name)));
  expect(await (await createTestYard({ routes })).receive({ text: 'Help' })).toMatchObject(outcome);
});
