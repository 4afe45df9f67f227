import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { validate } from '../../base/validation.js';
import { type CheckedChanges, draftChanges } from '../../outbound/mail.js';
import { mailboxAction } from '../../outbound/mailbox-action.js';
import type { Mailer } from '../../outbound/mailer.js';
import { publicView } from '../../store/records/public-view.js';
import type { HttpServices } from '../pages.js';
import { callerOf } from './access.js';
import { mailAnswers, turn } from './answers.js';
import { objectIn } from './body.js';
import { collectionsOf, findRecord, unknownId } from './collection.js';
import type { Operation } from './operation.js';

export const turns = z.object({ turns: z.array(turn).describe('Oldest first.') });

const maxChangesBytes = 4 * 2 ** 20;
const changesIn = (request: FastifyRequest): CheckedChanges => validate(draftChanges, objectIn(request));

/** The operations on mail that waits, and on the message that it answers. */
export function decisionOperations(services: HttpServices): Operation[] {
  const { messages, mail } = collectionsOf(services.store);
  const mailerFor = (request: FastifyRequest): Mailer => services.mailerFor(callerOf(request));

  /** Answers with the mail's record as it is afterwards. */
  const onMail =
    (decide: (id: string, request: FastifyRequest) => Promise<unknown>): Operation['run'] =>
    async (request) => {
      await decide((await findRecord(mail, request)).id, request);
      return publicView(await findRecord(mail, request));
    };
  const onDraft = {
    body: draftChanges,
    bodyLimit: maxChangesBytes,
    status: 200,
    answer: mailAnswers.record,
    refusals: { ...unknownId(mail), 400: 'A field is wrong.', 409: 'It has changed, or is no draft.' },
  };
  return [
    {
      ...onDraft,
      name: 'approveMail',
      summary: 'Send a draft, with any changes.',
      method: 'POST',
      needs: ['approve'],
      path: '/mail/:id/approve',
      run: onMail((id, request) => mailerFor(request).approve(id, changesIn(request))),
    },
    {
      ...onDraft,
      name: 'editMail',
      summary: 'Change a draft, which stays a draft and gets a new version.',
      method: 'PATCH',
      needs: ['approve'],
      path: '/mail/:id',
      run: onMail((id, request) => mailerFor(request).edit(id, changesIn(request))),
    },
    {
      name: 'cancelMail',
      summary: 'Cancel a draft or a queued mail. It is never both cancelled and sent.',
      method: 'POST',
      needs: ['approve'],
      path: '/mail/:id/cancel',
      status: 200,
      answer: mailAnswers.record,
      refusals: { ...unknownId(mail), 409: 'It is neither a draft nor queued, or it may have been sent.' },
      run: onMail((id, request) => mailerFor(request).cancel(id)),
    },
    {
      name: 'getConversation',
      summary: "Get the turns of a message's conversation, each with only its new text.",
      method: 'GET',
      needs: ['read'],
      path: '/messages/:id/conversation',
      status: 200,
      answer: turns,
      refusals: unknownId(messages),
      run: async (request) => ({
        turns: await mailerFor(request).conversation((await findRecord(messages, request)).id),
      }),
    },
    {
      name: 'fileMessage',
      summary: 'Flag or move a message in its mailbox. Its timeline will say what came of that.',
      method: 'POST',
      needs: ['file'],
      path: '/messages/:id/mailbox',
      body: mailboxAction,
      status: 202,
      refusals: { ...unknownId(messages), 400: 'A field is wrong.', 409: 'Its source cannot flag or move it.' },
      run: async (request) => mailerFor(request).file((await findRecord(messages, request)).id, objectIn(request)),
    },
  ];
}
