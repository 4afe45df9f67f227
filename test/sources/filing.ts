import { defineRoutes } from '../../src/routing/routes.js';
import type { Store } from '../../src/store/store.js';

/** Routes that do what a message's text asks, as in 'flag Paid; move Done; reply'. */
export const filing = defineRoutes((on) => {
  on.sentByHand().handle(() => {});
  on.default().handle(({ message, mailbox, reply }) => {
    for (const wish of message.text.trim().split('; ')) {
      const name = wish.slice('flag '.length);
      if (wish.startsWith('flag ')) mailbox.flag(name);
      if (wish.startsWith('move ')) mailbox.move(name);
      if (wish === 'reply') reply({ text: 'Thanks.' });
      if (wish === 'remind') reply({ text: 'Any news?', unlessAnswered: true });
      if (wish === 'draft') reply({ text: 'Perhaps.', draft: true });
    }
  });
});

export async function recordOf(store: Store, subject: string) {
  const { records } = await store.messages.list({ limit: 100 });
  return (await store.messages.get(records.find((record) => record.subject === subject)!.id))!;
}

/** What a message's timeline says of flags and moves. */
export async function timelineOf(store: Store, subject: string): Promise<string[]> {
  const lines = (await recordOf(store, subject)).history.map(({ event, detail }) => `${event} ${detail}`);
  return lines.filter((line) => /^(flagged|moved|not filed) /.test(line));
}

export async function refusedAction({ connection }: Store): Promise<{ reason: string } | undefined> {
  return JSON.parse(`${await connection.client.hget(connection.key('health'), 'refusedAction')}`) ?? undefined;
}

export const waitingActions = ({ connection }: Store) => connection.client.zcard(connection.key('actions:inbox'));
