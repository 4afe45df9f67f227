import { Socket } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startRelay, transportTo } from './relay.js';

test('the short cut is alive: a short mail leaves in one write with its final dot', async () => {
  const { send } = await transportTo(await startRelay());
  const writes = [];
  const { _writev } = Socket.prototype;
  const spy = vi.spyOn(Socket.prototype, '_writev').mockImplementation(function (chunks, done) {
    writes.push(chunks.map(({ chunk }) => chunk).join(''));
    _writev.call(this, chunks, done);
  });
  onTestFinished(() => spy.mockRestore());
  await send({ raw: Buffer.from('Subject: Hello\r\n\r\nHi\r\n') });
  expect(writes).toContain('Subject: Hello\r\n\r\nHi\r\n.\r\n');
});

test("mail of any size around the socket's buffer arrives whole, though every line needs a second dot", async () => {
  const relay = await startRelay();
  const { send } = await transportTo(relay);
  const mails = [4000, 5000, 16_000, 17_000, 65_000, 66_000, 200_000].map((size) =>
    Buffer.from(`Subject: Dots\r\n\r\n${'.\r\n'.repeat(size / 3)}`),
  );
  for (const raw of mails) await send({ raw });
  expect(relay.received.map(({ raw }) => raw.toString())).toEqual(mails.map(String));
});
