import { defineRoutes } from 'mailyard';

export default defineRoutes((on) => {
  on.account('jobs').handle(({ message, reply }) => {
    reply({ text: message.attachments.length > 0 ? 'Thank you for applying.' : 'Please attach your CV.' });
  });

  on.default().handle(({ account, reply }) => {
    reply({ from: { name: account.data.team }, text: `${account.data.team} has your message.` });
  });

  on.accountChange().handle(({ account, send }) => {
    if (account.state !== 'refused' || account.id === 'support') return;
    const it = account.address.replace(/.*@/, 'it@');
    send({ account: 'support', to: it, subject: `${account.address} needs you`, text: account.problem });
  });
});
