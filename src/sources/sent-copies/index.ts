import type { Part } from '../../base/part.js';
import { every, settlesWithin } from '../../base/time.js';
import { openTokens } from '../../oauth/index.js';
import { whyNoCopies } from '../../outbound/sent-copies.js';
import { forAccount } from '../../outbound/services.js';
import type { Heartbeat } from '../../store/leases/heartbeat.js';
import type { RefreshTokenStore } from '../../store/refresh-tokens.js';
import { accountIdOf, scoped } from '../../store/scope.js';
import { withLogin } from '../remote.js';
import type { FetchAccount, FetchServices } from '../services.js';
import type { Filer } from './filer.js';
import { sentMailboxOf } from './mailbox.js';

export interface Filing extends Part {
  /** For `once`: files what is pending, and resolves to what went wrong. */
  finish(): Promise<unknown[]>;
}

/** How often a daemon looks for mail that other daemons have sent. Mail that it sends itself is filed at once. */
const pollInterval = 10_000;

/**
 * Starts filing sent mail, even where the relay files mail itself: an earlier relay may have left copies to file. An
 * account gets its filer when it first has a copy to file.
 */
export function startFiling(services: FetchServices, heartbeat: Heartbeat, once: boolean): Filing {
  const { accounts, store, activity } = services;
  const filers = new Map<string, { filer: Filer; stopping: AbortController }>();
  const running = new Set<Promise<unknown>>();
  const stopped = new AbortController();
  for (const account of accounts.list()) sentMailboxOf(account);

  function track<Result>(work: Promise<Result>): Promise<Result> {
    running.add(work);
    return work.finally(() => running.delete(work));
  }

  async function filerOf(id: string): Promise<Filer | undefined> {
    const { Filer } = await import('./filer.js');
    const account = accounts.known(id);
    const mailbox = account && !account.paused && sentMailboxOf(account);
    if (mailbox && !filers.has(id) && !stopped.signal.aborted) {
      const stopping = new AbortController();
      const filer = new Filer(forAccount(services, account), mailbox, heartbeat, stopping.signal);
      filers.set(id, { filer, stopping });
      if (!once) void track(filer.run());
    }
    return filers.get(id)?.filer;
  }

  async function withPendingCopies(): Promise<Filer[]> {
    const pending = async ({ id }: FetchAccount): Promise<Filer | undefined> =>
      (await store
        .of(id)
        .sentCopies.count()
        .catch(() => 0)) > 0
        ? filerOf(id)
        : undefined;
    return (
      await Promise.all(
        accounts
          .list()
          .filter(({ saveSent }) => saveSent)
          .map(pending),
      )
    ).flatMap((filer) => filer ?? []);
  }

  async function look(): Promise<void> {
    for (const filer of await withPendingCopies()) filer.wake();
  }

  accounts.onChange((id) => {
    filers.get(id)?.stopping.abort();
    filers.delete(id);
  });
  if (!once) {
    activity.on(
      'mail',
      (mail) => mail.sentCopy === 'pending' && filerOf(accountIdOf(mail)).then((filer) => filer?.wake()),
    );
    void look().then(() => every(pollInterval, stopped.signal, look));
  }

  return {
    finish: async () =>
      (await Promise.all((await withPendingCopies()).map((filer) => track(filer.fileAll())))).filter(Boolean),
    async stop(grace) {
      stopped.abort();
      for (const { stopping } of filers.values()) stopping.abort();
      await settlesWithin(grace, Promise.all(running));
    },
  };
}

/** Says where an account's sent mail will be filed, changing nothing. Rejects when it cannot be. */
export async function checkFiling(account: FetchAccount, refreshTokenStore: RefreshTokenStore): Promise<string> {
  const [mailbox, skipped] = [sentMailboxOf(account), whyNoCopies(account)];
  if (skipped || !mailbox) return `skipped, since ${skipped}`;
  const [{ Connection }, { findFolder }] = await Promise.all([import('../imap/connection.js'), import('./folder.js')]);
  const { name, source } = mailbox;
  return withLogin(
    source,
    openTokens(source.auth, 'imap', scoped(account.id, name), refreshTokenStore),
    async (remote) => {
      const connection = new Connection(remote);
      try {
        const path = await findFolder(connection, mailbox);
        await connection.logOut();
        return `sent mail is filed in ${path}, at the source ${name}`;
      } finally {
        connection.close();
      }
    },
  );
}
