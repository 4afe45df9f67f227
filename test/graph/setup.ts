import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { decodeMessage } from '../../src/message/decode.js';
import { GraphClient } from '../../src/oauth/graph/client.js';
import { openTransport } from '../../src/outbound/transports/index.js';
import { transport } from '../../src/outbound/transports/settings.js';
import { graphMailbox } from '../../src/sources/graph/index.js';
import { type GraphSourceSettings, source } from '../../src/sources/settings.js';
import { type Habits, harsh, mild } from '../support/graph/habits.js';
import { startGraph } from '../support/graph/index.js';
import type { Mailbox } from '../support/graph/mailbox.js';
import { header } from '../support/graph/mime.js';

export const readings = [
  ['mild', mild],
  ['harsh', harsh],
] as const;

/** An application's login needs no store, and without one each client keeps to the four requests by itself. */
const noStore = () => () => Promise.reject(new Error('There is no store.'));

export function graphMailboxFor(input: object) {
  const settings = source.parse(input) as GraphSourceSettings;
  return graphMailbox(settings, GraphClient.open(settings, 'inbox', noStore()));
}

/** A mock that lasts for the test, with one mailbox. */
export async function setUp(habits: Partial<Habits> = {}) {
  const graph = await startGraph(habits);
  onTestFinished(() => graph.stop());
  const box = graph.mailbox('postoffice@example.com');
  return {
    graph,
    box,
    mailbox: (settings: object = {}) => graphMailboxFor({ ...graph.settings(box), ...settings }),
    transport: (settings: object = {}) =>
      openTransport(transport.parse({ ...graph.settings(box), ...settings }), noStore(), { address: box.user }),
    /** Each message as its subject, and whether it is read. */
    contents: (folder?: string) =>
      box.list(folder).map(({ raw, isRead }) => `${header(raw, 'Subject')}${isRead ? ' read' : ''}`),
  };
}

export const silent = pino({ level: 'silent' });

/** Everyone who got a copy, as often as they got one. */
export const reached = (box: Mailbox) => box.sent.flatMap(({ recipients }) => recipients);

export const lastSent = (box: Mailbox) => decodeMessage(box.sent.at(-1)!.raw);
