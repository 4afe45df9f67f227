import { batchPerTick } from '../../base/batch-per-tick.js';
import { answerOf } from '../redis/failures.js';
import { accountIdOf } from '../scope.js';
import { type Entry, entryOf, jsonForLua } from './entries.js';
import type { MailStore } from './mail.js';
import type { MessageStore } from './messages.js';
import {
  type Claim,
  isEvent,
  type MailboxAction,
  type MailChange,
  type MailState,
  type MessageRecord,
  type NewMail,
  runKey,
  type Summary,
} from './record.js';
import type { StoreContext } from './record-store.js';
import type { ThreadEntry } from './reply-token.js';
import { threadEntryFields } from './thread-entries.js';

export interface Commit {
  record: MessageRecord;
  mail: NewMail[];
  /** The stored mail that its handlers have approved or cancelled. */
  changes?: MailChange[];
  actions?: MailboxAction[];
  /** False while further runs of the same attempt follow. */
  ended: boolean;
  /** Set only on the first commit after the message was decoded. */
  summary?: Summary;
  /** Whether the message of an unverified sender keeps its place in the conversation. */
  admission?: 'admitted' | 'dismissed';
  /** What the message adds to the thread that has admitted it. */
  threadEntry?: ThreadEntry;
  /** The line that the message joins, because its route has no free place for it. */
  waitsFor?: string;
  /** The longest time, in milliseconds, that a timed-out run may block the message and its conversation. */
  overrun?: number;
}

type Answer = [states: MailState[], released: string | null] | 'stale' | null;

/** A mail has changed since a handler's approval or cancellation of it was worked out. Nothing has been written. */
export class StaleChangeError extends Error {}

const isWritten = (answer?: Answer): boolean => Array.isArray(answer?.[0]);

/** Writes what handlers have done. The commits that come while one is being written share the next transaction. */
export class Commits {
  readonly #write = batchPerTick((commits: Commit[]) => this.#writeAll(commits), { oneAtATime: true });

  constructor(
    private readonly context: StoreContext,
    private readonly messages: MessageStore,
    private readonly mail: MailStore,
  ) {}

  /**
   * Writes the record, its claims, and its handler's mail, all or nothing. Resolves to the states of that mail and
   * of the changed mail, or to undefined when the record has been written since it was read.
   */
  async write(commit: Commit): Promise<MailState[] | undefined> {
    const answer = answerOf(await this.#write(commit));
    if (answer === 'stale') throw new StaleChangeError();
    const [states, released] = answer ?? [];
    // The commit is stored even if this fails, and maintenance finds any record that has no job.
    if (released) await this.messages.giveJob(released).catch(() => {});
    // A failure here is safe, because a retry of the replaced mail checks for a replacement again.
    if (states?.length && commit.record.replay) await this.mail.withdrawReplaced(commit.record.id).catch(() => {});
    return states;
  }

  async #writeAll(commits: Commit[]): Promise<Answer[]> {
    const entries = await this.mail.entriesOf(
      commits.flatMap(({ mail, changes = [] }) => [...mail, ...changes.map((each) => ({ ...each, isChange: true }))]),
    );
    const calls = commits.map((commit) =>
      [this.#entryOf(commit), ...entries.splice(0, commit.mail.length + (commit.changes?.length ?? 0))].flat(),
    );
    const answers = await this.context.connection.scriptOfCalls<Answer>('commitMessage', calls);
    for (const { mail, changes = [] } of commits.filter((_, index) => isWritten(answers[index]))) {
      // An attempt that was overtaken has other bytes under the same id, so only those that were written are kept.
      for (const { record, raw } of mail) if (record.state === 'queued') this.mail.bodyCache.keep(record.id, raw);
      for (const { record } of [...mail, ...changes]) void this.mail.askForTurn(record);
    }
    return answers;
  }

  #entryOf({ record, ended, summary, admission, threadEntry, waitsFor, overrun, actions = [] }: Commit): Entry {
    const { id, fingerprint, deliveredTo, runs, state } = record;
    return entryOf(record, {
      ended,
      words: summary?.words,
      preview: summary?.preview,
      admission,
      waitsFor,
      overrun,
      actions: actions.map(jsonForLua),
      heldVoice: state === 'held' ? record.speaker?.voice : undefined,
      threadEntry: threadEntry && threadEntryFields(threadEntry, accountIdOf(record)),
      discard: isEvent(record) && state === 'handled',
      fingerprint,
      claims: isEvent(record) ? [] : runs.map(runKey),
      claim: JSON.stringify({ id, deliveredTo } satisfies Claim),
      keepIdentity: this.context.retention.identity,
    });
  }
}
