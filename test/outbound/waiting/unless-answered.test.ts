import { pino } from 'pino';
import { describe, expect, test } from 'vitest';
import { defineRoutes } from '../../../src/routing/routes.js';
import { accept } from '../../../src/sources/accept.js';
import { gate } from '../../support/gate.js';
import { letter } from '../../support/letters.js';
import { first, followUp, inAnHour, question, startDesk } from './setup.js';

const reminding = defineRoutes((on) => {
  on.subject(/^Help/).handle(({ reply, send }) => {
    reply({ text: 'Any news?', sendAt: inAnHour(), unlessAnswered: true });
    reply({ text: 'We have your message.', automatic: false });
    send({ to: 'boss@example.com', subject: 'For you', text: 'She is angry.', thread: { name: 'aside' } });
  });
  on.reply('aside').handle(() => {});
  on.default().handle(() => {});
});

type Desk = Awaited<ReturnType<typeof startDesk>>;

const byHand = async ({ store }: Desk, headers = {}, text = 'It comes tomorrow.') => {
  const raw = Buffer.from(followUp({ From: 'support@example.com', To: 'ann@example.org', ...headers }, text));
  return (await accept(store, 'sent', [{ raw, sentByHand: true }], pino({ enabled: false })))[0]!.id;
};

describe('a reminder', () => {
  const withdrawing: Record<string, (desk: Desk, cause: string, id: string) => Promise<unknown>> = {
    'her follow-up': (desk, _cause, id) => desk.receive(followUp({ 'In-Reply-To': id, References: id })),
    'her answer from another address': async (desk, cause) => {
      const { messageId } = await desk.mail((await desk.store.messages.get(cause))!.mail[1]!);
      return desk.receive(followUp({ From: 'ann.lee@example.org', 'In-Reply-To': messageId, References: messageId }));
    },
    'an answer to our mail from another domain, which does not open the conversation': async (desk, cause) => {
      const { messageId } = await desk.mail((await desk.store.messages.get(cause))!.mail[1]!);
      const { id } = await desk.receive(
        letter({ From: 'a@example.net', Subject: 'Re: Help', 'In-Reply-To': messageId }),
      );
      expect(await desk.daemon.conversation(id)).toMatchObject([{ id }]);
    },
    'someone whom she had copied': (desk, _cause, id) =>
      desk.receive(followUp({ From: 'bo@example.org', 'In-Reply-To': id, References: id })),
    "a colleague's answer through us": (desk, cause) => desk.daemon.reply(cause, { text: 'Done', automatic: false }),
    'a draft that is approved': async (desk, cause) =>
      desk.daemon.approve((await desk.daemon.reply(cause, { text: 'Done', draft: true, unlessAnswered: false })).id),
    "a colleague's answer by hand": (desk, _cause, id) => byHand(desk, { 'In-Reply-To': id, References: id }),
  };
  const harmless: typeof withdrawing = {
    'a vacation reply': (desk, _cause, id) =>
      desk.receive(followUp({ 'Auto-Submitted': 'auto-replied', 'In-Reply-To': id, References: id })),
    'a stranger who names her message': (desk, _cause, id) =>
      desk.receive(followUp({ From: 'eve@example.net', Cc: 'ann@example.org', 'In-Reply-To': id, References: id })),
    'a second copy of her message': (desk, _cause, id) =>
      desk.receive(question({ 'Message-ID': id, Cc: 'bo@example.org' }), { source: 'other' }),
    'an automatic reply of ours': (desk, cause) => desk.daemon.reply(cause, { text: 'Still on it' }),
    'an earlier reminder': async (desk, cause) => {
      const reminder = { text: 'Hello?', automatic: false, unlessAnswered: true, sendAt: new Date(Date.now() + 200) };
      return desk.mail((await desk.daemon.reply(cause, reminder)).id);
    },
    'a draft': (desk, cause) => desk.daemon.reply(cause, { text: 'Done', automatic: false, draft: true }),
    "the boss's answer to us": async (desk, cause) => {
      const aside = await desk.mail((await desk.store.messages.get(cause))!.mail[2]!);
      return desk.receive(letter({ From: 'boss@example.com', Subject: 'Re: For you', 'In-Reply-To': aside.messageId }));
    },
    'a forward by hand': (desk, _cause, id) => byHand(desk, { To: 'depot@example.net', 'In-Reply-To': id }),
    'our own mail in Sent, with none of our headers': (desk, _cause, id) =>
      byHand(desk, { 'In-Reply-To': id, References: id }, 'We have your message.'),
  };

  test('is withdrawn by a person who writes in its conversation, and by nothing else', async () => {
    const desk = await startDesk({ routes: reminding, sending: { repliesPerHour: 100 } });
    const states = {};
    for (const [index, [name, act]] of Object.entries({ ...withdrawing, ...harmless }).entries()) {
      const id = `<${index}@example.org>`;
      const { id: cause, mail } = await desk.receive(question({ 'Message-ID': id, Cc: 'bo@example.org' }));
      await act(desk, cause, id);
      await expect.poll(desk.reviewed).toBe(true);
      states[name] = await desk.stateOf(mail[0]!);
    }
    expect(states).toEqual(
      Object.fromEntries(Object.keys(states).map((name) => [name, name in withdrawing ? 'cancelled' : 'queued'])),
    );
  });

  test('goes at its time, though it follows an answer that a person wrote', async () => {
    const desk = await startDesk({ routes: defineRoutes((on) => on.default().handle(() => {})) });
    const { id } = await desk.receive(question());
    await desk.daemon.reply(id, { text: 'Is it there?', automatic: false });
    const sendAt = new Date(Date.now() + 300);
    const reminder = await desk.daemon.reply(id, { text: 'Any news?', sendAt, unlessAnswered: true });
    expect(await desk.mail(reminder.id)).toMatchObject({ state: 'sent' });
  });

  test('in a thread is withdrawn by her answer, and needs a conversation', async () => {
    const desk = await startDesk({ routes: defineRoutes((on) => on.reply('offer').handle(() => {})) });
    const reminder = { to: 'ann@example.org', text: 'Any news?', sendAt: inAnHour(), unlessAnswered: true };
    expect((await desk.post('/send', reminder)).body).toMatchObject({ field: 'unlessAnswered' });
    const offer = await desk.daemon.send({ to: 'ann@example.org', text: 'Our offer', thread: { name: 'offer' } });
    const { id } = await desk.daemon.send({ ...reminder, thread: { id: offer.threadId } });
    await desk.mail(offer.id);
    await desk.receive(letter({ To: (await desk.sent())[0]!.replyTo[0]!.address }));
    expect(await desk.mail(id)).toMatchObject({
      state: 'cancelled',
      reason: expect.stringContaining('ann@example.org'),
    });
  });
});

