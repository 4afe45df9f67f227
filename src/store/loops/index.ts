import type { MailChange } from '../records/record.js';
import type { NewReplyToken } from '../records/reply-token.js';
import type { Connection } from '../redis/connection.js';
import { accountIdOf, scoped } from '../scope.js';
import {
  guessedNotes,
  type Handed,
  notesFor,
  type Prompt,
  type PromptNote,
  promptsKey,
  type Recent,
  readLines,
  targetsIn,
  targetsKey,
  windows,
} from './prompts.js';
import { mailboxKey } from './speaker.js';

/** What is stored about one sender. */
export interface SenderFacts {
  /** The guard's own JSON, or '' for a sender that it does not know. */
  state: string;
  /** The other mailboxes to which this sender's messages have led us to write more than once. */
  targets: string[];
}

/** What the guard has worked out from a batch of messages. */
export interface LoopUpdate {
  /** The new states are written only if every sender still has the state that was read. */
  senders: { sender: string; read: string; state: string }[];
  /** When to check each voice's held messages next. A timer without `at` cancels the check. */
  timers: { voice: string; at?: number }[];
  handed: (Handed & { account: string })[];
  /** The accounts of which any message goes on to the application. */
  handedTo: string[];
}

/** At most this many recipients of one mail are watched for answers. */
const maxRecipients = 50;
const maxTargets = 6;

/** What the guard against loops remembers: whom we have written to, and what each sender has lately said. */
export class Loops {
  constructor(private readonly connection: Connection) {}

  /** What must be stored with a mail, so that an answer to it can be told from an unprompted message. */
  async notesOf({ record, speaker, replyToken }: MailChange): Promise<PromptNote[]> {
    const { cause, to, nextAttemptAt, updatedAt, release } = record;
    if (release) return [];
    const at = nextAttemptAt ?? updatedAt;
    const account = accountIdOf(record);
    if (!cause) return this.notesOfUncaused(account, to, replyToken, at);
    const follows: Prompt['follows'] = speaker?.isSuspect ? [[speaker.voice, cause]] : undefined;
    const prompt = { at, follows, followsEcho: speaker?.isEcho || undefined };
    return to
      .slice(0, maxRecipients)
      .flatMap((address) => notesFor(account, address, prompt, speaker ? [speaker] : []));
  }

  /** Like `notesOf`, for mail with no stated cause, such as mail that the application sends by itself. */
  async notesOfUncaused(account: string, to: string[], token?: NewReplyToken, at = Date.now()): Promise<PromptNote[]> {
    const addresses = to.slice(0, maxRecipients);
    const recent = await this.#recent(account);
    const mailboxOf = (address: string): string => mailboxKey(address, account);
    const earlier = await this.prompts(recent.handed.length > 0 ? addresses.map(mailboxOf) : []);
    const mail = { at, threadId: token?.threadId, isInOldThread: token?.opens === false };
    return addresses.flatMap((address) =>
      guessedNotes(account, address, mail, recent, earlier.get(mailboxOf(address)) ?? []),
    );
  }

  /** Our latest mails to each of these mailboxes, oldest first. */
  async prompts(mailboxes: string[]): Promise<Map<string, Prompt[]>> {
    const unique = [...new Set(mailboxes)];
    const lists = await this.#read(unique.map(promptsKey));
    return new Map(unique.map((mailbox, index) => [mailbox, readLines<Prompt>(lists[index] ?? [])]));
  }

  async senders(senders: string[]): Promise<Map<string, SenderFacts>> {
    const unique = [...new Set(senders)];
    const found = await this.#read(unique.flatMap((sender) => [`loops:sender:${sender}`, targetsKey(sender)]));
    const factsAt = (index: number): SenderFacts => ({
      state: found[2 * index]?.[0] ?? '',
      targets: targetsIn(found[2 * index + 1] ?? []).slice(0, maxTargets),
    });
    return new Map(unique.map((sender, index) => [sender, factsAt(index)]));
  }

  /** Resolves to false, having written nothing, when another daemon has changed one of the senders meanwhile. */
  async update({ handed, ...update }: LoopUpdate): Promise<boolean> {
    const lines = handed.map(({ account, ...each }) => ({ account, line: JSON.stringify(each) }));
    const fields = { ...update, handed: lines, now: Date.now() };
    return (await this.connection.script('updateLoops', JSON.stringify(fields))) === 1;
  }

  /** The voice whose held messages are to be looked at next, and when. */
  async firstTimer(): Promise<{ voice: string; at: number } | undefined> {
    const key = this.connection.key('loops:timers');
    const [voice, at] = await this.connection.run((client) => client.zrange(key, '0', '0', 'WITHSCORES'));
    return voice ? { voice, at: Number(at) } : undefined;
  }

  async timerOf(voice: string): Promise<number> {
    return Number(await this.connection.run((client) => client.zscore(this.connection.key('loops:timers'), voice)));
  }

  async #recent(account: string): Promise<Recent> {
    const [[lines = []], handedAt] = await Promise.all([
      this.#read([scoped(account, 'loops:handed')]),
      this.connection.run((client) => client.hget(this.connection.key('loops:handed-at'), account)),
    ]);
    const handed = lines.map((line): Handed => JSON.parse(line)).filter(({ at }) => Date.now() - at <= windows.own);
    return { handed, handedAt: Number(handedAt) };
  }

  async #read(names: string[]): Promise<string[][]> {
    return names.length > 0 ? this.connection.script('readLoops', ...names) : [];
  }
}
