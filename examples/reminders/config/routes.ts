import { defineRoutes } from 'mailyard';

const remindAfter = Number(process.env.REMIND_AFTER_HOURS || 72) * 3_600_000;

export default defineRoutes((on) => {
  on.body(/\b\d{5,}\b/).handle(({ mailbox }) => mailbox.flag('\\Flagged'));

  on.default().handle(({ message, reply }) => {
    // Her answer takes this route too, perhaps from another address. It is left to a colleague.
    if (message.inReplyTo) return;
    reply({ text: 'Please send us your order number.' });
    reply({
      text: 'We still need your order number.',
      sendAt: new Date(Date.now() + remindAfter),
      unlessAnswered: true,
    });
  });

  on.sentByHand().handle(({ message, log }) => log.info({ subject: message.subject }, 'a colleague has answered'));
  on.delivery('cancelled').handle(({ delivery, log }) => log.info(`No reminder is needed. ${delivery.reason}`));
});
