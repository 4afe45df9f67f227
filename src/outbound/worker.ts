import { StoreUnavailableError } from '../base/errors.js';
import type { Part } from '../base/part.js';
import { every, settlesWithin } from '../base/time.js';
import { leaseMs } from '../store/transport.js';
import { Reviews } from './reviews.js';
import { Senders } from './senders.js';
import type { OutboundServices } from './services.js';

export interface SendingPart extends Part {
  /** The accounts whose due mail will go soon. That of the others waits for a pause or for a rate limit. */
  movingAccounts(): string[];
  /** Reviews and claims what is due in every outbox now. */
  look(): Promise<void>;
}

/** A daemon polls the outboxes this often, in case a job was lost or was taken by a busy daemon. */
const lookIntervalMs = 5000;

/** How long the mail in hand may take once its account has changed or gone. Cutting it off may send it twice. */
const graceMs = { changed: 600_000, removed: 3000 };

export async function startSending(services: OutboundServices): Promise<SendingPart> {
  const { accounts, store, log } = services;
  const senders = new Senders(services);
  const reviews = new Reviews(services);
  const stopped = new AbortController();

  function logFailure(err: unknown): void {
    if (!(err instanceof StoreUnavailableError)) log.error({ err }, 'the outbox cannot be worked on');
  }

  async function takeTurn(id: string, { revives = false } = {}): Promise<void> {
    const sender = await senders.of(await accounts.find(id));
    if (revives) await sender?.relay.reviveWronged().catch(logFailure);
    await sender?.takeTurn(id);
  }

  /** A draft is withdrawn even while its account cannot send. */
  async function review(id: string): Promise<void> {
    if (await reviews.run(id)) await takeTurn(id);
  }

  async function look(): Promise<void> {
    // A paused transport is listed under its owner, which may be no more than the top-level `transport`.
    const userOf = (id: string): string =>
      (accounts.known(id) ?? accounts.list().find(({ transportOwner }) => transportOwner.id === id))?.id ?? id;
    const busy = await store.mail.busyOutboxes();
    await Promise.all(busy.flatMap((id) => [takeTurn(userOf(id), { revives: true }), review(id)]));
    senders.closeIdle();
  }

  accounts.onChange((id) => {
    void senders.close(id, accounts.known(id) ? graceMs.changed : graceMs.removed);
  });
  // A daemon that starts may bring corrected settings, so it probes at once.
  const owners = accounts.list().flatMap(({ isConfigured, transportOwner }) => (isConfigured ? transportOwner.id : []));
  await Promise.all([...new Set(owners)].map((owner) => store.transportOf(owner).hastenProbe())).catch(logFailure);
  await look().catch(logFailure);
  const worker = store.mail.turns.work((id) => {
    // Reading conversations may take a while, and must not keep other accounts from their turns.
    review(id).catch(logFailure);
    return takeTurn(id).catch(logFailure);
  }, log);
  void every(lookIntervalMs, stopped.signal, () => look().catch(logFailure));
  void every(leaseMs / 3, stopped.signal, () => senders.renewClaims());

  return {
    look,
    movingAccounts: () =>
      accounts
        .list()
        .flatMap((account) => (account.transport && !account.paused && !senders.isStuck(account) ? account.id : [])),
    async stop(grace) {
      const closed = worker.close();
      await senders.stop(grace);
      stopped.abort();
      await settlesWithin(500, closed);
      worker.disconnect();
    },
  };
}
