import { defineRoutes, webhook } from 'mailyard';

const app = webhook(`http://127.0.0.1:${process.env.APP_PORT}/mail`, { secret: process.env.WEBHOOK_SECRET });

export default defineRoutes((on) => {
  on.accountChange().handle(app);
  on.default().handle(app);
});
