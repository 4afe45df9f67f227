import { PermanentError } from '../base/errors.js';
import type { Account } from '../outbound/account.js';
import { isEvent, type MessageRecord, withState } from '../store/records/record.js';
import { accountIdOf } from '../store/scope.js';
import type { Handled } from './attempt.js';
import { afterErrors, attemptsOn } from './outcome.js';
import type { InboundServices } from './services.js';

/**
 * The outcome for a record whose account this daemon lacks, or cannot read. Unless the account has been removed, that is
 * tried again, since the next attempt may fall to a daemon with a newer configuration.
 */
export async function withoutAccount(
  record: MessageRecord,
  account: Account | undefined,
  { store, settings }: InboundServices,
): Promise<Handled> {
  const id = accountIdOf(record);
  const isRemoved = await store.registry.isRemoved(id);
  if (isRemoved && isEvent(record)) return { record: withState(record, 'handled'), errors: [] };
  const error = isRemoved
    ? new PermanentError(`The account ${id} has been removed. Add it again and retry this, or delete it.`)
    : (account?.fault?.message ??
      `There is no account ${id} in the configuration. Put it back and retry this, or delete it.`);
  return { record: afterErrors(record, [error], { settings, blank: String }, attemptsOn([], settings)), errors: [] };
}
