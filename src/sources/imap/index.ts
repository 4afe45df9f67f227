import type { MailboxObject } from 'imapflow';
import { ConfigError, MailyardError } from '../../base/errors.js';
import { plural } from '../../base/words.js';
import type { Tokens } from '../../oauth/tokens.js';
import { LeftOut } from '../backlog.js';
import type { Task } from '../errands/tasks.js';
import { Failures } from '../failures.js';
import { place, type Remote, using, withLogin } from '../remote.js';
import { anyFolder, awaitFolder, noteMissing } from '../sent-folder/missing.js';
import type { ImapSettings } from '../settings.js';
import type { Mailbox, MailboxContext } from '../source.js';
import { Actions, actionsPerBatch } from './actions.js';
import { Acknowledger, resolveAfter } from './after.js';
import { Connection } from './connection.js';
import { Cursor } from './cursor.js';
import type { Place } from './finder.js';
import { checkBacklog, isNameOf, mailboxName, openPosition, unblockUnread } from './first-run.js';
import { folderExists } from './folders.js';
import { listUids } from './reading.js';
import { rescan } from './rescan.js';
import { Review } from './review.js';
import { findSentFolder, refuseNamedFolder } from './sent-folder.js';
import { watchForSilence } from './silence.js';
import { Sync } from './sync.js';

/** A timer may fire a little early. */
const timerSlack = 5;

/** Follows one folder of an IMAP account. IDLE only wakes the loop early, and polling finds whatever IDLE misses. */
export function imapMailbox(settings: ImapSettings, tokens?: Tokens): Mailbox {
  const tried = new Set<string>();
  return {
    canAct: true,
    owns: (mailbox) =>
      isNameOf(settings, mailbox) || (Boolean(settings.sent) && mailbox === mailboxName(settings, anyFolder)),
    run: (context) =>
      withLogin(settings, tokens, (remote) => {
        const connection = new Connection(remote);
        return using(connection, context.signal, async () => {
          const stopWatching = context.once ? undefined : watchForSilence(connection, settings.timeout, context);
          await follow(connection, settings, context, tried).finally(stopWatching);
          await connection.logOut();
        });
      }),
    check: (position) => withLogin(settings, tokens, (remote) => check(remote, settings, position)),
    findEnd: () => withLogin(settings, tokens, (remote) => findEnd(remote, settings)),
  };
}

async function check(remote: Remote, settings: ImapSettings, position?: ReadonlyMap<string, string>): Promise<string> {
  const connection = new Connection(remote);
  try {
    const first = await connection.open(settings.sent ? 'INBOX' : settings.folder, true);
    const sent = settings.sent && (await findSentFolder(connection, settings));
    if (settings.sent && !sent) {
      await refuseNamedFolder(connection, settings);
      await connection.logOut();
      return `logged in to ${place(remote)}; there is no folder ${settings.folder} yet, so it is watched once it is there`;
    }
    const folder = sent ? await connection.reopen(sent) : first;
    const { path, exists } = folder;
    const after = await resolveAfter(connection, settings.after, path);
    if (position) await checkBacklog(connection, settings, folder, position);
    if (exists > 0) await connection.run('fetch', (client) => client.fetchAll('*', { flags: true }, { uid: true }));
    const isMissing = typeof after === 'object' && !(await folderExists(connection, after.move));
    await connection.logOut();
    const done = `logged in to ${place(remote)}, and opened ${path} read-only: it has ${plural(exists, 'message')}`;
    return isMissing ? `${done}; there is no ${after.move} yet, so the first move will try to create it` : done;
  } finally {
    connection.close();
  }
}

async function findEnd(remote: Remote, settings: ImapSettings): Promise<string> {
  const connection = new Connection(remote);
  try {
    const { uidValidity } = await connection.open(settings.folder, true);
    const last = (await listUids(connection)).at(-1) ?? 0;
    await connection.logOut();
    return `${uidValidity} ${last}`;
  } finally {
    connection.close();
  }
}

/** Resolves to undefined when the run has ended before there was a Sent folder. */
async function openSentFolder(
  connection: Connection,
  settings: ImapSettings,
  context: MailboxContext,
): Promise<MailboxObject | undefined> {
  await connection.open('INBOX', true);
  const path = await awaitFolder(context, settings.pollInterval, async () => {
    const found = await findSentFolder(connection, settings);
    if (found !== undefined) return found;
    await noteMissing(context.position, mailboxName(settings, anyFolder));
    await refuseNamedFolder(connection, settings);
    return undefined;
  });
  return path === undefined ? undefined : connection.reopen(path);
}

