import type { Logger } from 'pino';
import { type ConfigError, errorText, StoreUnavailableError } from '../../base/errors.js';
import type { AccountStates } from '../accounts/states.js';
import type { ApiTokens } from '../api-tokens.js';
import type { StoreSettings } from '../settings.js';
import { finishCopy, markCopy, recogniseCopy } from './copies.js';
import { type Lapse, readFacts, updateFact } from './facts.js';
import { type Counts, countHeld, settleHeld } from './held.js';
import { currentHome, isSameHome, mergeHomes } from './home.js';
import { isOriginalRunning } from './original.js';
import { changeOwner, claimStore, type OwnerSettings, refusalOf } from './owner.js';
import type { StoreParts } from './parts.js';

/** What the operator has yet to settle about a store that is not the original. */
export interface Doubt {
  kind: Lapse['kind'];
  held: Counts;
  /** How many accounts and tokens that were made at run time are out of use until the store is settled. */
  suspended: { accounts: number; tokens: number };
  isOriginalRunning: boolean;
}

/**
 * A mailbox may be slow to hand over older mail, so such mail is still held for this long after the store is settled.
 */
const afterSettling = 86_400_000;

/** How long the result of checking whether the original runs is cached. */
const lookLifetime = 3000;

/** Tokens from before this time are suspended. It is 0 in an original, and once a copy is settled. */
const suspendedUpTo = (lapse?: Lapse): number => (lapse && !lapse.settledAt ? lapse.noticedAt : 0);

/**
 * Which store this is: the original, a copy, a restored one, or one for another address. A store that is not the
 * original holds what may have been done already, and changes nothing in the volumes that it has inherited.
 */
export class Provenance {
  /** The lapse found by the latest examination. When there is none, accepting mail needs no extra read. */
  #lapse?: Lapse;
  #examining: Promise<unknown> = Promise.resolve();
  /** The kind of copy that a read-only process detected, and could not store. */
  #found?: Lapse['kind'];
  #look?: { at: number; isRunning: Promise<boolean> };

  constructor(
    private readonly parts: StoreParts & { accountStates: AccountStates; apiTokens: ApiTokens },
    private readonly settings: StoreSettings & OwnerSettings,
  ) {}

