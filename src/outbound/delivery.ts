import { DamagedRecordError, errorText, StoreUnavailableError } from '../base/errors.js';
import type { Claim } from '../store/outbox.js';
import type { MailRecord } from '../store/records/record.js';
import { retryUntilStored } from '../store/redis/connection.js';
import { attempt, type Outgoing } from './attempt.js';
import { type Attempt, afterAttempt } from './outcome.js';
import { withCopyPending } from './sent-copies.js';
import type { SendingServices } from './services.js';

/** What a claimed mail gets from the worker that has claimed it. */
export interface DeliveryContext extends Pick<Outgoing, 'claimed' | 'transport' | 'settle'> {
  /** Lets the next mail have the connection while this one's result is being recorded. */
  freeConnection(): void;
  /** Aborts when a stopping daemon can wait no longer. */
  signal: AbortSignal;
}

/** A mail that cannot be tried for the moment is due again after this long. */
const putBackMs = 1000;

/** Retries until the store accepts the result, because losing the result would send the mail again. */
async function record(
  mail: MailRecord,
  claim: Claim,
  result: Attempt,
  context: DeliveryContext,
  services: SendingServices,
): Promise<MailRecord | undefined> {
  const { account, settings, store } = services;
  const isSent = result.recipients.some(({ state }) => state === 'sent');
  const tried = {
    claim: claim.name,
    claimedAt: context.claimed.claimedAt,
    transportOwner: account.transportOwner.id,
    isSent,
    per: account.transport?.rateLimit?.per,
  };
  const after = (latest: MailRecord): MailRecord =>
    withCopyPending(afterAttempt(latest, result, settings.sending), account);
  const saved = await retryUntilStored(() => store.mail.recordAttempt(mail, tried, after), context.signal).catch(
    (err) => {
      if (err instanceof StoreUnavailableError) throw err;
      services.log.error({ mail: mail.id, err }, 'the result of sending cannot be stored');
      throw new DamagedRecordError(
        `It ${isSent ? 'was sent' : 'was tried'}, but that could not be stored (${errorText(err)}).`,
      );
    },
  );
  // A bounce was recorded before the relay's answer, but the mail did go out, so it still needs its sent copy.
  if (!saved && account.saveSent)
    await store.of(account.id).sentCopies.change(mail.id, (latest) => withCopyPending(latest, account));
  // A later mail could not replace this one while it was claimed, so the replacement happens now.
  if (saved?.cause && saved.reason) await store.mail.withdrawReplaced(saved.cause);
  return saved;
}

async function send(claim: Claim, context: DeliveryContext, services: SendingServices): Promise<void> {
  const { account, store, activity } = services;
  const mail = claim.record;
  if (!mail) throw new DamagedRecordError('The record has lost its data. See that only Mailyard writes to its keys.');
  if (mail.cause && claim.mayBeReplaced && (await store.mail.isBeingReplaced(mail))) {
    await store.outboxOf(account.id, account.transportOwner.id).release(claim, putBackMs);
    return store.mail.withdrawReplaced(mail.cause);
  }
  const log = services.log.child({ id: mail.cause, mail: mail.id });
  const raw = await store.mail.rawToWorkOn(mail.id, claim.body);
  const started = performance.now();
  const result = await attempt({ ...context, record: mail, raw, log }, services);
  const seconds = (performance.now() - started) / 1000;
  context.freeConnection();
  const saved = await record(mail, claim, result, context, services);
  if (!saved) return;

  const { state, reason, to } = saved;
  log[state === 'failed' ? 'error' : reason ? 'warn' : 'info']({ to, reason }, state === 'queued' ? 'delayed' : state);
  activity.emit('mail', saved, seconds);
  if (saved.origin === 'reply' && state === 'sent') activity.emit('nudge', account.id);
  await store.deliveries.follow(state);
}

/** Sends one claimed mail, and ends its claim. It never rejects: a claim that cannot be ended lapses. */
export async function deliver(claim: Claim, context: DeliveryContext, services: SendingServices): Promise<void> {
  const { account, store, log } = services;
  try {
    await send(claim, context, services);
  } catch (error) {
    const isFailed =
      error instanceof DamagedRecordError &&
      (await store.mail.failDamaged(claim.id, claim.name, error).catch(() => false));
    if (isFailed) log.error({ id: claim.id, reason: error.message }, 'failed');
    else
      log[error instanceof StoreUnavailableError ? 'debug' : 'error']({ mail: claim.id, err: error }, 'mail put back');
    await store
      .outboxOf(account.id, account.transportOwner.id)
      .release(claim, putBackMs)
      .catch(() => {});
  }
}
