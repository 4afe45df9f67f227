import type { Account } from './account.js';
import { type Room, Sender } from './sender.js';
import type { OutboundServices } from './services.js';
import { openTransport } from './transports/index.js';

/** Sending a mail takes several times its size in memory. */
const maxBytesInHand = 40 * 2 ** 20;

/** A transport that is not used for this long is closed, with its connections. */
const maxIdleMs = 600_000;

/** The senders of a daemon: one for each transport that is in use, opened when its first mail is due. */
export class Senders {
  /** By the id of the transport's owner. */
  readonly #open = new Map<string, Sender>();
  /** These take no more mail, and are finishing what they have. */
  readonly #closing = new Set<Sender>();
  readonly #room: Room = { bytes: maxBytesInHand };
  #isStopping = false;

  constructor(private readonly services: OutboundServices) {}

  /** Resolves to undefined for an account that cannot send now. */
  async of(account: Account | undefined): Promise<Sender | undefined> {
    if (!account?.transport || account.paused) return undefined;
    const owner = account.transportOwner;
    if (this.#open.has(owner.id)) return this.#open.get(owner.id);
    const transport = await openTransport(account.transport, this.services.refreshTokenStoreOf(owner.id), owner);
    const isCurrent = !this.#isStopping && this.services.accounts.known(account.id) === account;
    if (isCurrent && !this.#open.has(owner.id))
      this.#open.set(owner.id, new Sender(this.services, account, transport, this.#room));
    return this.#open.get(owner.id);
  }

  isStuck({ transportOwner }: Account): boolean {
    return this.#open.get(transportOwner.id)?.isStuck ?? false;
  }

  /** Closes an owner's transport, so that its next mail opens it with the settings of that time. */
  async close(owner: string, grace: number): Promise<void> {
    const sender = this.#open.get(owner);
    if (!sender) return;
    this.#open.delete(owner);
    this.#closing.add(sender);
    await sender.stop(grace);
    this.#closing.delete(sender);
  }

  closeIdle(): void {
    for (const [owner, sender] of this.#open) if (sender.idleFor > maxIdleMs) void this.close(owner, maxIdleMs);
  }

  async renewClaims(): Promise<void> {
    await Promise.all([...this.#open.values(), ...this.#closing].map((sender) => sender.renewClaims()));
  }

  async stop(grace: number): Promise<void> {
    this.#isStopping = true;
    await Promise.all([...this.#open.values(), ...this.#closing].map((sender) => sender.stop(grace)));
  }
}