async function openFolder(
  connection: Connection,
  settings: ImapSettings,
  context: MailboxContext,
): Promise<MailboxObject> {
  const { after } = settings;
  const folder = await connection.open(settings.folder, after === 'keep');
  if (folder.readOnly && after !== 'keep') {
    throw new ConfigError(`${folder.path} is read-only for this account.`, {
      hint: "Set after: 'keep', or grant it more rights.",
    });
  }
  const removes = after === 'delete' || (typeof after === 'object' && !connection.supports('MOVE'));
  if (removes && !connection.supports('UIDPLUS')) {
    context.log.warn('This server lacks UIDPLUS, so stored mail is flagged \\Deleted and left for another to expunge.');
  }
  return folder;
}

async function follow(
  connection: Connection,
  settings: ImapSettings,
  given: MailboxContext,
  tried: Set<string>,
): Promise<void> {
  const leftOut = new LeftOut(settings, given);
  const context = leftOut.reportingContext();
  const { signal, once, log, errands } = context;
  connection.onThrottle((words) =>
    context.synced(new MailyardError(words, { hint: 'Fetching goes on when that time has passed.' })),
  );
  await errands.read(actionsPerBatch);
  const opened = await (settings.sent ? openSentFolder : openFolder)(connection, settings, context);
  if (!opened) return;
  const after = await resolveAfter(connection, settings.after, opened.path);
  const fields = await openPosition(connection, settings, opened, context, leftOut);
  leftOut.load(fields);
  const cursor = new Cursor(context.position, fields);
  const failures = Failures.open(context, fields, settings.pollInterval, tried);
  const acknowledger = new Acknowledger(connection, after, cursor, context);
  const sync = new Sync(connection, opened.path, cursor, failures, acknowledger, context);
  const review = new Review(connection, cursor);
  const actions = new Actions(connection, opened.path, after, cursor);

  /** Reviews the folder. No queued acknowledgement is sent before the UIDs are known to be sound. */
  async function poll(folder: MailboxObject): Promise<void> {
    const fault = await review.findFault(folder);
    if (fault) {
      log.warn(`${folder.path} ${fault}, as after a restore. Reading it again; no message is handled twice.`);
      await rescan(connection, settings, folder, cursor, context, leftOut);
      await sync.reset();
    }
    await leftOut.takeBack(() => unblockUnread(connection, cursor));
    await sync.findUndeleted();
    await acknowledger.retry();
    review.watch();
  }

  const { sleeper } = errands;
  let hasNewMail = false;
  connection.onChange((hasGrown) => {
    hasNewMail ||= hasGrown;
    sleeper.wake();
  });

  await poll(opened);
  let pollAt = performance.now() + settings.pollInterval;
  while (!signal.aborted) {
    hasNewMail = false;
    await sync.takeWaiting();
    if (signal.aborted) return;
    if (!failures.hasOpen) await errands.endLook();
    await errands.act((tasks: Task<Place>[]) => actions.apply(tasks));
    const isBusy = errands.isDue || failures.isBehind;
    if (once && !isBusy) return;

    if (!isBusy && !connection.hasLeft) {
      const wait = Math.min(pollAt - performance.now(), failures.wait);
      await (hasNewMail || wait <= 0 ? sleeper.sleep(0, signal) : connection.idle(failures.sleep(sleeper, wait)));
      if (signal.aborted) return;
      // Some servers show new mail to a session only after a NOOP, and others only after another SELECT.
      if (!hasNewMail) await connection.run('poll', (client) => client.noop().then(() => client.usable));
    }
    review.watch();
    const isPollDue = !once && performance.now() >= pollAt - timerSlack;
    // New mail that has ended the sleep is fetched before any errand is read.
    const readsErrands = isPollDue || (errands.isDue && (isBusy || !hasNewMail));
    const hasErrands = readsErrands && (await errands.read(actionsPerBatch));
    if (!isPollDue && !hasErrands && !connection.hasLeft) continue;
    await poll(await connection.reopen());
    pollAt = performance.now() + settings.pollInterval;
  }
}
