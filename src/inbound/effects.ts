import { hash } from 'node:crypto';
import type { Logger } from 'pino';
import { DamagedRecordError, InputError } from '../base/errors.js';
import { refuseBlank } from '../outbound/compose/drafts.js';
import type { MailRequest } from '../outbound/compose/requests.js';
import { requestMail } from '../outbound/compose/requests.js';
import { changeFor, type Decision, type DecisionServices } from '../outbound/decisions.js';
import { checkChanges } from '../outbound/mail.js';
import type { EventContext, Written } from '../routing/handler.js';
import type { DraftChanges } from '../routing/mail.js';
import type { MailboxAction, MailChange } from '../store/records/record.js';

/** One thing that a handler has asked for. Nothing happens until it is committed. */
export type Effect = { request: MailRequest } | { decision: Decision } | { action: MailboxAction };

/** The key of an `Insist` in a context. A webhook may come from another copy of this package. */
export const insist: unique symbol = Symbol.for('mailyard.insist');

/**
 * Approves a draft for a handler that cannot act on a refusal, so the rest of its work is committed only with the
 * approval. Rejects with an InputError that says why the draft cannot be approved.
 */
export type Insist = (id: string, changes: DraftChanges) => Promise<void>;

/** One call of a handler. */
export interface Call {
  id: string;
  attempt: number;
  /** A secret that is the same on every attempt. A mail's id is in its Message-ID, which must not be guessable. */
  seed: string;
  services: DecisionServices;
  log: Logger;
  deadline: AbortSignal;
}

/** Takes what a handler asks for, until it has ended or run out of time. */
export class Effects {
  readonly list: Effect[] = [];
  #written = 0;
  #isOpen = true;

  constructor(private readonly call: Call) {}

  /** The part of the context that every handler has. */
  get context(): EventContext & { [insist]: Insist } {
    const { id, attempt, log, deadline } = this.call;
    const actor = { label: `by the handler of ${id}`, run: id };
    return {
      id,
      attempt,
      log,
      signal: deadline,
      send: (mail) => this.write('send', () => requestMail(mail)),
      approve: (mail, changes) => this.#decide({ kind: 'approve', id: mail, changes: checkChanges(changes), actor }),
      cancel: (mail) => this.#decide({ kind: 'cancel', id: mail, actor }),
      [insist]: async (mail, changes) => {
        const decision: Decision = {
          kind: 'approve',
          id: mail,
          changes: checkChanges(changes),
          actor,
          isRequired: true,
        };
        if (!requestsAmong(this.list).written.has(mail)) await changeFor(decision, this.call.services);
        this.add('approve', () => ({ decision }));
      },
    };
  }

  /** `name` is what the handler has called. */
  add(name: string, effect: () => Effect): boolean {
    const isInTime = this.#isOpen && !this.call.deadline.aborted;
    if (isInTime) this.list.push(effect());
    // Throwing here would be an uncaught exception in whatever callback the handler left behind.
    else
      this.call.log.error(
        `${name}() was called after its handler had ended, and does nothing. Await the work that calls it.`,
      );
    return isInTime;
  }

  write(name: string, request: () => MailRequest): Written {
    const { id: run, seed } = this.call;
    const id = hash('sha256', `${seed} ${run} ${this.#written++}`).slice(0, 32);
    this.add(name, () => ({ request: { ...request(), byHandler: { id, run } } }));
    return { id };
  }

  close(): void {
    this.#isOpen = false;
  }

  #decide(decision: Decision): Promise<boolean> {
    if (typeof decision.id !== 'string') throw new InputError('id', `give ${decision.kind}() the id of a mail`);
    if (!this.add(decision.kind, () => ({ decision }))) return Promise.resolve(false);
    if (requestsAmong(this.list).written.has(decision.id)) return Promise.resolve(true);
    const holds = changeFor(decision, this.call.services).then(Boolean, (error) =>
      error instanceof InputError ? false : Promise.reject(error),
    );
    // A handler need not await the answer.
    holds.catch(() => {});
    return holds;
  }
}

/** The mail that a handler has written, after its own decisions on that mail. `written` has the ids of all of it. */
export function requestsAmong(effects: Effect[]): { requests: MailRequest[]; written: Set<string> } {
  const requests = new Map<string, MailRequest | undefined>();
  for (const effect of effects) {
    if ('request' in effect) requests.set(effect.request.byHandler?.id ?? '', effect.request);
    const own = 'decision' in effect && requests.get(effect.decision.id);
    if (own) requests.set(effect.decision.id, decided(own, effect.decision));
  }
  return { requests: [...requests.values()].flatMap((request) => request ?? []), written: new Set(requests.keys()) };
}

function decided(request: MailRequest, decision: Decision): MailRequest | undefined {
  if (decision.kind === 'cancel') return undefined;
  refuseBlank(decision.changes, request.origin === 'forward' || Boolean(request.mail.attachments?.length));
  const { subject = request.mail.subject, text, html } = decision.changes;
  const content = (text ?? html) === undefined ? {} : { text, html, template: undefined };
  return { ...request, isApproved: true, mail: { ...request.mail, ...content, subject } };
}

/**
 * What decisions on stored mail come to at this moment. Only the last decision on each mail counts.
 * Resolves to undefined when one that is required no longer holds.
 */
export async function changesFor(
  decisions: Decision[],
  services: DecisionServices,
): Promise<{ changes: MailChange[]; refusals: [event: string, detail: string][] } | undefined> {
  const [changes, refusals]: [MailChange[], [string, string][]] = [[], []];
  for (const decision of new Map(decisions.map((each) => [each.id, each])).values()) {
    try {
      changes.push(await changeFor(decision, services));
    } catch (error) {
      if (!(error instanceof InputError || error instanceof DamagedRecordError)) throw error;
      if (decision.isRequired) return undefined;
      const problem = error instanceof InputError && error.field === 'id' ? error.problem : error.message;
      refusals.push([
        decision.kind === 'cancel' ? 'not cancelled' : 'not approved',
        `${decision.id.slice(0, 100)}: ${problem}`,
      ]);
    }
  }
  return { changes, refusals };
}
