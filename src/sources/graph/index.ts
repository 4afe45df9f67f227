import { ConfigError } from '../../base/errors.js';
import type { GraphClient } from '../../oauth/graph/client.js';
import { AccessDeniedError } from '../../oauth/graph/errors.js';
import { checkDownloading, checkWriting } from '../../oauth/graph/permissions.js';
import { LeftOut } from '../backlog.js';
import type { Task } from '../errands/tasks.js';
import { Failures } from '../failures.js';
import { readPosition } from '../first-run.js';
import { using } from '../remote.js';
import { anyFolder, noteMissing, oldBefore } from '../sent-folder/missing.js';
import { readAlready } from '../sent-folder/source.js';
import type { GraphSourceSettings } from '../settings.js';
import type { Mailbox, MailboxContext } from '../source.js';
import { Actions, actionsPerBatch, type Place } from './actions.js';
import { chooseAcknowledge } from './after.js';
import { Cursor } from './cursor.js';
import { firstLink, readPage, readRound } from './delta.js';
import { requestMime } from './download.js';
import { findFolder, requireFolder } from './folders.js';
import { chooseLeftOut, listChanges, unblockUnread } from './listing.js';
import { Sync } from './sync.js';

/** An id stays with a folder that is renamed, so the names are looked up again this often. */
const folderLifetime = 60_000;

function mailboxName({ endpoint, auth, folder }: GraphSourceSettings): string {
  return JSON.stringify(['graph', endpoint, auth.user.toLowerCase(), folder.toLowerCase()]);
}

const awaitedName = (settings: GraphSourceSettings): string => mailboxName({ ...settings, folder: anyFolder });

/** One folder of a Microsoft 365 mailbox, polled with delta queries. */
export function graphMailbox(settings: GraphSourceSettings, graph: GraphClient): Mailbox {
  const tried = new Set<string>();
  return {
    canAct: true,
    owns: (mailbox) =>
      mailbox === mailboxName(settings) || (Boolean(settings.sent) && mailbox === awaitedName(settings)),
    run(context) {
      const cutOff = new AbortController();
      const work = (): Promise<void> => follow(graph.until(cutOff.signal), settings, context, tried);
      return using({ close: () => cutOff.abort() }, context.signal, work);
    },
    check: (position) => check(graph.forCheck(), settings, position),
    findEnd: () => findEnd(graph.forCheck(), settings),
  };
}

async function openCursor(graph: GraphClient, settings: GraphSourceSettings, context: MailboxContext): Promise<Cursor> {
  const mailbox = mailboxName(settings);
  let isRespelt = false;
  const fields = await readPosition(context, mailbox, async (former) => {
    isRespelt = Cursor.isIn(former, await requireFolder(graph, settings.folder, 'folder'));
    return isRespelt;
  });
  const cursor = await Cursor.open(context.position, mailbox, fields);
  // The stored link spells the mailbox in the old way.
  if (isRespelt) await cursor.rewind();
  return cursor;
}

/** The id of the folder that `watchSent` reads, if it exists. Rejects if another source reads it. */
async function findSentFolder(graph: GraphClient, { folder, sent }: GraphSourceSettings): Promise<string | undefined> {
  const id = await findFolder(graph, folder);
  for (const fetched of id ? (sent?.fetchedFolders ?? []) : [])
    if ((await findFolder(graph, fetched)) === id) throw new ConfigError(`watchSent: ${readAlready(fetched)}`);
  return id;
}

/** The settings with which to read the Sent folder. The usual one always exists, so a missing one is a mistake. */
async function openSentFolder(
  graph: GraphClient,
  settings: GraphSourceSettings,
  { position }: MailboxContext,
): Promise<GraphSourceSettings> {
  if (!(await findSentFolder(graph, settings))) {
    await noteMissing(position, awaitedName(settings));
    await requireFolder(graph, settings.folder, 'watchSent.folder');
  }
  return { ...settings, connectedAt: oldBefore(await position.read())?.toString() };
}