test("a slow handler's mail is withdrawn by a message that is stored, but not yet handled", async () => {
  const [began, slow, never] = [gate(), gate(), gate()];
  const routes = defineRoutes((on) => {
    on.subject(/^Re:/).handle(() => never.passed);
    on.default().handle(async ({ reply, approve }) => {
      began.open();
      await slow.passed;
      reply({ text: 'A draft', draft: true });
      void approve(reply({ text: 'At once', draft: true }).id);
      reply({ text: 'Whatever comes', draft: true, unlessAnswered: false });
    });
  });
  const desk = await startDesk({ routes });
  const id = await desk.deliver(question());
  await began.passed;
  await desk.deliver(followUp());
  slow.open();
  const { mail } = await desk.message(id);
  await expect.poll(() => Promise.all(mail.map(desk.stateOf))).toEqual(['cancelled', 'cancelled', 'draft']);
  expect((await desk.post(`/mail/${mail[0]}/approve`, { version: 1 })).status).toBe(409);
  expect(desk.relay.received).toEqual([]);
  never.open();
});

test('of two drafts that are approved at once, one goes', async () => {
  const desk = await startDesk({ routes: defineRoutes((on) => on.default().handle(() => {})) });
  const { id } = await desk.receive(question());
  const drafts = await Promise.all(['One', 'Two'].map((text) => desk.daemon.reply(id, { text, draft: true })));
  await Promise.allSettled(drafts.map((draft) => desk.daemon.approve(draft.id)));
  const states = async () => (await Promise.all(drafts.map((draft) => desk.stateOf(draft.id)))).sort();
  await expect.poll(states).toEqual(['cancelled', 'sent']);
});

test('the order in which Sent and the inbox are fetched decides nothing', async () => {
  const routes = defineRoutes((on) => on.default().handle(({ reply }) => reply({ text: 'A draft', draft: true })));
  const desk = await startDesk({ routes });
  await desk.message(await byHand(desk, { 'Message-ID': '<hand@example.com>' }));
  const answered = await desk.receive(question());
  await expect.poll(() => desk.stateOf(answered.mail[0]!)).toBe('cancelled');

  const references = `${first} <hand@example.com> <second-hand@example.com>`;
  const open = await desk.receive(followUp({ References: references, 'In-Reply-To': '<second-hand@example.com>' }));
  await desk.message(await byHand(desk, { 'Message-ID': '<second-hand@example.com>' }, 'Or the day after.'));
  await expect.poll(desk.reviewed).toBe(true);
  expect(await desk.stateOf(open.mail[0]!)).toBe('draft');
  expect((await desk.daemon.conversation(open.id)).map(({ direction, text }) => `${direction} ${text}`)).toEqual([
    'inbound Where is my parcel?',
    'outbound It comes tomorrow.',
    'outbound Or the day after.',
    'inbound Never mind.',
  ]);
});

