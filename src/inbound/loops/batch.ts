import type { Message } from '../../message/message.js';
import type { LoopUpdate, SenderFacts } from '../../store/loops/index.js';
import type { Prompt } from '../../store/loops/prompts.js';
import { familyKey, mailboxKey, type Speaker } from '../../store/loops/speaker.js';
import { digest } from '../../store/records/message-ids.js';
import type { MessageRecord } from '../../store/records/record.js';
import { accountIdOf, scoped } from '../../store/scope.js';
import type { Store } from '../../store/store.js';
import { judge, type Verdict } from './judge.js';
import { type Voice, voiceFor } from './voice.js';
import { noteHeld } from './waits.js';
import { wordsOf } from './words.js';

/** A message that is about to go to a handler. */
export interface Candidate {
  record: MessageRecord;
  /** Absent when the record is a delivery event. */
  message?: Message;
  /** The message's author or, for a delivery event, the mail's recipient. */
  address: string;
  /** The id of the mail of ours that it names as its parent. */
  answers?: string;
}

export interface Judged {
  speaker: Speaker;
  action: Verdict['action'];
}

/** The candidates that answer a mail which went to another mailbox of their own family. */
async function findRelatives({ mail }: Store, candidates: Candidate[]): Promise<Set<Candidate>> {
  const isRelative = async ({ record: { account }, address, answers }: Candidate): Promise<boolean> => {
    const [mailbox, family] = [mailboxKey(address, account), familyKey(address, account)];
    const to = (answers && mailbox !== family && (await mail.get(answers))?.to) || [];
    return (
      to.some((each) => familyKey(each, account) === family) &&
      !to.some((each) => mailboxKey(each, account) === mailbox)
    );
  };
  const found = await Promise.all(candidates.map(isRelative));
  return new Set(candidates.filter((_, index) => found[index]));
}

/** The mailboxes whose mail a message may answer. Its family is included only if the message is clearly an answer. */
function mailboxesOf({ record: { account }, address, message, answers }: Candidate): string[] {
  return message?.automatic || answers
    ? [mailboxKey(address, account), familyKey(address, account)]
    : [mailboxKey(address, account)];
}

/** The keys that may identify the sender, the most specific first. */
function sendersOf({ record: { account, delivery }, address }: Candidate): string[] {
  const mailbox = mailboxKey(address, account);
  return delivery ? [scoped(account, digest(`${delivery.state} ${mailbox}`))] : [mailbox, familyKey(address, account)];
}

/** A sender is identified by its family of mailboxes, unless we have written to its exact mailbox. */
function senderOf(candidate: Candidate, prompts: Map<string, Prompt[]>, relatives: Set<Candidate>): string {
  const [own = '', family = own] = sendersOf(candidate);
  return prompts.get(own)?.length && !relatives.has(candidate) ? own : family;
}

/** Judges the messages of one turn of the event loop together, so that they share the store's round trips. */
export class Batch {
  readonly #voices = new Map<string, Voice[]>();
  readonly #update: Omit<LoopUpdate, 'senders'> = { timers: [], handed: [], handedTo: [] };

  private constructor(
    private readonly senders: Map<string, SenderFacts>,
    private readonly prompts: Map<string, Prompt[]>,
    private readonly relatives: Set<Candidate>,
  ) {}

  static async read(store: Store, candidates: Candidate[]): Promise<Batch> {
    const { loops } = store;
    const fresh = candidates.filter(({ record }) => !record.speaker);
    // The sender's key depends on the prompts, so all possible keys are read in the same round trip.
    const [own, relatives, senders] = await Promise.all([
      loops.prompts(fresh.flatMap(mailboxesOf)),
      findRelatives(store, fresh),
      loops.senders(fresh.flatMap(sendersOf)),
    ]);
    const targets = fresh.flatMap((candidate) => senders.get(senderOf(candidate, own, relatives))?.targets ?? []);
    const others = await loops.prompts(targets);
    return new Batch(senders, new Map([...others, ...own]), relatives);
  }

  /** Judges one message. A message that has been judged before always passes. */
  judge(candidate: Candidate): Judged {
    const { id, threadId, speaker: known } = candidate.record;
    const judged: Judged = known ? { speaker: known, action: 'pass' } : this.#judgeFresh(candidate);
    const { speaker, action } = judged;
    if (action === 'hold') return judged;
    const account = accountIdOf(candidate.record);
    if (!speaker.isDelivery && !this.#update.handedTo.includes(account)) this.#update.handedTo.push(account);
    if (speaker.isSuspect) this.#update.handed.push({ ...speaker, account, id, threadId, at: Date.now() });
    return judged;
  }

  update(): LoopUpdate {
    const senders = Array.from(this.#voices, ([sender, voices]) => ({
      sender,
      read: this.senders.get(sender)?.state ?? '',
      state: JSON.stringify(voices),
    }));
    return { senders, ...this.#update };
  }

  #judgeFresh(candidate: Candidate): Judged {
    const { record, message, address } = candidate;
    const [sender, mailbox] = [senderOf(candidate, this.prompts, this.relatives), mailboxKey(address, record.account)];
    const { state, targets = [] } = this.senders.get(sender) ?? {};
    const voices: Voice[] = this.#voices.get(sender) ?? JSON.parse(state || '[]');
    this.#voices.set(sender, voices);

    const at = record.createdAt;
    const { voice, isRepeat } = voiceFor(voices, sender, message ? wordsOf(message) : [], at);
    const [isMarked, isDelivery] = [message?.automatic === true, message === undefined];
    // Real customers' addresses may also differ only in digits, so mail to a family counts only for a clear answer.
    const own = this.relatives.has(candidate) || (isMarked && sender !== mailbox) ? [sender] : [mailbox];
    const promptsTo = (mailboxes: string[]): Map<string, Prompt[]> =>
      new Map(mailboxes.map((each) => [each, this.prompts.get(each) ?? []]));
    const toOthers = promptsTo(targets.filter((target) => !own.includes(target)));
    const { action, isSuspect, isEcho, isMoreOpen } = judge(voice, {
      at,
      isRepeat,
      isMarked,
      isDelivery,
      toSender: promptsTo(own),
      toOthers,
    });

    const timer =
      action === 'hold' ? noteHeld(voice, Date.now(), isMoreOpen) : action === 'clear' ? { at: Date.now() } : undefined;
    if (timer) this.#update.timers.push({ voice: voice.id, ...timer });
    return {
      action,
      speaker: { sender, voice: voice.id, mailbox, isSuspect, isEcho, isDelivery: isDelivery || undefined },
    };
  }
}