  /** Runs when the store is opened, before any other work. Throws a ConfigError when the store is another address's. */
  async check(options: { log?: Logger; readOnly?: boolean; isDaemon?: boolean }): Promise<void> {
    const { log, readOnly, isDaemon = false } = options;
    const { connection, bodies } = this.parts;
    if (readOnly) {
      const [facts, home] = [await readFacts(connection), await currentHome(connection, this.settings)];
      this.#found = (await recogniseCopy(this.parts, facts, home, { asksVolumes: false }))?.kind;
      return;
    }
    const refusal = await this.refusal();
    if (refusal) throw refusal;
    await this.#examine(isDaemon, log);
    if (!isDaemon) return;
    // Redis may be replaced under a running daemon.
    const examineAgain = (): void => {
      this.#examining = this.#examining
        .then(() => this.#examine(true, log))
        .catch((error) => {
          if (!(error instanceof StoreUnavailableError))
            log?.error({ reason: errorText(error) }, 'the store has changed');
        });
    };
    connection.client.on('ready', examineAgain);
    bodies.witness.onStrangeStamp = examineAgain;
  }

  async #examine(isDaemon: boolean, log?: Logger): Promise<void> {
    const { parts, settings } = this;
    const { connection } = parts;
    const [facts, home] = [await readFacts(connection), await currentHome(connection, settings)];
    const finding = await recogniseCopy(parts, facts, home, { asksVolumes: isDaemon });
    if (finding) await markCopy(parts, settings, facts, home, finding);
    await finishCopy(parts);
    await updateFact(connection, 'home', (known) =>
      !known || isSameHome(known, home) ? mergeHomes(known, home) : undefined,
    );
    await claimStore(connection, settings);
    if (isDaemon) await this.#changeLapse((lapse) => ({ ...lapse, endedAt: lapse.endedAt ?? Date.now() }));
    this.#lapse = (await readFacts(connection)).lapse;
    if (isDaemon && this.#lapse && (await this.#yieldsToOriginal(this.#lapse))) await this.#noteRunningBeside();
    if (!this.#lapse || this.#lapse.settledAt || !(isDaemon || finding)) return;
    const hint =
      'what may have been done already is held, as are accounts and tokens made at run time; see `mailyard settle`';
    log?.warn({ held: await countHeld(parts) }, `the store was ${this.#lapse.kind}, so ${hint}`);
  }

  /** Marks the store as restored, without needing to detect it. Safe to repeat. */
  async markRestored(): Promise<void> {
    const { connection } = this.parts;
    const [facts, home] = [await readFacts(connection), await currentHome(connection, this.settings)];
    const isMarked = facts.lapse?.kind === 'restored' && facts.home !== undefined && isSameHome(facts.home, home);
    if (!isMarked) await markCopy(this.parts, this.settings, facts, home, { kind: 'restored' });
    await finishCopy(this.parts);
  }

  /** Returns an error if the store belongs to another address than the configured one. */
  async refusal(): Promise<ConfigError | undefined> {
    const { connection } = this.parts;
    return refusalOf(connection, (await readFacts(connection)).owner, this.settings);
  }

  async doubt(): Promise<Doubt | undefined> {
    const { lapse } = await readFacts(this.parts.connection);
    const kind = this.#found ?? lapse?.kind;
    if (!kind) return undefined;
    const held = await countHeld(this.parts);
    if (!this.#found && lapse?.settledAt && held.messages + held.mail === 0) return undefined;
    const suspended = await this.#countSuspended(this.#found ? Date.now() : suspendedUpTo(lapse));
    return { kind, held, suspended, isOriginalRunning: lapse !== undefined && (await this.#yieldsToOriginal(lapse)) };
  }

  /**
   * A source calls this before it stores fetched mail. Resolves to the lapse in which that mail may have been handled.
   * Rejects once the original has been seen running, so that the copy neither answers its mail nor takes it from the
   * mailbox.
   */
  async lapseForFetching(): Promise<Lapse | undefined> {
    await this.#examining;
    if (!this.#lapse) return undefined;
    const { lapse } = await readFacts(this.parts.connection);
    const { settledAt = Number.POSITIVE_INFINITY, endedAt = Number.POSITIVE_INFINITY } = lapse ?? {};
    this.#lapse = Date.now() < Math.max(settledAt, endedAt) + afterSettling ? lapse : undefined;
    if (!lapse || !(await this.#yieldsToOriginal(lapse))) return this.#lapse;
    await this.#noteRunningBeside();
    throw new StoreUnavailableError(
      'This store is a copy, and leaves fetched mail to the original, which has been seen to run. See `mailyard settle`.',
    );
  }

  /** False for a copy, until the operator confirms that it has replaced the original. */
  async isSettled(): Promise<boolean> {
    await this.#examining;
    const lapse = this.#lapse && (await readFacts(this.parts.connection)).lapse;
    return !lapse || lapse.settledAt !== undefined;
  }

  /** Whether a token that was made at this time may have been revoked in the original, and so must not be accepted. */
  async suspendsTokenOf(createdAt: number): Promise<boolean> {
    await this.#examining;
    return this.#lapse !== undefined && createdAt < suspendedUpTo((await readFacts(this.parts.connection)).lapse);
  }

  /** Queues or deletes all that is held. Resolves to how many records that was. */
  async settle(choice: 'release' | 'drop'): Promise<Counts> {
    const counts = await settleHeld(this.parts, choice);
    await this.#changeLapse((lapse) => ({ ...lapse, settledAt: lapse.settledAt ?? Date.now() }));
    await this.parts.accountStates.unsettle(await this.#addedAccounts());
    return counts;
  }

  /** Gives the store to the configured address. Throws a ConfigError while a daemon runs under the old one. */
  settleAddress(): Promise<void> {
    return changeOwner(this.parts.connection, this.settings);
  }

  #addedAccounts(): Promise<string[]> {
    const { connection } = this.parts;
    return connection.run((client) => client.hkeys(connection.key('accounts')));
  }

  async #countSuspended(upTo: number): Promise<Doubt['suspended']> {
    if (upTo === 0) return { accounts: 0, tokens: 0 };
    const [accounts, tokens] = await Promise.all([this.#addedAccounts(), this.parts.apiTokens.list()]);
    return { accounts: accounts.length, tokens: tokens.filter(({ createdAt }) => createdAt < upTo).length };
  }

  #changeLapse(change: (lapse: Lapse) => Lapse): Promise<void> {
    return updateFact(this.parts.connection, 'lapse', (lapse) => lapse && change(lapse));
  }

  #noteRunningBeside(): Promise<void> {
    return this.#changeLapse((lapse) => ({ ...lapse, endedAt: Date.now(), hasRunBeside: true }));
  }

  async #yieldsToOriginal(lapse: Lapse): Promise<boolean> {
    if (lapse.settledAt) return false;
    if (lapse.hasRunBeside) return true;
    if (!this.#look || performance.now() - this.#look.at > lookLifetime) {
      this.#look = { at: performance.now(), isRunning: isOriginalRunning(this.parts, lapse) };
    }
    return this.#look.isRunning;
  }
}