test('the conversation has clean turns from before our first reply, and nothing that was said about her', async () => {
  const seen: string[][] = [];
  const routes = defineRoutes((on) => {
    on.sentByHand().handle(({ reply, thread }) => reply({ text: `About ${thread?.name}`, draft: true }));
    on.default().handle(async ({ conversation }) => seen.push((await conversation()).map(({ text }) => text)));
  });
  const desk = await startDesk({ routes });
  const { id } = await desk.receive(question());
  await desk.receive(
    followUp({}, 'It was red.\r\n\r\nOn Monday, Ann <ann@example.org> wrote:\r\n> Where is my parcel?'),
  );
  await desk.receive(followUp({ 'Auto-Submitted': 'auto-replied' }, 'I am away.'));
  await desk.daemon.reply(id, { text: 'A draft', draft: true });
  await desk.daemon.forward(id, { to: 'boss@example.com', text: 'She is difficult.' });
  const attachments = [{ filename: 'map.pdf', content: 'x' }];
  const answer = await desk.daemon.reply(id, {
    text: 'In Köln.',
    quote: true,
    attachments,
    thread: { name: 'ticket' },
  });
  const hand = await desk.message(await byHand(desk));

  expect(seen).toEqual([['Where is my parcel?'], ['Where is my parcel?', 'It was red.']]);
  expect((await desk.get(`/messages/${id}/conversation`)).body.turns).toMatchObject([
    { id, direction: 'inbound', from: { address: 'ann@example.org' }, date: expect.any(String), attachments: [] },
    { text: 'It was red.' },
    { id: answer.id, direction: 'outbound', text: 'In Köln.', attachments: [{ filename: 'map.pdf', size: 1 }] },
    { id: hand.id, direction: 'outbound', text: 'It comes tomorrow.' },
  ]);
  expect(hand).toMatchObject({ state: 'handled', threadId: answer.threadId });
  expect((await desk.get(`/mail/${hand.mail[0]}`)).body).toMatchObject({
    state: 'draft',
    to: ['ann@example.org'],
    message: { text: expect.stringContaining('About ticket') },
  });
});

test('a draft that joins an older thread is withdrawn by an answer to its own message', async () => {
  const thread = { name: 'order', id: 'o1' };
  const routes = defineRoutes((on) =>
    on.subject(/^Help/).handle(({ reply }) => reply({ text: 'Soon', draft: true, thread })),
  );
  const desk = await startDesk({ routes });
  await desk.daemon.send({ to: 'ann@example.org', text: 'Your order', thread });
  const { mail } = await desk.receive(question());
  await desk.receive(followUp());
  await expect.poll(() => desk.stateOf(mail[0]!)).toBe('cancelled');
});

test("approving a draft withdraws its handler's escalation, and leaves its reminder", async () => {
  const later = { sendAt: inAnHour(), unlessAnswered: true };
  const routes = defineRoutes((on) =>
    on.default().handle(({ reply, send }) => {
      reply({ text: 'Which order?', draft: true });
      reply({ text: 'Any news?', ...later });
      send({ to: 'boss@example.com', text: 'Nobody has answered her.', ...later });
    }),
  );
  const desk = await startDesk({ routes });
  const { mail } = await desk.receive(question());
  await desk.daemon.approve(mail[0]!);
  await expect.poll(() => Promise.all(mail.map(desk.stateOf))).toEqual(['sent', 'queued', 'cancelled']);
  await expect.poll(desk.reviewed).toBe(true);
  expect(await desk.stateOf(mail[1]!)).toBe('queued');
});

test("a reminder after a colleague's answer goes by what refers to what", async () => {
  const routes = defineRoutes((on) =>
    on.sentByHand().handle(({ reply }) => reply({ text: 'Any news?', sendAt: inAnHour(), unlessAnswered: true })),
  );
  const desk = await startDesk({ routes });
  const open = await desk.message(await byHand(desk, { 'Message-ID': '<1@example.com>' }));
  await desk.receive(question());
  await expect.poll(desk.reviewed).toBe(true);
  expect(await desk.stateOf(open.mail[0]!)).toBe('queued');

  await desk.receive(followUp({ References: `${first} <2@example.com>`, 'In-Reply-To': '<2@example.com>' }));
  const answered = await desk.message(await byHand(desk, { 'Message-ID': '<2@example.com>' }));
  await expect.poll(() => desk.stateOf(answered.mail[0]!)).toBe('cancelled');
});