async function follow(
  graph: GraphClient,
  configured: GraphSourceSettings,
  given: MailboxContext,
  tried: Set<string>,
): Promise<void> {
  const settings = configured.sent ? await openSentFolder(graph, configured, given) : configured;
  const leftOut = new LeftOut(settings, given);
  const context = leftOut.reportingContext();
  const { position, signal, once, log, errands } = context;
  const cursor = await openCursor(graph, settings, context);
  const fields = await position.read();
  leftOut.load(fields);
  const failures = Failures.open(context, fields, settings.pollInterval, tried);
  while (!signal.aborted) {
    const folderId = await requireFolder(graph, settings.folder, 'folder');
    const acknowledge = await chooseAcknowledge(graph, settings, folderId);
    const sync = new Sync({ graph, settings, context, cursor, failures, acknowledge });
    for (const until = performance.now() + folderLifetime; !signal.aborted && performance.now() < until; ) {
      await errands.read(actionsPerBatch);
      await listChanges(graph, folderId, cursor, settings, log, leftOut);
      await leftOut.takeBack(() => unblockUnread(graph, folderId, cursor));
      const warning = await sync.takePending();
      if (signal.aborted) return;
      context.synced(warning);
      if (errands.isLooking && !sync.hasUnfetched) await errands.endLook();
      await errands.act((tasks: Task<Place>[]) => new Actions(graph, settings.after, cursor).apply(tasks));
      if (failures.isBehind || errands.isDue) continue;
      if (once) return;
      await failures.sleep(errands.sleeper, Math.min(settings.pollInterval, Math.max(failures.wait, 1000)));
    }
  }
}

/** Mail.ReadBasic allows a listing too, so only a download shows that Mail.Read is there. */
async function checkReading(graph: GraphClient, folderId: string): Promise<boolean> {
  let id: string | undefined;
  for (let path = firstLink(folderId), pages = 0; path && !id && pages < 5; pages++) {
    const page = await readPage(graph, path, 1);
    id = page.value.find((entry) => !entry['@removed'])?.id;
    path = page['@odata.nextLink'];
  }
  if (!id) return checkDownloading(graph).then(() => false);
  return requestMime(graph, id, 1).then(
    Boolean,
    (error) => error instanceof AccessDeniedError && Promise.reject(error),
  );
}

async function check(
  graph: GraphClient,
  settings: GraphSourceSettings,
  position?: ReadonlyMap<string, string>,
): Promise<string> {
  const { folder, auth, backlog } = settings;
  if (settings.sent && !(await findSentFolder(graph, settings))) await requireFolder(graph, folder, 'watchSent.folder');
  const folderId = await requireFolder(graph, folder, 'folder').catch((error) => {
    // A grant can take two hours, so the user is told at once of all that is needed.
    if (!(error instanceof AccessDeniedError) || settings.after === 'keep') throw error;
    throw new AccessDeniedError(error.message, { hint: "For 'after', grant Mail.ReadWrite, which includes reading." });
  });
  const hasRead = await checkReading(graph, folderId);
  if (await chooseAcknowledge(graph, settings, folderId)) await checkWriting(graph, "change mail, as 'after' asks,");
  if (position && !backlog && Cursor.isAtStart(position, mailboxName(settings)) && !Cursor.isIn(position, folderId)) {
    chooseLeftOut(await readRound(graph, folderId), settings);
  }
  return `listed ${folder} of ${auth.user} through Graph${hasRead ? ', and read a message' : ''}`;
}

/** Graph numbers no messages, so the end is a time by its own clock. */
async function findEnd(graph: GraphClient, settings: GraphSourceSettings): Promise<string> {
  await check(graph, settings);
  return `${(await readPage(graph, firstLink(await requireFolder(graph, settings.folder, 'folder')), 1)).date}`;
}
