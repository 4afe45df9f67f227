import { plural } from '../../base/words.js';
import type { Account } from '../../outbound/account.js';
import { sentCopiesLease } from '../../outbound/sent-copies.js';
import type { Store } from '../../store/store.js';
import type { Problem } from './report.js';

/** Missing sent copies are only a warning, since the mail itself has gone out. */
export async function sentCopyProblems(
  store: Store,
  { id, saveSent }: Pick<Account, 'id' | 'saveSent'>,
): Promise<Problem[]> {
  const [count, { error }] = await Promise.all([
    store.of(id).sentCopies.count(),
    store.of(id).sources.health(sentCopiesLease),
  ]);
  if (count > 0 && !saveSent) {
    const text = `The Sent folder lacks the copies of ${plural(count, 'mail')}, and saveSent is no longer set.`;
    const mend = 'Such mail is never pruned. Set saveSent again until the copies are filed or given up, or delete it.';
    return [{ about: 'source', severity: 'warning', text, mend }];
  }
  if (count === 0 || !error) return [];
  const text = `The Sent folder lacks the copies of ${plural(count, 'mail')}: ${error.message}`;
  const mend = 'They are tried again for as long as sending.retryFor. Run `mailyard check`.';
  return [{ about: 'source', severity: 'warning', text, mend }];
}
