import { defineRoutes } from 'mailyard';
import { draftAnswer } from './draft.js';

const colleague = process.env.APPROVER || 'bo@acme.example';
const choices = 'Answer "ok" to send it, "no" to discard it, or "send:" and your own text.';
const indented = (text: string): string => text.replace(/^/gm, '    ');

export default defineRoutes((on) => {
  // Only the colleague has the reply address of this thread, and only she may answer in it.
  on.reply<{ draft: string }>('approval').handle(async ({ message, thread, approve, cancel, reply }) => {
    const { draft } = thread.data;
    const words = message.replyText.trim();
    const [, text] = /^send:\s*(\S.*)/is.exec(words) ?? [];
    const says = (word: string): boolean =>
      words
        .split('\n')[0]
        ?.replace(/[.!\s]+$/, '')
        .toLowerCase() === word;
    if (!text && !says('ok') && !says('no')) return reply({ text: `Nothing was done. ${choices}` });
    const isDone = await (says('no') ? cancel(draft) : approve(draft, { text }));
    if (!isDone) reply({ text: 'Nothing was done. That draft has been sent, changed or withdrawn meanwhile.' });
  });

  on.default().handle(
    async ({ message, conversation, reply, send, signal }) => {
      if (message.automatic || message.from?.address === colleague) return;
      const turns = await conversation();
      const text = await draftAnswer(turns, signal);
      // The recipient is set here, so that the colleague is shown the one that the draft really has.
      const to = (message.replyTo[0] ?? message.from)?.address;
      const { id } = reply({ to, text, draft: true });
      send({
        to: colleague,
        subject: `Approve: ${message.subject}`,
        text: [choices, `The draft, to ${to}:`, indented(text), 'It answers:', indented(turns.at(-1)?.text ?? '')].join(
          '\n\n',
        ),
        thread: { name: 'approval', data: { draft: id } },
      });
    },
    { timeout: '2m', concurrency: 4 },
  );
});
