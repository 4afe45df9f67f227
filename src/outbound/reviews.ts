import { StoreUnavailableError } from '../base/errors.js';
import { whyAnswered } from './conversation/answer.js';
import { maxTurns } from './conversation/reader.js';
import { forAccount, type OutboundServices, type SendingServices } from './services.js';

const batchSize = 100;

/** Resolves to false when the mail is being sent, and so can be neither withdrawn nor cleared now. */
async function review(id: string, { account, store, settings, log, activity }: SendingServices): Promise<boolean> {
  const outbox = store.outboxOf(account.id);
  const mail = await store.mail.get(id);
  const conversation = mail && (await store.conversations.turnsOf(mail, maxTurns));
  const reason =
    mail && conversation && (await whyAnswered(mail, conversation, { store, account, limits: settings.limits }));
  if (!reason) {
    await outbox.endReview(id, conversation?.news ?? '');
    return true;
  }
  const withdrawn = await store.mail.withdraw(id, reason, 'failed');
  if (!withdrawn) return false;
  log[withdrawn.state === 'failed' ? 'error' : 'info'](
    { id: mail.cause, mail: id, reason: withdrawn.reason },
    withdrawn.state,
  );
  activity.emit('mail', withdrawn);
  await store.deliveries.follow(withdrawn.state);
  return true;
}

/**
 * Withdraws the conditional mail that a person has answered, and lets the rest be claimed. Any number of daemons may do
 * so at once. The claim itself checks that no turn has come since, so a late review only delays mail.
 */
export class Reviews {
  readonly #running = new Map<string, Promise<boolean>>();

  constructor(private readonly services: OutboundServices) {}

  /** Reviews an account's mail until none is left that can be. Resolves to whether there was any. */
  run(id: string): Promise<boolean> {
    const running = this.#running.get(id) ?? this.#reviewAll(id).finally(() => this.#running.delete(id));
    this.#running.set(id, running);
    return running;
  }

  async #reviewAll(id: string): Promise<boolean> {
    const { accounts, store } = this.services;
    const outbox = store.outboxOf(id);
    let hasReviewed = false;
    for (let ids = await outbox.unreviewed(batchSize); ids.length > 0; ids = await outbox.unreviewed(batchSize)) {
      const account = await accounts.find(id);
      if (!account) break;
      const services = forAccount(this.services, account);
      let ended = 0;
      for (const mail of ids) {
        const hasEnded = await review(mail, services).catch((err) => {
          if (err instanceof StoreUnavailableError) throw err;
          services.log.error({ mail, err }, 'the conversation of a mail cannot be read, so that mail waits');
        });
        if (hasEnded) ended++;
      }
      if (ended === 0) break;
      hasReviewed = true;
    }
    return hasReviewed;
  }
}
