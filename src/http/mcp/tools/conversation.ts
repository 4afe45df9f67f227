import { z } from 'zod';
import { InputError } from '../../../base/errors.js';
import type { Address, Message } from '../../../message/message.js';
import { visibleReply } from '../../../message/visible/index.js';
import type { AnyRecord } from '../../../store/records/record.js';
import { writerOf } from '../../../threads/people.js';
import type { Sight } from '../../access/sight.js';
import { attachmentLines, headerLines, headingOf, peopleLine } from '../describe.js';
import { cursorField, pageOf, type Section } from '../pages.js';
import { contentOf, defineTool, findRecord, idField, readOnly, unreadable } from '../tool.js';

type Shown = Section & { record: AnyRecord };

const maxDrafts = 20;

function show(record: AnyRecord, message: Message, writer?: Address): Shown {
  const lines = [
    ...headerLines(message),
    ...(writer?.address === message.from?.address ? [] : peopleLine('Passed on for', [writer])),
    ...attachmentLines(message),
  ];
  const body = `${lines.join('\n')}\n\n${visibleReply(message)}`;
  return { key: record.id, heading: headingOf(record), body, record };
}

/** An outbound mail is read with the message that it answers. There are no turns if it is not one of them. */
async function turnsAround(record: AnyRecord, sight: Sight): Promise<Shown[]> {
  const anchor = record.type === 'mail' && record.cause ? await sight.find('message', record.cause) : record;
  if (anchor?.type !== 'message') return [];
  const turns = await sight.conversation(anchor, (turn, message, { account }) =>
    show(turn, message, writerOf(message, account)),
  );
  return turns.some(({ key }) => key === record.id) ? turns : [];
}

/** Says which of the token's own answers still wait, so that it does not write them again. */
async function draftNotes(turns: Shown[], sight: Sight): Promise<string[]> {
  const ids = turns.flatMap(({ record }) => (record.type === 'message' ? record.mail : []));
  const mail = await Promise.all(ids.map((id) => sight.find('mail', id)));
  return mail
    .flatMap((each) =>
      each?.type === 'mail' && each.state === 'draft' && each.drafter === sight.bearer.drafter
        ? `Your draft ${each.id}, in answer to ${each.cause}, waits for approval and has not been sent.`
        : [],
    )
    .slice(-maxDrafts);
}

export const readConversation = defineTool({
  title: 'Read a conversation',
  describe: ({ conversation }) =>
    'Reads the conversation of a message, oldest first. Each turn has its id, its people, its attachments, whether its ' +
    'sender was authenticated, and its new text, without quoted history or signature. It also names your drafts that ' +
    `wait for approval; give a draft's id to read it.${conversation ? ' Leave out id to read your one conversation.' : ''}`,
  input: z.strictObject({
    id: idField('The id of any message in it. Only a token for one conversation may leave it out.').optional(),
    cursor: cursorField,
  }),
  annotations: readOnly,
  async run({ id: given, cursor }, sight, services) {
    const id = given ?? sight.bearer.conversation;
    if (!id) throw new InputError('id', 'is missing. Give the id of a message, which search_mail finds.');
    const record = await findRecord(id, sight);
    const turns = await turnsAround(record, sight);
    if (turns.length > 0) return pageOf(turns, cursor, ...(await draftNotes(turns, sight)));
    const message = await contentOf(record, services);
    if (!message) throw unreadable();
    return pageOf([show(record, message)], cursor);
  },
});
