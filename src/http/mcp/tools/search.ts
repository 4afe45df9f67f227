import { z } from 'zod';
import { InputError } from '../../../base/errors.js';
import { visibleReply } from '../../../message/visible/index.js';
import { UnknownAccountError } from '../../../outbound/account.js';
import { type AnyRecord, isEvent, mailStates, messageStates } from '../../../store/records/record.js';
import { isCursor } from '../../../store/search/cursor.js';
import { timeBounds } from '../../../store/search/times.js';
import { headingOf, peopleLine } from '../describe.js';
import { Fence, oneLine } from '../fence.js';
import { cursorField, readOn, wrongCursor } from '../pages.js';
import { contentOf, defineTool, type McpServices, readOnly } from '../tool.js';

const limit = 10;
/** How long a search reads bodies before it answers. */
const timeoutMs = 10_000;
/** A larger message is listed without the start of its text. */
const maxPreviewed = 5 * 2 ** 20;

const kinds = [
  { direction: 'inbound', type: 'message', states: messageStates as readonly string[] },
  { direction: 'outbound', type: 'mail', states: mailStates as readonly string[] },
] as const;

/** The stored preview is not used, since it may have hidden text. */
async function summaryOf(record: AnyRecord, services: McpServices): Promise<string> {
  const accountIsGone = (error: unknown): undefined | Promise<never> =>
    error instanceof UnknownAccountError ? undefined : Promise.reject(error);
  const message = record.size > maxPreviewed ? undefined : await contentOf(record, services).catch(accountIsGone);
  const files = message?.attachments.length;
  return [
    ...(message ? peopleLine('From', [message.from]) : [`From: ${oneLine(record.from)}`]),
    `To: ${oneLine(record.to.join(', '))}`,
    `Subject: ${oneLine(message?.subject ?? record.subject)}`,
    ...(files ? [`Attachments: ${files}`] : []),
    ...(message ? [`Text: ${oneLine(visibleReply(message))}`] : []),
  ].join('\n');
}

export const searchMail = defineTool({
  title: 'Search mail',
  describe: ({ conversation }) =>
    `Finds stored mail${conversation ? ' in the one conversation that you may see' : ''}, newest first, ${limit} at a ` +
    'time. With no arguments it lists the latest. Each result has an id for read_conversation, and the start of its ' +
    'text. The result says when there is more, or when not everything could be searched.',
  input: z.strictObject({
    words: z
      .string()
      .max(1000)
      .describe('Words from names, addresses, the subject, file names or the text. All must occur. No operators.')
      .optional(),
    direction: z.enum(['inbound', 'outbound']).describe('Received mail, or our own. Both by default.').optional(),
    state: z
      .enum([...new Set([...messageStates, ...mailStates])])
      .describe(`Inbound mail is ${messageStates.join(', ')}. Outbound mail is ${mailStates.join(', ')}.`)
      .optional(),
    ...timeBounds,
    cursor: cursorField,
  }),
  annotations: readOnly,
  async run({ words, direction, state, since, until, cursor }, sight, services) {
    if (cursor !== undefined && !isCursor(cursor)) throw wrongCursor();
    const wanted = kinds.filter(
      (kind) => (direction ?? kind.direction) === kind.direction && (!state || kind.states.includes(state)),
    );
    if (wanted.length === 0) throw new InputError('state', `no ${direction} mail is ever '${state}'.`);
    const query = { q: words, state, since, until, limit, cursor: Number(cursor) || undefined };
    const types = wanted.map(({ type }) => type);
    const deadline = Date.now() + timeoutMs;
    const { hits, next, incomplete, unreadable } = await sight.search(types, { ...query, deadline });
    const fence = new Fence();
    const found: string[] = [];
    for (const { record } of hits)
      if (!isEvent(record)) found.push(`${headingOf(record)}\n${fence.around(await summaryOf(record, services))}`);
    const parts =
      found.length > 0
        ? [fence.notice, ...found]
        : [next || unreadable > 0 ? 'Nothing was found yet.' : 'Nothing was found.'];
    if (incomplete) parts.push('The search is incomplete: the text of some mail has not been read yet.');
    if (unreadable > 0) parts.push(`The text of ${unreadable} of the stored mails could not be read.`);
    if (next) parts.push(readOn(String(next)));
    return parts.join('\n\n');
  },
});
