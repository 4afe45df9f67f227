import type { Claimed } from '../store/outbox.js';
import { passOver } from '../store/records/record-store.js';
import type { Finding, PauseChange, TransportState } from '../store/transport.js';
import { findingOfFault } from './blame.js';
import type { SendingServices } from './services.js';
import { type Transport, TransportError } from './transports/transport.js';

/** Tells all daemons what this one finds out about a relay, which pauses and resumes their sending. */
export class RelayWatch {
  readonly #state: TransportState;
  /** Whether this daemon knows of a fault. While it knows of none, a successful send need not be reported. */
  #isInDoubt = false;

  constructor(
    private readonly services: SendingServices,
    private readonly transport: Transport,
    /** Aborts when a stopping daemon cuts off the mail that it is sending. */
    private readonly cutOff: AbortSignal,
  ) {
    this.#state = services.store.transportOf(services.account.transportOwner.id);
  }

  /** Checks the relay without sending, so that a pause ends even when its mail was deleted or is not due yet. */
  async probeWithoutMail(claimed: Claimed): Promise<void> {
    const finding = await this.transport.check().then(
      (): Finding => ({ outcome: 'answered' }),
      (error) => findingOfFault(TransportError.from(error), this.services),
    );
    await this.settle(claimed.token, claimed, finding);
  }

  /** Records what an attempt showed about the relay, and logs any change to the pause. It never rejects. */
  async settle(claim: string, { claimedAt, isProbe }: Claimed, given: Finding): Promise<PauseChange> {
    // A send that our own stopping cuts off says nothing about the relay.
    const finding: Finding = this.cutOff.aborted && given.fault ? { outcome: 'unknown' } : given;
    this.#isInDoubt ||= finding.fault !== undefined;
    if (!this.#isInDoubt && !isProbe) return 'running';
    // Should this fail, the next mail finds the fault again.
    const change = await this.#state.settle(claim, claimedAt, finding).catch((): PauseChange => 'waiting');
    const { log } = this.services;
    const reason = finding.fault?.report.message;
    if (change === 'paused') log.error({ reason }, 'the transport is paused; mail waits');
    if (change === 'prolonged') log.warn({ reason }, 'the transport is still paused; mail waits');
    if (change === 'resumed') log.info('the transport has resumed');
    this.#isInDoubt = change !== 'running' && change !== 'resumed';
    return change;
  }

  /**
   * Requeues mail that failed for what proved to be the relay's fault. Mail that is still being sent is left for a
   * later call.
   */
  async reviveWronged(): Promise<void> {
    const { mail } = this.services.store;
    const done: string[] = [];
    for (const id of await this.#state.wronged()) {
      const record = await mail.get(id);
      if (record?.state === 'queued' && record.suspectedAt === undefined) continue;
      if (record?.state === 'failed') await mail.revive(id).catch(passOver);
      done.push(id);
    }
    if (done.length > 0) await this.#state.wronged(done);
  }
}
