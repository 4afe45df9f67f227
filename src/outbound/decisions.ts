import { InputError } from '../base/errors.js';
import type { Limits } from '../message/limits.js';
import { decodeRecord } from '../store/records/decode.js';
import { type MailChange, type MailRecord, mayHaveArrived, withdrawn } from '../store/records/record.js';
import { accountIdOf } from '../store/scope.js';
import { ForbiddenError } from '../threads/access.js';
import { type Accounts, requireAccount } from './account.js';
import { type Actor, edited, released } from './compose/drafts.js';
import { whyAnswered } from './conversation/answer.js';
import { maxTurns } from './conversation/reader.js';
import type { CheckedChanges } from './mail.js';
import { type IsSeen, type MailerStore, UnknownRecordError } from './stored-cause.js';

/** What someone wants done with a stored mail. With `isRequired`, its handler's work is not committed without it. */
export type Decision = { id: string; actor: Actor; isRequired?: boolean } & (
  | { kind: 'approve' | 'edit'; changes: CheckedChanges }
  | { kind: 'cancel' }
);

export interface DecisionServices {
  store: MailerStore;
  accounts: Pick<Accounts, 'find'>;
  settings: { limits: Limits };
}

/** The mail is no longer as the decision needs it to be. */
export class MailConflictError extends InputError {}

const conflict = (problem: string, field = 'id'): Error => new MailConflictError(field, problem);
const stateOf = ({ state, reason = '' }: MailRecord): string => `it is ${state}. ${reason}`.trim();

export async function findMail(
  id: string,
  { store }: Pick<DecisionServices, 'store'>,
  isSeen?: IsSeen,
): Promise<MailRecord> {
  const record = typeof id === 'string' ? await store.mail.get(id) : undefined;
  if (record && (isSeen?.(record) ?? true)) return record;
  throw new UnknownRecordError('id', 'there is no such mail. It may have been deleted, or have passed retention.age.');
}

function cancellation(record: MailRecord, { label }: Actor): MailChange {
  if (record.state !== 'draft' && record.state !== 'queued')
    throw conflict(`the mail cannot be cancelled, since ${stateOf(record)}`);
  if (record.isClaimed) throw conflict('the mail cannot be cancelled, since it is being sent.');
  if (mayHaveArrived(record))
    throw conflict('the mail cannot be cancelled, since an earlier attempt may have delivered it.');
  return { record: withdrawn(record, `It was cancelled ${label}.`) };
}

async function checkApproval(record: MailRecord, { drafter }: Actor, services: DecisionServices): Promise<void> {
  const { store, accounts, settings } = services;
  if (drafter && record.drafter === drafter)
    throw new ForbiddenError('Authorization', 'a token cannot approve a draft that it has written. Use another.');
  const account = await requireAccount(accounts, accountIdOf(record));
  const conversation = record.unlessAnswered && (await store.conversations.turnsOf(record, maxTurns));
  const answer = conversation && (await whyAnswered(record, conversation, { store, account, limits: settings.limits }));
  if (answer) throw conflict(`the draft is being withdrawn. ${answer}`);
  const token = record.release?.replyToken;
  const rival = token?.opens ? await store.of(account.id).threads.findThread(token.threadId) : undefined;
  if (rival && rival.name !== token?.name)
    throw conflict(`the id of the draft's thread now belongs to a thread named '${rival.name}'. Cancel the draft.`);
}

/**
 * Works out what a decision makes of its mail, and writes nothing. Throws an InputError that says why, when it cannot
 * hold. The store takes the change only while the mail is as it was read here.
 */
export async function changeFor(decision: Decision, services: DecisionServices): Promise<MailChange> {
  const record = await findMail(decision.id, services);
  if (decision.kind === 'cancel') return cancellation(record, decision.actor);
  const { kind, changes, actor } = decision;
  if (record.state !== 'draft') throw conflict(`the mail is no draft: ${stateOf(record)}`);
  if (record.version !== changes.version)
    throw conflict(`is ${changes.version}, but the draft is at version ${record.version}. Read it again.`, 'version');
  if (kind === 'approve') await checkApproval(record, actor, services);
  const raw = await services.store.mail.raw(record.id);
  if (!raw) return changeFor(decision, services);
  const draft = { record, raw, content: await decodeRecord(record, raw, services.settings) };
  return (kind === 'approve' ? released : edited)(draft, changes, actor);
}

/** Carries a decision out, and resolves to the mail as it is then. */
export async function decide(decision: Decision, services: DecisionServices): Promise<MailRecord> {
  const { store } = services;
  for (;;) {
    const change = await changeFor(decision, services);
    const state = await store.mail.change(change);
    if (!state) continue;
    await store.deliveries.follow(state);
    const record = { ...change.record, version: change.record.version + 1 };
    return state === record.state ? record : { ...record, state, reason: change.cap?.reason };
  }
}
