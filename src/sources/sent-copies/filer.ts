import { ConfigError, DamagedRecordError, errorText, StoreUnavailableError } from '../../base/errors.js';
import { backoff, pause } from '../../base/time.js';
import { openTokens } from '../../oauth/index.js';
import type { Tokens } from '../../oauth/tokens.js';
import { sentCopiesLease } from '../../outbound/sent-copies.js';
import type { Heartbeat } from '../../store/leases/heartbeat.js';
import type { MailRecord } from '../../store/records/record.js';
import { scoped } from '../../store/scope.js';
import type { AccountStore } from '../../store/store.js';
import { Connection, RefusedError } from '../imap/connection.js';
import { using, withLogin } from '../remote.js';
import type { SourceServices } from '../services.js';
import { Sleeper } from '../sleeper.js';
import { appendOnce, openFolder } from './folder.js';
import type { SentMailbox } from './mailbox.js';

/** How often the filer looks for mail that other daemons have sent. Mail that this daemon sends wakes it at once. */
const _pollInterval = 10_000;
/** A session stays this long after its last copy, which spares a busy desk a login for each mail. */
const linger = 20_000;
const maxWaitMs = { outage: 60_000, setting: 900_000 };

/** Files the pending copies of one account. One daemon at a time does, under a lease. */
export class Filer {
  readonly #sleeper = new Sleeper();
  readonly #tokens?: Tokens;
  readonly #store: AccountStore;

  constructor(
    private readonly services: SourceServices,
    private readonly mailbox: SentMailbox,
    private readonly heartbeat: Heartbeat,
    private readonly stopping: AbortSignal,
  ) {
    const { id } = services.account;
    this.#tokens = openTokens(mailbox.source.auth, 'imap', scoped(id, mailbox.name), services.refreshTokenStoreOf(id));
    this.#store = services.store.of(id);
  }

  /** Says that there may be a copy to file. */
  wake(): void {
    this.#sleeper.wake();
  }

  /** Files copies whenever it is woken, until it is stopped. Never rejects. */
  async run(): Promise<void> {
    for (let failures = 0; !this.stopping.aborted; ) {
      const error = await this.fileAll(linger);
      failures = error ? failures + 1 : 0;
      const maxDelayMs = error instanceof ConfigError ? maxWaitMs.setting : maxWaitMs.outage;
      await (error
        ? pause(backoff(failures, 1000, maxDelayMs), this.stopping)
        : this.#sleeper.sleep(maxWaitMs.setting, this.stopping));
    }
  }

  /** Files the pending copies, unless another daemon does. Resolves to the error that it has reported, if any. */
  async fileAll(lingerFor = 0): Promise<unknown> {
    const { session } = this.heartbeat;
    try {
      if (!session || !(await this.#hasWork()) || !(await this.#store.sources.takeLease(sentCopiesLease, session.id)))
        return undefined;
      await this.#connectAndFile(AbortSignal.any([this.stopping, session.signal]), lingerFor);
      return undefined;
    } catch (error) {
      if (session && !(error instanceof StoreUnavailableError)) await this.#report(error, session.id).catch(() => {});
      return error;
    }
  }

  async #hasWork(): Promise<boolean> {
    return (await this.#store.sentCopies.count()) > 0;
  }

  #connectAndFile(signal: AbortSignal, lingerFor: number): Promise<void> {
    return withLogin(this.mailbox.source, this.#tokens, (remote) => {
      const connection = new Connection(remote);
      return using(connection, signal, async () => {
        const path = await openFolder(connection, this.mailbox);
        do await this.#filePending(connection, path, signal);
        while (await this.#awaitWork(lingerFor, signal));
        await connection.logOut();
      });
    });
  }

  async #awaitWork(lingerFor: number, signal: AbortSignal): Promise<boolean> {
    for (const until = performance.now() + lingerFor; !signal.aborted && performance.now() < until; ) {
      await this.#sleeper.sleep(until - performance.now(), signal);
      if (!signal.aborted && (await this.#hasWork())) return true;
    }
    return false;
  }

  /** A copy that the server refuses holds up no other. */
  async #filePending(connection: Connection, path: string, signal: AbortSignal): Promise<void> {
    let refusal: unknown;
    for await (const record of this.#store.sentCopies.pending()) {
      if (signal.aborted) return;
      try {
        const raw = await this.services.store.mail.raw(record.id);
        if (raw) await appendOnce(connection, path, record, raw);
        await this.#store.sentCopies.settle(record.id, 'filed', path);
      } catch (error) {
        if (!(error instanceof RefusedError || error instanceof DamagedRecordError)) throw error;
        refusal = error;
      }
    }
    if (refusal) throw refusal;
    await this.#store.sources.noteSync(sentCopiesLease);
  }

  /** Says what went wrong, lets another daemon try, and gives up the copies that have waited for `sending.retryFor`. */
  async #report(error: unknown, daemon: string): Promise<void> {
    const { settings, blank, log } = this.services;
    const reason = blank(errorText(error));
    log.warn({ source: this.mailbox.name, reason }, 'copies of sent mail wait');
    await this.#store.sources.noteError(sentCopiesLease, { message: reason }, error instanceof ConfigError);
    const isOverdue = ({ updatedAt }: MailRecord): boolean => Date.now() - updatedAt >= settings.sending.retryFor;
    for await (const record of this.#store.sentCopies.pending()) {
      if (!isOverdue(record)) break;
      await this.#store.sentCopies.settle(record.id, 'abandoned', reason);
      log.error({ mail: record.id, reason }, 'gave up the copy of sent mail');
    }
    await this.#store.sources.releaseLease(sentCopiesLease, daemon);
  }
}
