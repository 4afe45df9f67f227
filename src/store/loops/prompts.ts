import { familyKey, mailboxKey, type Speaker } from './speaker.js';

/** One mail to one mailbox, which a robot there may answer. */
export interface Prompt {
  /** Rises with each mail. */
  number: number;
  /** False for suppressed mail, which only an `on.delivery` handler can react to. */
  isSent: boolean;
  at: number;
  /** The suspect messages that caused the mail, each as its voice and its id. */
  follows?: [voice: string, message: string][];
  /** Whether one of those messages was itself an answer to our mail. */
  followsEcho?: boolean;
  /** Set when no message seems to have caused the mail. */
  isSpontaneous?: boolean;
}

/** A line for one of the guard's lists. */
export type PromptNote = [key: string, line: string];

/** A suspect message that was given to the application. */
export interface Handed extends Speaker {
  id: string;
  at: number;
  threadId?: string;
}

/** What an application's mail is compared with, when it names no message as its cause. */
export interface Recent {
  /** Oldest first. */
  handed: Handed[];
  /** When any message was last given to the application. */
  handedAt: number;
}

/**
 * How long after a message it may be taken as the cause of a mail that states none. `own` is for mail to its sender or
 * thread, and is long because the application may have a queue. Only mail within `prompt` is more than a guess.
 */
export const windows = { own: 2 * 3_600_000, other: 600_000, prompt: 10_000 };

/** A mail follows from no more than this many messages of other senders. */
const maxGuessed = 3;

export const promptsKey = (mailbox: string): string => `loops:to:${mailbox}`;
export const targetsKey = (sender: string): string => `loops:targets:${sender}`;

/** The lines that `notePrompts` has stored. */
export function readLines<Of extends object>(lines: string[]): (Of & Pick<Prompt, 'number' | 'isSent'>)[] {
  return lines.map((line) => {
    const start = line.indexOf('{');
    return { number: Number.parseInt(line, 10), isSent: line[start - 1] === '+', ...JSON.parse(line.slice(start)) };
  });
}

/** How sure it is that a mail follows from a message. `handedAt` is given when that is a guess. */
const weightOf = (handedAt?: number): number =>
  handedAt === undefined ? 8 : Date.now() - handedAt <= windows.prompt ? 4 : 1;

/** The mailboxes that a sender's messages have led to more than once, the surest first. */
export function targetsIn(lines: string[]): string[] {
  const found = new Map<string, { count: number; weight: number }>();
  for (const { mailbox, weight, isSent } of readLines<{ mailbox: string; weight: number }>(lines)) {
    const sums = found.get(mailbox) ?? { count: 0, weight: 0 };
    if (isSent) found.set(mailbox, { count: sums.count + 1, weight: sums.weight + weight });
  }
  const repeated = [...found].filter(([, { count }]) => count > 1);
  return repeated.sort(([, one], [, other]) => other.weight - one.weight).map(([mailbox]) => mailbox);
}

/** Notes a mail under its recipient's mailbox, and adds that mailbox to the targets of the senders who caused it. */
export function notesFor(
  account: string,
  address: string,
  prompt: Omit<Prompt, 'number' | 'isSent'>,
  speakers: (Speaker & { at?: number })[],
): PromptNote[] {
  const [mailbox, family] = [mailboxKey(address, account), familyKey(address, account)];
  const line = JSON.stringify(prompt);
  const isToFamily = family !== mailbox && speakers.some(({ sender }) => sender === family);
  const others = speakers.filter((speaker) => speaker.mailbox !== mailbox && !speaker.isDelivery);
  return [
    [promptsKey(mailbox), line],
    ...(isToFamily ? [[promptsKey(family), line] as PromptNote] : []),
    ...others.map(
      ({ sender, at }): PromptNote => [targetsKey(sender), JSON.stringify({ mailbox, weight: weightOf(at) })],
    ),
  ];
}

/**
 * Guesses which messages caused a mail that states no cause. Each message explains at most one mail to a mailbox.
 * `earlier` lists the previous mails to this mailbox.
 */
export function guessedNotes(
  account: string,
  address: string,
  mail: { at: number; threadId?: string; isInOldThread: boolean },
  { handed, handedAt }: Recent,
  earlier: Prompt[],
): PromptNote[] {
  const now = Date.now();
  const mailbox = mailboxKey(address, account);
  const used = new Set(earlier.flatMap(({ follows = [] }) => follows.map(([, id]) => id)));
  const isWithin = ({ at }: Handed, window: number): boolean => now - at <= window;
  const unused = handed.filter(
    (each) => !used.has(each.id) && isWithin(each, each.isDelivery ? windows.prompt : windows.own),
  );

  const inThread = unused.filter(({ threadId }) => threadId !== undefined && threadId === mail.threadId).slice(-1);
  const latestOfEach = [...new Map(unused.map((each) => [each.sender, each])).values()].sort(
    (one, other) => other.at - one.at,
  );
  const own = latestOfEach.filter((each) => each.mailbox === mailbox).slice(0, maxGuessed);
  const others = latestOfEach
    .filter((each) => each.mailbox !== mailbox && !each.isDelivery && isWithin(each, windows.other))
    .slice(0, maxGuessed);
  const causes = inThread.length > 0 ? inThread : [...own, ...others];

  const prompt = {
    at: mail.at,
    follows: causes.length > 0 ? causes.map(({ voice, id }): [string, string] => [voice, id]) : undefined,
    followsEcho:
      causes.some((each) => each.isEcho && (inThread.length > 0 || isWithin(each, windows.prompt))) || undefined,
    isSpontaneous: (!mail.isInOldThread && now - handedAt > windows.prompt) || undefined,
  };
  return notesFor(account, address, prompt, causes);
}
