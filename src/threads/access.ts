import { canonical } from '../base/address.js';
import { InputError } from '../base/errors.js';
import type { NewMail } from '../store/records/record.js';
import type { StoredReplyToken, ThreadStore } from '../store/records/reply-token.js';
import { scoped } from '../store/scope.js';

/** Who asks for a token. */
export interface Asker {
  /** The token of the message that the mail answers. */
  answering?: StoredReplyToken;
  /** The thread of the message that caused the mail. */
  inThread?: string;
  /** Whether the caller's token can only send or only draft. */
  isSendOnly?: boolean;
  /** Whether the mail sets its own sender or headers, which could direct it to people other than its recipients. */
  steersMail?: boolean;
}

interface Request {
  id?: string;
  name: string;
  data?: unknown;
  expires?: number;
  once?: boolean;
}

/** The caller's token does not allow what it asks for. */
export class ForbiddenError extends InputError {}

/** Ids like those that Mailyard makes are random, so two matters never get the same one by chance. */
const isRandom = (id: string): boolean => /^[\da-f]{24}$/.test(id);

function nameClash(id: string, taken: string, name: string): InputError {
  const fix = `Give each thread an id of its own, such as '${name.replace(/\W+/g, '-').slice(0, 20)}-${id.slice(0, 40)}'.`;
  return new InputError('thread.id', `'${id}' belongs to a thread named '${taken}', not '${name}'. ${fix}`);
}

/** Refuses mail of one handler that would open one thread under two names. */
export function checkOpenings(mail: NewMail[]): void {
  const names = new Map<string, string>();
  for (const { record, replyToken } of mail) {
    if (!replyToken?.opens || isRandom(replyToken.threadId)) continue;
    const { threadId, name } = replyToken;
    const taken = names.get(scoped(record.account, threadId)) ?? name;
    if (taken !== name) throw nameClash(threadId, taken, name);
    names.set(scoped(record.account, threadId), name);
  }
}

/** Describes what a send-only caller asks for beyond writing to the thread's current members, if anything. */
function overreach(
  { data, expires, once, name, id }: Request,
  { answering, steersMail }: Asker,
  { recipients, messageId }: { recipients: string[]; messageId?: string },
  thread: StoredReplyToken,
): string | undefined {
  if (name !== thread.name || [data, expires, once].some((value) => value !== undefined)) return 'change it';
  if (answering && (id ?? answering.threadId) === answering.threadId) return undefined;
  if (!messageId) return 'get a reply address for it';
  const members = new Set([...thread.threadState.participants, ...thread.recipients].map(canonical));
  if (!recipients.every((address) => members.has(canonical(address)))) return 'write to anyone new in it';
  return steersMail ? "set a 'from' address or 'headers' in it" : undefined;
}

/** Refuses a token for a thread that is someone else's. `model` is the thread's token of the name that is asked for. */
export async function checkAccess(
  request: Request & { mayOpen: boolean },
  asker: Asker,
  carrier: { recipients: string[]; messageId?: string },
  { earlier, model }: { earlier: StoredReplyToken; model?: StoredReplyToken },
  threads: Pick<ThreadStore, 'findThread'>,
): Promise<void> {
  const { threadId } = earlier;
  if (asker.isSendOnly && !(await threads.findThread(threadId))?.isBySender) {
    const excess = overreach(request, asker, carrier, earlier);
    const problem = `a token that can only send or draft has not opened this thread, so it cannot ${excess}. Use http.token for this request.`;
    if (excess) throw new ForbiddenError('thread', problem);
  }
  if (threadId === asker.answering?.threadId || threadId === asker.inThread || isRandom(threadId)) return;
  if (!model) throw nameClash(threadId, earlier.name, request.name);
  // Ids such as ticket numbers can be guessed, and whoever opened the thread first would read along.
  if (request.mayOpen && earlier.isBySender && !asker.isSendOnly) {
    const fix = "Leave out 'name' to add to that thread, or choose another id.";
    throw new InputError('thread.id', `'${threadId}' belongs to a thread that a send-only token has opened. ${fix}`);
  }
}
