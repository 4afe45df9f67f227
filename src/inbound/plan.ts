import { canonical } from '../base/address.js';
import type { Message } from '../message/message.js';
import type { Facts } from '../routing/conditions.js';
import { type Match, matchRecipient, matchRoutes, type Routing } from '../routing/match.js';
import type { Routes } from '../routing/routes.js';
import { type Claim, type MessageRecord, type Run, runKey } from '../store/records/record.js';
import type { ThreadStore } from '../store/records/reply-token.js';
import type { AccountAddresses } from '../threads/people.js';
import { type Recognition, recognizeThread, usedUp } from '../threads/recognize.js';
import { identityOf, missingRoute, rematch, type Step, stepsOf } from './runs.js';

/** What is to be done with a message. */
export interface Plan extends Routing, Recognition {
  /** The copy that has already run what this one matched. */
  duplicateOf?: string;
}

/** A plan as an attempt carries it out. */
export interface Work extends Omit<Plan, 'matches'> {
  /** All runs of the message, done or not. */
  runs: Run[];
  steps: Step[];
}

export interface PlanServices {
  routes: Routes;
  threads: ThreadStore;
  account: AccountAddresses;
}

type Origin = Pick<MessageRecord, 'source' | 'fingerprint' | 'createdAt' | 'envelope' | 'sentByHand'>;

function factsOf(
  message: Message,
  { source, sentByHand }: Origin,
  { account }: PlanServices,
  { thread, senderRole, refusal }: Recognition,
): Facts {
  const recipients = message.recipients.map(({ address }) => address);
  return {
    message,
    source,
    sentByHand,
    account: account.id,
    recipients,
    tagSeparator: account.tagSeparator,
    thread,
    senderRole,
    threadRefusal: refusal,
  };
}

function recognize(message: Message, origin: Origin, { routes, threads, account }: PlanServices): Promise<Recognition> {
  const followUps = routes.table.some(({ conditions }) => conditions.some((condition) => condition.takesFollowUps));
  return recognizeThread(message, origin, { threads, account, followUps });
}

/** Says where a message would go. It runs no handler and spends no token. */
export async function routeMessage(message: Message, origin: Origin, planning: PlanServices): Promise<Plan> {
  const recognition = await recognize(message, origin, planning);
  const facts = factsOf(message, origin, planning, recognition);
  const routing = await matchRoutes(planning.routes, facts);
  const { thread, replyToken, senderRole, refusal } = recognition;
  const isAdmitted = routing.matches.some((match) => match.thread);
  return { thread, replyToken, senderRole, refusal: isAdmitted ? undefined : refusal, ...routing };
}

/** The addresses that only one of two copies was delivered to. */
function unshared(one: string[], other: string[]): string[] {
  const lacks = (list: string[]) => (address: string) => !list.map(canonical).includes(canonical(address));
  return [...one.filter(lacks(other)), ...other.filter(lacks(one))];
}

/**
 * Drops the matches that another copy has run. When one mail to two of our inboxes names both in To, each copy matches
 * the same route first; the later copy then serves the inbox that the earlier one passed over.
 */
async function withoutClaimed(
  plan: Plan,
  message: Message,
  record: MessageRecord,
  claims: Map<string, Claim>,
  planning: PlanServices,
): Promise<Plan> {
  const rivalFor = (match: Match): Claim | undefined => {
    const run = identityOf(match, plan.replyToken);
    // Format 1 did not say what a run answers.
    const claim = claims.get(runKey(run)) ?? claims.get(runKey({ ...run, answers: undefined }));
    return claim?.id === record.id ? undefined : claim;
  };
  const matches = plan.matches.filter((match) => !rivalFor(match));
  const rival = plan.matches.map(rivalFor).find(Boolean);
  if (matches.length > 0 || !rival) return { ...plan, matches };

  const facts = factsOf(message, record, planning, plan);
  const areTwoInboxes = record.deliveredTo.length > 0 && rival.deliveredTo.length > 0;
  for (const address of areTwoInboxes ? unshared(record.deliveredTo, rival.deliveredTo) : []) {
    const match = await matchRecipient(planning.routes, facts, address);
    if (match && !rivalFor(match)) return { ...plan, matches: [match] };
  }
  return record.replay ? plan : { ...plan, matches: [], duplicateOf: rival.id };
}

/** Routes a message for real: it spends a one-time token, and leaves out what other copies have run. */
async function planAnew(
  message: Message,
  record: MessageRecord,
  claims: Map<string, Claim>,
  planning: PlanServices,
): Promise<Plan> {
  let plan = await routeMessage(message, record, planning);
  const mustSpend = plan.replyToken?.once && plan.matches.some((match) => match.thread);
  if (plan.replyToken && mustSpend && !(await planning.threads.spend(plan.replyToken.token, record.fingerprint))) {
    const refused = { refusal: usedUp };
    const facts = factsOf(message, record, planning, refused);
    plan = { ...(await matchRoutes(planning.routes, facts)), ...refused };
  }
  return withoutClaimed(plan, message, record, claims, planning);
}

/** The unfinished work of an earlier plan. Undefined if its only run has lost its route and can be planned again. */
async function resumePlan(message: Message, record: MessageRecord, planning: PlanServices): Promise<Work | undefined> {
  const { runs, threadRefusal: refusal } = record;
  const recognition = await recognize(message, record, planning);
  const facts = factsOf(message, record, planning, recognition);
  const steps: Step[] = [];
  for (const run of runs.filter(({ done }) => !done) as Step['run'][]) {
    const match = await rematch(run, planning.routes, facts);
    if (runs.length === 1 && match?.route.name !== run.route) return undefined;
    steps.push({ run, match: match ?? missingRoute(run) });
  }
  return { ...recognition, refusal, runs, steps, misses: () => [] };
}

/** A message's runs are planned once. A later attempt does those that are left, each under the id that it had. */
export async function planMessage(
  message: Message,
  record: MessageRecord,
  claims: Map<string, Claim>,
  planning: PlanServices,
): Promise<Work> {
  const isPlanned = record.runs.length > 0 && record.runs.every(({ id }) => id !== undefined);
  const resumed = isPlanned ? await resumePlan(message, record, planning) : undefined;
  if (resumed) return resumed;

  const plan = await planAnew(message, record, claims, planning);
  // Format 1 stored no plan, but only the runs that it had tried.
  const done = record.runs.filter((run) => run.done);
  const doneKeys = new Set(done.map(runKey));
  const steps = stepsOf(record.id, plan.matches, plan.replyToken).filter(
    ({ run }) => doneKeys.size === 0 || !doneKeys.has(runKey({ ...run, answers: undefined })),
  );
  return { ...plan, runs: [...done.map((run) => ({ id: record.id, ...run })), ...steps.map(({ run }) => run)], steps };
}
