import type { Logger } from 'pino';
import { plural } from '../../base/words.js';
import type { GraphClient } from '../../oauth/graph/client.js';
import { backlogOf, type LeftOut, refuseLargeBacklog } from '../backlog.js';
import type { GraphSourceSettings } from '../settings.js';
import { type Cursor, type Entry, isPending, nameOf } from './cursor.js';
import { type Round, readRound } from './delta.js';
import { hasLeft } from './download.js';

type Change = [name: string, entry: Entry | null];

/** How long after its receipt a message may first be listed. */
const lateness = 600_000;

/** Graph's times are in whole seconds, and mail of the second in which a first run begins counts as old. */
const firstRunAt = (round: Round): number => round.beganAt + 1000;

/** The ids that the `backlog` choice leaves out, of the mail received before `time`. Throws if a choice is needed. */
export function chooseLeftOut(
  round: Round,
  settings: GraphSourceSettings,
  time = Number(settings.connectedAt) || firstRunAt(round),
): Set<string> {
  const old = settings.backlog === 'all' ? [] : [...round.listed].filter(([, { received = 0 }]) => received < time);
  const unread = old.filter(([, { isRead }]) => !isRead).length;
  refuseLargeBacklog(settings, unread, settings.folder);
  const backlog = backlogOf(settings, unread);
  return new Set(old.filter(([, { isRead }]) => backlog === 'none' || isRead).map(([id]) => id));
}

/** An export and import gives every message a new id. Old mail must then not be taken for new. */
function hasNewIds({ isWhole, listed }: Round, { entries }: Cursor): boolean {
  if (!isWhole || ![...entries.values()].some((entry) => entry === 'done' || entry === 'left-out')) return false;
  return ![...listed.keys()].some((id) => entries.has(nameOf(id)));
}

function leftOutOf(round: Round, cursor: Cursor, settings: GraphSourceSettings): Set<string> {
  if (!cursor.place) return chooseLeftOut(round, settings);
  if (!hasNewIds(round, cursor)) return new Set();
  const backlog = settings.backlog === 'all' ? 'unseen' : settings.backlog;
  return chooseLeftOut(round, { ...settings, backlog }, cursor.place.listedUpTo);
}

function arrivalsIn(round: Round, cursor: Cursor, leftOut: Set<string>): Change[] {
  return [...round.listed].flatMap(([id, { received = round.beganAt, isRead }], index): Change[] => {
    const name = nameOf(id);
    const [known, isUnread] = [cursor.entries.get(name), isRead === false];
    if (known !== undefined) return isPending(known) && isRead !== undefined ? [[name, { ...known, isUnread }]] : [];
    return [[name, leftOut.has(id) ? 'left-out' : { id, state: 'waiting', order: [received, -index], isUnread }]];
  });
}

/**
 * A removal may be out of date, so a pending message is looked for before it is forgotten. Left-out mail is forgotten
 * only when a whole listing lacks it: an empty one may be a passing fault.
 */
async function departuresIn(round: Round, cursor: Cursor, graph: GraphClient, folderId: string): Promise<Change[]> {
  const listed = new Set([...round.listed.keys()].map(nameOf));
  const isAbsent = (name: string): boolean => round.isWhole && listed.size > 0 && !listed.has(name);
  const absent = round.isWhole ? [...cursor.entries.keys()].filter(isAbsent) : [];
  const changes: Change[] = [];
  for (const name of new Set([...absent, ...[...round.removed].map(nameOf)])) {
    const entry = cursor.entries.get(name);
    if (entry === 'done' && !(round.isWhole && listed.has(name))) changes.push([name, Date.now()]);
    if (entry === 'left-out' && isAbsent(name)) changes.push([name, null]);
    if (isPending(entry) && (await hasLeft(graph, entry.id, folderId))) {
      changes.push([name, entry.state === 'stored' ? Date.now() : null]);
    }
  }
  return changes;
}

/** Lets the mail wait again that was left out and is still unread. */
export async function unblockUnread(graph: GraphClient, folderId: string, cursor: Cursor): Promise<void> {
  const round = await readRound(graph, folderId);
  const wanted = [...round.listed].filter(
    ([id, { isRead }]) => !isRead && cursor.entries.get(nameOf(id)) === 'left-out',
  );
  await cursor.set(
    wanted.map(([id, { received = round.beganAt }], index) => [
      nameOf(id),
      { id, state: 'waiting', order: [received, -index], isUnread: true },
    ]),
  );
}

/** Brings the cursor up to date with the folder. The link is stored last, so a round that is cut short is read again. */
export async function listChanges(
  graph: GraphClient,
  folderId: string,
  cursor: Cursor,
  settings: GraphSourceSettings,
  log: Logger,
  unread: LeftOut,
): Promise<void> {
  const { place } = cursor;
  const round = await readRound(graph, folderId, place?.folderId === folderId ? place.link || undefined : undefined);
  if (place?.link && round.isWhole)
    log.warn(`Graph lost its place in ${settings.folder}, which was listed anew. No mail is handled twice.`);
  const leftOut = leftOutOf(round, cursor, settings);
  if (leftOut.size > 0) log.info(`Leaving out ${plural(leftOut.size, 'old message')} in ${settings.folder}.`);
  const unreadCount = [...leftOut].filter((id) => !round.listed.get(id)?.isRead).length;
  if (unreadCount > 0 || !place) await unread.note(unreadCount);
  await cursor.set(arrivalsIn(round, cursor, leftOut));
  await cursor.set(await departuresIn(round, cursor, graph, folderId));
  const listedUpTo = place ? Math.max(place.listedUpTo, round.beganAt - lateness) : firstRunAt(round);
  await cursor.advance({ folderId, link: round.link, listedUpTo });
}
