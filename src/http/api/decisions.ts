import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { validate } from '../../base/validation.js';
import { turnOf } from '../../outbound/conversation/turns.js';
import { type CheckedChanges, draftChanges } from '../../outbound/mail.js';
import { mailboxAction } from '../../outbound/mailbox-action.js';
import type { Mailer } from '../../outbound/mailer.js';
import { type MessageRecord, mailStates } from '../../store/records/record.js';
import type { HttpServices } from '../pages.js';
import { mailerOf, sightOf } from './access.js';
import { turn } from './answers.js';
import { objectIn } from './body.js';
import { collectionsOf, findRecord, unknownId } from './collection.js';
import { type Operation, paramOf } from './operation.js';

export const turns = z.object({ turns: z.array(turn).describe('Oldest first.') });

/** It says nothing of the mail's content, which the token may have no right to read. */
export const standing = z.object({
  id: z.string(),
  state: z.enum(mailStates),
  version: z.int().describe('Set for a draft.').optional(),
  suppressed: z.string().describe('Why it is held back as a possible loop, if it is.').optional(),
});

const maxChangesBytes = 4 * 2 ** 20;
const changesIn = (request: FastifyRequest): CheckedChanges => validate(draftChanges, objectIn(request));

/** The operations on mail that waits, and on the message that it answers. */
export function decisionOperations(services: HttpServices): Operation[] {
  const { messages, mail } = collectionsOf(services.store);

  const onMail =
    (decide: (mailer: Mailer, id: string, request: FastifyRequest) => Promise<unknown>): Operation['run'] =>
    async (request) => {
      await decide(await mailerOf(request, services), paramOf(request, 'id'), request);
      const { id, state, version, reason } = await findRecord(mail, request);
      return {
        id,
        state,
        version: state === 'draft' ? version : undefined,
        suppressed: state === 'suppressed' ? reason : undefined,
      };
    };
  const onDraft = {
    body: draftChanges,
    bodyLimit: maxChangesBytes,
    status: 200,
    answer: standing,
    refusals: { ...unknownId(mail), 400: 'A field is wrong.', 409: 'It has changed, or is no draft.' },
  };
  return [
    {
      ...onDraft,
      name: 'approveMail',
      summary: 'Send a draft, with any changes.',
      method: 'POST',
      path: '/mail/:id/approve',
      run: onMail((mailer, id, request) => mailer.approve(id, changesIn(request))),
    },
    {
      ...onDraft,
      name: 'editMail',
      summary: 'Change a draft, which stays a draft and gets a new version.',
      method: 'PATCH',
      path: '/mail/:id',
      run: onMail((mailer, id, request) => mailer.edit(id, changesIn(request))),
    },
    {
      name: 'cancelMail',
      summary: 'Cancel a draft or a queued mail. It is never both cancelled and sent.',
      method: 'POST',
      path: '/mail/:id/cancel',
      status: 200,
      answer: standing,
      refusals: { ...unknownId(mail), 409: 'It is neither a draft nor queued, or it may have been sent.' },
      run: onMail((mailer, id) => mailer.cancel(id)),
    },
    {
      name: 'getConversation',
      summary: "Get the turns of a message's conversation, each with only its new text.",
      method: 'GET',
      path: '/messages/:id/conversation',
      status: 200,
      answer: turns,
      refusals: unknownId(messages),
      async run(request) {
        const record = (await findRecord(messages, request)) as MessageRecord;
        return { turns: await sightOf(request).conversation(record, turnOf) };
      },
    },
    {
      name: 'fileMessage',
      summary: 'Flag or move a message in its mailbox. Its timeline will say what came of that.',
      method: 'POST',
      path: '/messages/:id/mailbox',
      body: mailboxAction,
      status: 202,
      refusals: { ...unknownId(messages), 400: 'A field is wrong.', 409: 'Its source cannot flag or move it.' },
      run: async (request) => (await mailerOf(request, services)).file(paramOf(request, 'id'), objectIn(request)),
    },
  ];
}
