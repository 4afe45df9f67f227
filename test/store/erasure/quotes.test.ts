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

test("other people's mail goes for her own words, and not for what she has only repeated", async () => {
  const { store, receive, mail } = await startTestDaemon({ routes });
  const from = (name: string, text: string, headers = {}) =>
    receive(letter({ From: `${name}@example.org`, ...headers }, text));
  const erased = async (name: string) => {
    const { records } = await erase(store, `${name}@example.org`, { dryRun: true });
    return records.flatMap(({ why, id }) => (why === 'quotes' ? id : []));
  };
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
