import { expect, test } from 'vitest';
import { startRelay, transportTo } from './relay.js';

test("mail of any size around the socket's buffer arrives whole, though every line needs a second dot", async () => {
  const relay = await startRelay();
  const { send } = await transportTo(relay);
  const mails = [4000, 5000, 16_000, 17_000, 65_000, 66_000, 200_000].map((size) =>
    Buffer.from(`Subject: Dots\r\n\r\n${'.\r\n'.repeat(size / 3)}`),
  );
  for (const raw of mails) await send({ raw });
  expect(relay.received.map(({ raw }) => raw.toString())).toEqual(mails.map(String));
});
