import { expect, test } from 'vitest';
import { letter } from '../support/letters.js';
import { setUpExample } from './mailbox.js';

test('only the silent customer is reminded, though the answers come while the daemon is dead', async () => {
  const { dovecot, relay, start } = await setUpExample('reminders', 'returns', { REMIND_AFTER_HOURS: `${4 / 3600}` });
  const [us, names] = ['returns@acme.example', ['ann', 'bo', 'cy']];
  const answering = (name: string) => ({ 'In-Reply-To': `<${name}@example.org>`, Subject: 'Re: Help' });
  const killed = start();
  await killed.logged('started');
  for (const name of names)
    dovecot.deliver('returns', letter({ From: `${name}@example.org`, To: us, 'Message-ID': `<${name}@example.org>` }));
  await expect.poll(() => killed.logs().filter(({ msg }) => msg === 'sent')).toHaveLength(3);
  await killed.stop('SIGKILL');

  dovecot.deliver('returns', letter({ From: us, To: 'ann@example.org', ...answering('ann') }, 'Found it.'), {
    folder: 'Sent',
    seen: true,
  });
  dovecot.deliver('returns', letter({ From: 'bo@example.org', To: us, ...answering('bo') }, 'It is 123456.'));
  dovecot.deliver(
    'returns',
    letter({ From: 'cy@example.org', To: us, 'Auto-Submitted': 'auto-replied', ...answering('cy') }),
  );
  const daemon = start();

  const reminded = () => relay.received.filter(({ raw }) => raw.includes('still need')).map(({ to }) => to[0]);
  const logged = (start: string) => daemon.logs().filter(({ msg }) => msg.startsWith(start));
  await expect.poll(() => [reminded().length, logged('No reminder is needed').length]).toEqual([1, 2]);
  expect(reminded()).toEqual(['cy@example.org']);
  await expect.poll(() => dovecot.list('returns', 'Sent')).toHaveLength(5);
  expect(logged('a colleague has answered')).toHaveLength(1);
});
