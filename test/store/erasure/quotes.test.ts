import { expect, test } from 'vitest';
import { defineRoutes } from '../../../src/routing/routes.js';
import { erase } from '../../../src/store/erasure/index.js';
import { startTestDaemon } from '../../support/daemon.js';
import { letter } from '../../support/letters.js';

const signature = 'Acme Limited is registered in England, and answers within two working days.';
const disclaimer = 'This message is confidential. If it has reached you by mistake, please destroy it.';
const secret = 'My zebrafish has swallowed the key of the blue cabinet.';

const routes = defineRoutes((on) => {
  on.subject('Open').handle(({ reply }) => reply({ text: `Welcome.\n${signature}` }));
  on.subject('Copy').handle(({ message, send }) => {
    send({ to: 'staff@example.net', subject: 'Count', text: `One more has come.\n${signature}` });
    send({ to: 'staff@example.net', subject: 'Words', text: `${message.replyText.split('\n')[0]}\n${signature}` });
  });
  on.default().handle(() => {});
});

const withLogo = (text: string) =>
  `--b\r\n\r\n${text}\r\n--b\r\nContent-Type: image/png\r\nContent-Disposition: attachment\r\n\r\nA logo\r\n--b--`;

async function start() {
  const { store, receive, mail } = await startTestDaemon({ routes });
  const from = (name: string, text: string, headers = {}) =>
    receive(letter({ From: `${name}@example.org`, ...headers }, text));
  const erased = async (name: string) => {
    const { records } = await erase(store, `${name}@example.org`, { dryRun: true });
    return records.flatMap(({ why, id }) => (why === 'quotes' ? id : []));
  };
  return { from, erased, mail };
}

test("other people's mail goes for her own words, and not for what she has only repeated", async () => {
  const { from, erased, mail } = await start();
  const after = ({ messageId }: { messageId: string }) => ({ 'In-Reply-To': messageId, Subject: 'Re: Help' });
  const welcome = await mail((await from('bob', 'Hello', { Subject: 'Open' })).mail[0]!);

  // She pastes our signature under her words, twice.
  const pasted = [];
  for (const _ of [1, 2]) pasted.push(await from('ann', `${secret}\r\n${signature}`, { Subject: 'Copy' }));
  expect(await erased('ann')).toEqual(pasted.map((each) => each.mail[1]));

  // She sends our signature under the Message-ID of our mail to someone else.
  await from('bob', `Good.\r\n\r\n> ${signature}`, after(welcome));
  await from('eve', signature, { 'Message-ID': welcome.messageId });
  await from('bob', `Better.\r\n\r\n> ${signature}`, after(welcome));
  expect(await erased('eve')).toEqual([]);

  // She attaches a file that the conversation had before her.
  const mixed = { 'Content-Type': 'multipart/mixed; boundary=b' };
  const first = await from('bob', withLogo('One'), mixed);
  const same = await from('fay', withLogo('Two'), { ...mixed, ...after(first) });
  await from('bob', withLogo('Three'), { ...mixed, ...after(same) });
  expect(await erased('fay')).toEqual([]);

  // Her colleague has the same disclaimer.
  const news = 'Our tortoise has locked itself in the stationery cupboard.';
  const hers = await from('gil', `${news}\r\n${disclaimer}`);
  await from('cleo', `I have a spare.\r\n${disclaimer}`, after(hers));
  const quoting = await from('cleo', `Oh dear.\r\n${disclaimer}\r\n\r\n> ${news}`, after(hers));
  expect(await erased('gil')).toEqual([quoting.id]);

  // A forward and a quote that have neither her address nor her Message-ID, and another copy of a form letter.
  const [story, petition] = [
    'The blender caught fire during our xylophone lesson.',
    'We all demand that you bring back the purple model.',
  ];
  await from('uma', `${story} ${petition}`, { Subject: 'Fire' });
  await from('dan', petition, { Subject: 'Purple' });
  await from('dan', `See my letter.\r\n\r\nDan wrote:\r\n> ${petition}`, { Subject: 'Re: Purple' });
  const unlinked = [
    await from('cleo', `Uma wrote:\r\n> ${story.replace(' our', '\r\n> our')}`, { Subject: 'Fwd: Fire' }),
    await from('dan', `How awful.\r\n\r\nOn Monday, Uma wrote:\r\n> ${story}`, { Subject: 'Re: Fire' }),
  ];
  expect(await erased('uma')).toEqual(unlinked.map(({ id }) => id));

  // Her whole text is what anyone might write.
  const thanks = await from('hal', 'Thank you!');
  await from('cleo', 'And thank you from me too.', after(thanks));
  const marked = await from('cleo', 'Not at all.\r\n\r\n> Thank you!', after(thanks));
  expect(await erased('hal')).toEqual([marked.id]);
});

