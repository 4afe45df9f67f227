import { plural } from '../../base/words.js';
import type { Tokens } from '../../oauth/tokens.js';
import { LeftOut } from '../backlog.js';
import { place, type Remote, using, withLogin } from '../remote.js';
import type { Pop3Settings } from '../settings.js';
import type { Mailbox } from '../source.js';
import { Client, type Listed } from './client.js';
import { Poller } from './poller.js';
import { checkBacklog, mailboxName } from './position.js';
import { Review } from './review.js';

/** A POP3 mailbox. A session never shows mail that came after it began, so each poll is a session of its own. */
export function pop3Mailbox(settings: Pop3Settings, tokens?: Tokens): Mailbox {
  const tried = new Set<string>();
  const visit = (look: (client: Client, listed: Listed[], remote: Remote) => Promise<string>): Promise<string> =>
    withLogin(settings, tokens, async (remote) => {
      const client = new Client(remote);
      try {
        await client.open();
        const found = await look(client, await client.list(), remote);
        await client.quit();
        return found;
      } finally {
        client.close();
      }
    });
  return {
    owns: (mailbox) => mailbox === mailboxName(settings),
    async run(context) {
      const leftOut = new LeftOut(settings, context);
      const poller = new Poller(settings, leftOut.reportingContext(), new Review(settings, context, leftOut, tried));
      await context.errands.read();
      while (!context.signal.aborted) {
        await withLogin(settings, tokens, (remote) => {
          const client = new Client(remote);
          return using(client, context.signal, () => poller.poll(client));
        });
        if (poller.needsSession) continue;
        if (context.once) return;
        await poller.sleep();
      }
    },
    check: (position) =>
      visit(async (client, listed, remote) => {
        if (position) await checkBacklog(client, settings, listed, position);
        return `logged in to ${place(remote)}, and listed ${plural(listed.length, 'message')}`;
      }),
    findEnd: () => visit(async (_client, listed) => listed.at(-1)?.uidl ?? ''),
  };
}
