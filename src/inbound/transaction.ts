import type { Decision } from '../outbound/decisions.js';
import { type Commit, StaleChangeError } from '../store/records/commits.js';
import {
  type MailboxAction,
  type MessageRecord,
  type NewMail,
  withEvent,
  withThread,
} from '../store/records/record.js';
import { retryUntilStored } from '../store/redis/connection.js';
import { accountIdOf } from '../store/scope.js';
import { checkOpenings } from '../threads/access.js';
import { changesFor, type Effect, requestsAmong } from './effects.js';
import type { HandlerServices } from './services.js';

/** What the handlers that have returned have asked for, until it is committed with their message. */
export class Transaction {
  #mail: NewMail[] = [];
  #decisions: Decision[] = [];
  #actions: MailboxAction[] = [];

  constructor(private readonly handling: HandlerServices) {}

  get bytes(): number {
    return this.#mail.reduce((bytes, { raw }) => bytes + raw.length, 0);
  }

  /** Adds the effects of one handler, whose mail is composed by now. Gives the record with that mail listed. */
  add(message: MessageRecord, effects: Effect[], mail: NewMail[]): MessageRecord {
    checkOpenings([...this.#mail, ...mail]);
    const { written } = requestsAmong(effects);
    for (const effect of effects) {
      if ('action' in effect) this.#actions.push(effect.action);
      if ('decision' in effect && !written.has(effect.decision.id)) this.#decisions.push(effect.decision);
    }
    this.#mail = this.#mail.concat(mail);
    let listing = { ...message, mail: message.mail.concat(mail.map(({ record }) => record.id)) };
    for (const { record, replyToken, joinsCause = false } of mail) {
      if (replyToken && accountIdOf(record) === accountIdOf(message))
        listing = withThread(listing, replyToken.threadId, joinsCause);
    }
    return listing;
  }

  /**
   * Resolves to the record as it was written, or to undefined when someone else has written it meanwhile. A decision
   * that has come too late goes into the timeline, and does not make its handler run again. But if it was required,
   * nothing is written, and this resolves to undefined too. The next attempt then meets the refusal.
   */
  async commit(facts: Omit<Commit, 'mail'>): Promise<MessageRecord | undefined> {
    const { commit, log, stop } = this.handling;
    for (;;) {
      const decided = await retryUntilStored(() => changesFor(this.#decisions, this.handling), stop);
      if (!decided) return undefined;
      const { changes, refusals } = decided;
      const record = refusals.reduce((noted, [event, detail]) => withEvent(noted, event, detail), facts.record);
      try {
        if (!(await commit({ ...facts, record, mail: this.#mail, changes, actions: this.#mergedActions })))
          return undefined;
      } catch (error) {
        if (error instanceof StaleChangeError) continue;
        throw error;
      }
      for (const [event, reason] of refusals) log.warn({ reason }, event);
      [this.#mail, this.#decisions, this.#actions] = [[], [], []];
      return { ...record, version: record.version + 1 };
    }
  }

  /** All the flags, and the last move. */
  get #mergedActions(): MailboxAction[] {
    const flag = [...new Set(this.#actions.flatMap((action) => action.flag))];
    const move = this.#actions.findLast((action) => action.move)?.move;
    return flag.length > 0 || move ? [{ flag, move }] : [];
  }
}