test("a stranger who sends common sentences cannot have other people's mail erased with her own", async () => {
  const { from, erased } = await start();
  const common = [1, 2, 3, 4, 5, 6, 7].map(
    (number) => `Please do not hesitate to write to office ${number} with any questions.`,
  );
  const quoting = (sentence: string) => `Again.\r\n\r\nOn Monday, Shop wrote:\r\n> It broke.\r\n> ${sentence}`;
  await from('gil', quoting(common[4]), { Subject: 'Re: Help' });
  await from('eve', common.join(' '), { Subject: 'Help' });
  await from('bob', `Where is it?\r\n\r\nOn Monday, Shop wrote:\r\n> It has left. ${common[0]}`, {
    Subject: 'Re: Order',
  });
  await from('cleo', `Pay this. ${common[1]}`, { Subject: 'Fwd: Invoice' });
  await from('dan', `It broke.\r\n\r\n-- \r\nDan Jones.\r\n${common[2]}`, { Subject: 'Help' });
  const attached = `--b\r\n\r\nSee.\r\n--b\r\nContent-Disposition: attachment; filename=a.txt\r\n\r\n${common[3]}\r\n--b--`;
  await from('fay', attached, { Subject: 'Help', 'Content-Type': 'multipart/mixed; boundary=b' });
  // Even her subject does not make hers what is known to be common, is a signature, or answers other mail.
  await from('dan', quoting(common[2]), { Subject: 'Re: Help' });
  await from('gil', quoting(common[4]), { Subject: 'Re: Help' });
  await from('hal', `Thanks.\r\n\r\n-- \r\nHal.\r\n\r\n${common[5]}`, { Subject: 'Re: Help' });
  await from('ida', quoting(common[6]), { Subject: 'Re: Help', 'In-Reply-To': '<order@shop.example>' });

  expect(await erased('eve')).toEqual([]);
});

test('a quote without her address or Message-ID goes if it has her subject, or holds her words alone', async () => {
  const { from, erased } = await start();
  const [story, note] = [
    'The blender caught fire during our xylophone lesson.',
    'This is the receipt for the blender that burned down.',
  ];
  const receipt = 'Your payment has arrived and your order is on its way.';
  const forward = (subject: string, text: string) =>
    `---------- Forwarded message ---------\r\nFrom: Someone\r\nDate: Monday\r\nSubject: ${subject}\r\n\r\n${text}`;
  await from('uma', `Hi,\r\n${story}\r\n\r\n-- \r\nUma`, { Subject: 'Fire' });
  await from('uma', `${note}\r\n\r\n${forward('Receipt', receipt)}`, { Subject: 'Fwd: Receipt' });
  const outlook = (subject: string) =>
    `Sad.\r\n\r\n-----Original Message-----\r\nFrom: Uma\r\nSent: Monday\r\nSubject: ${subject}\r\n\r\n${story}`;
  // Nothing shows that this is a quote of hers, and it shields no other.
  await from('hal', outlook('Other'), { Subject: 'RE: Other' });
  const quoting = [
    await from('hal', outlook('Other'), { Subject: 'RE: [EXTERNAL] Fire [#123]' }),
    await from('hal', outlook('Fire'), { Subject: 'For the lawyers' }),
    await from('bob', `How awful\r\n> ${story}`, { Subject: 'Re: Fire' }),
    await from('cleo', `Look.\r\n\r\n> Hi,\r\n> ${story}\r\n>\r\n> -- \r\n> Uma`, { Subject: 'A complaint' }),
    await from('dan', `Yours.\r\n\r\n${forward('Fire', story)}`, { Subject: 'For the lawyers' }),
    await from('fay', `Thanks.\r\n\r\nOn Monday, Uma wrote:\r\n> ${note}`, { Subject: 'Re: Receipt' }),
  ];
  await from('gil', `Mine too.\r\n\r\n${forward('Receipt', receipt)}`, { Subject: 'Fwd: Receipt' });

  expect(await erased('uma')).toEqual(quoting.map(({ id }) => id));
});
