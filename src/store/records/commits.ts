import { batchPerTick } from '../../base/batch-per-tick.js';
import { answerOf } from '../redis/failures.js';
import { accountIdOf } from '../scope.js';
import { type Entry, entryOf, mailEntry } from './entries.js';
import type { MailStore } from './mail.js';
import type { MessageStore } from './messages.js';
import {
  type Claim,
  isEvent,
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

type Answer = [states: MailState[], released: string | null] | null;

/** Writes what handlers have done. The commits that come while one is being written share the next transaction. */
export class Commits {
  readonly #write = batchPerTick((commits: Commit[]) => this.#writeAll(commits), { oneAtATime: true });

  constructor(
    private readonly context: StoreContext,
    private readonly messages: MessageStore,
    private readonly mail: MailStore,
  ) {}

  /**
   * Writes the record, its claims, and its handler's mail, all or nothing. Resolves to the states of
   * that mail, or to undefined when the record has been written since it was read.
   */
  async write(commit: Commit): Promise<MailState[] | undefined> {
    const [states, released] = answerOf(await this.#write(commit)) ?? [];
    // The commit is stored even if this fails, and maintenance finds any record that has no job.
    if (released) await this.messages.giveJob(released).catch(() => {});
    // A failure here is safe, because a retry of the replaced mail checks for a replacement again.
    if (states?.length && commit.record.replay) await this.mail.withdrawReplaced(commit.record.id).catch(() => {});
    return states;
  }

  async #writeAll(commits: Commit[]): Promise<Answer[]> {
    const { connection, bodies, loops } = this.context;
    const mail = commits.flatMap((commit) => commit.mail);
    const prompts = await Promise.all(mail.map((each) => loops.notesOf(each)));
    const placements = await bodies.put(
      'mail',
      mail.map(({ raw }) => raw),
    );
    for (const { record, raw } of mail) if (record.state === 'queued') this.mail.bodyCache.keep(record.id, raw);
    const entries = mail.map((each, index) => {
      const { body, raw = '' } = placements[index] ?? {};
      return [...mailEntry(each, { body, prompts: prompts[index] }), raw];
    });
    const calls = commits.map((commit) => [this.#entryOf(commit), ...entries.splice(0, commit.mail.length)].flat());
    const answers = await connection.scriptOfCalls<Answer>('commitMessage', calls);
    for (const { record } of mail) void this.mail.askForTurn(record);
    return answers;
  }

  #entryOf({ record, ended, summary, admission, threadEntry, waitsFor, overrun }: Commit): Entry {
    const { id, fingerprint, deliveredTo, runs, state } = record;
    return entryOf(record, {
      ended,
      words: summary?.words,
      preview: summary?.preview,
      admission,
      waitsFor,
      overrun,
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
