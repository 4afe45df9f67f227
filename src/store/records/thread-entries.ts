import { scoped, unscoped } from '../scope.js';
import { idDigest } from './message-ids.js';
import type { NewReplyToken, StoredReplyToken, ThreadEntry } from './reply-token.js';

/** An expired token is kept this much longer, so that a late answer is called expired and not forged. */
const expiredTokenMemory = 30 * 86_400_000;

/** A token as `addToken` takes it. */
export function tokenEntry({ opens, setsData, ...given }: NewReplyToken, account: string): object {
  const replyToken = { ...given, threadId: scoped(account, given.threadId) };
  const { token, threadId, name, expiresAt, data, once } = replyToken;
  return {
    token: scoped(account, token),
    threadId,
    name,
    opens,
    setsData,
    keepFor: Math.max(expiresAt - Date.now(), 0) + expiredTokenMemory,
    stored: JSON.stringify(once ? replyToken : { ...replyToken, data: undefined }),
    current: once ? undefined : JSON.stringify({ data }),
  };
}

/** An entry as `addToThread` takes it. */
export function threadEntryFields(
  { messageId, references, subject, details, ...entry }: ThreadEntry,
  account: string,
): object {
  const named = messageId && {
    idDigest: scoped(account, idDigest(messageId)),
    latest: JSON.stringify({ messageId, references, ...details }),
  };
  return { subject: subject || undefined, ...entry, threadId: scoped(account, entry.threadId), ...named };
}

/** The answer of `readReplyToken`. */
export type TokenFields = [stored: string, spentBy: string | null, data: string | null, state: string[]];

export const wordsIn = (list?: string | null): string[] => list?.split('\n').filter(Boolean) ?? [];

/** Whether the token's data may be stale. Before format 3, each token stored its own copy of the thread's data. */
export function mayHaveOldData({ once, name }: StoredReplyToken, [, , , state]: TokenFields): boolean {
  return !once && !state.includes(`data:${name.toWellFormed()}`);
}

export function tokenOf([stored, spentBy, shared, state]: TokenFields): StoredReplyToken {
  const { dataId: _dataId, ...replyToken } = JSON.parse(stored);
  const field = (name: string): string | undefined => state.find((_, at) => at % 2 === 1 && state[at - 1] === name);
  const [people, ours, subject, latest, currentToken] = ['participants', 'aliases', 'subject', 'latest', 'token'].map(
    field,
  );
  const current = replyToken.once ? undefined : field(`data:${replyToken.name.toWellFormed()}`);
  const { data } = current ? JSON.parse(current) : shared ? { data: JSON.parse(shared) } : replyToken;
  const aliases = wordsIn(ours);
  const threadState = {
    participants: wordsIn(people).filter((address) => !aliases.includes(address)),
    aliases,
    subject,
    latest: latest ? JSON.parse(latest) : undefined,
    currentToken,
  };
  return {
    ...replyToken,
    threadId: unscoped(replyToken.threadId).name,
    data,
    spentBy: spentBy ?? undefined,
    threadState,
  };
}
