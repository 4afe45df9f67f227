import type { Store } from '../store.js';

const reason = 'Its account has been removed.';

/** Resolves to false while a worker has one of the mails. */
async function cancelMail(store: Store, account: string): Promise<boolean> {
  const { sentCopies } = store.of(account);
  for (const state of ['draft', 'queued'] as const)
    for await (const { id } of store.mail.all({ account, state })) await store.mail.withdraw(id, reason);
  for await (const { id } of sentCopies.pending()) await sentCopies.settle(id, 'abandoned', reason);
  if ((await store.mail.list({ account, state: 'queued', limit: 1 })).records.length > 0) return false;
  await store.connection.script('endRemoval', account);
  return true;
}

async function purge({ connection, redisLog, closed }: Store, account: string): Promise<boolean> {
  let cursor = '';
  while (cursor !== 'done' && cursor !== 'busy') cursor = await connection.script('purgeAccount', account, cursor);
  if (cursor === 'done') await redisLog.rewrite(closed);
  return cursor === 'done';
}

/**
 * Does what is left of an account's removal. Resolves to false when that must wait for a mail that is being sent. Any
 * number of processes may do it at once, and it goes on where a killed one stopped.
 */
export async function finishRemoval(store: Store, account: string): Promise<boolean> {
  const work = await store.connection.run((client) => client.hget(store.connection.key('accounts:removing'), account));
  return !work || (work === 'purge' ? purge : cancelMail)(store, account);
}

export async function finishRemovals(store: Store): Promise<void> {
  const accounts = await store.connection.run((client) => client.hkeys(store.connection.key('accounts:removing')));
  for (const account of accounts) await finishRemoval(store, account);
}
