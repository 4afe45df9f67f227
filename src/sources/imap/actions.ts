import type { MailboxObject } from 'imapflow';
import { ConfigError } from '../../base/errors.js';
import { groupBy, pages } from '../batches.js';
import { refuse, skips, type Task as TaskOf } from '../errands/tasks.js';
import { failuresInARow } from '../failures.js';
import { isWeak } from '../header-digest.js';
import { StalledError } from '../source.js';
import type { After } from './after.js';
import { type Connection, RefusedError } from './connection.js';
import type { Cursor } from './cursor.js';
import { Finder, type Place } from './finder.js';
import { isSameFolder, resolveFolder } from './folders.js';
import { addFlag, intoFolder, remove, transfer } from './writing.js';

type Task = TaskOf<Place>;

/** A task whose message has been found in the selected folder. */
interface Found {
  task: Task;
  uid: number;
}

/** How many actions are applied at a time. One command serves hundreds of them. */
export const actionsPerBatch = 1000;

/** A system flag, or an atom (RFC 9051, 9). */
const flagPattern = /^\\?(?:(?![(){%*"\\\]])[!-~])+$/;

/** Resolves to the reason if the work is refused. It rejects when the session is of no more use. */
async function refusalOf(work: () => Promise<unknown>): Promise<string | undefined> {
  try {
    await work();
    return undefined;
  } catch (error) {
    if (error instanceof StalledError) return `The server refused to show the message: "${error.serverReply}".`;
    if (error instanceof RefusedError || error instanceof ConfigError) return error.message;
    throw error;
  }
}

/** imapflow drops such a flag without a word. */
function whyNotKept(name: string, { path, permanentFlags }: MailboxObject): string | undefined {
  if (!flagPattern.test(name))
    return `'${name}' cannot be an IMAP keyword. Use ASCII letters, digits and marks such as - and _, with no space.`;
  const isKept = !permanentFlags || permanentFlags.has(name) || (permanentFlags.has('\\*') && !name.startsWith('\\'));
  return isKept ? undefined : `The server does not keep the flag ${name} in ${path}.`;
}

/** Flags and moves stored messages, wherever they lie. It may leave any folder selected. */
export class Actions {
  readonly #finder: Finder;
  /** The server's name for each folder that the batch in hand names. */
  readonly #paths = new Map<string, string>();

  constructor(
    private readonly connection: Connection,
    private readonly source: string,
    private readonly after: After,
    private readonly cursor: Cursor,
  ) {
    this.#finder = new Finder(connection, cursor);
  }

  /** The cursor must have been reviewed since the tasks were read. */
  async apply(tasks: Task[]): Promise<void> {
    await this.#resolveFolders(tasks);
    const unfound = new Set(tasks);
    const folders = new Map(tasks.map((task) => [task, this.#foldersOf(task)]));
    for (let next = true; next; ) {
      const byFolder = groupBy(unfound, (task) => folders.get(task)?.shift());
      next = false;
      for (const [path, group] of byFolder) {
        if (path === undefined) continue;
        next = true;
        for (const task of await this.#visit(path, group)) unfound.delete(task);
      }
    }
    for (const task of unfound) {
      const isDeletedByUs = this.after === 'delete' && !task.place.folder;
      if (isDeletedByUs && task.named.length > 0) await this.#restore(task);
      else task.outcome.skipped = isDeletedByUs ? skips.deleted : skips.gone;
    }
  }

  async #resolveFolders(tasks: Task[]): Promise<void> {
    const { connection, source } = this;
    this.#paths.clear();
    for (const name of new Set(tasks.flatMap(({ named }) => named))) {
      const refusal = await refusalOf(async () => {
        const path = await resolveFolder(connection, name, 'the move');
        this.#paths.set(name, (await isSameFolder(connection, path, source)) ? source : path);
      });
      if (refusal) for (const { move, outcome } of tasks) if (move === name) outcome.refusedMove = refusal;
    }
  }

  /** Where a message may be, the likeliest folder first. */
  #foldersOf({ place, named }: Task): string[] {
    const afterFolder = typeof this.after === 'object' ? this.after.move : undefined;
    const paths = [place.folder, this.source, afterFolder, ...named.map((name) => this.#paths.get(name))];
    return [...new Set(paths.filter((path) => path !== undefined))];
  }

  #targetOf({ move }: Task): string | undefined {
    return move === undefined ? undefined : this.#paths.get(move);
  }

  /** Does the tasks whose messages are in this folder. Resolves to those that need not be looked for elsewhere. */
  async #visit(path: string, tasks: Task[]): Promise<Task[]> {
    let folder: MailboxObject | undefined;
    let uids = new Map<Place, number>();
    const places = tasks.map(({ place }) => place);
    const suspects = path === this.source ? this.#finder.suspectsOf(places) : undefined;
    if (suspects?.size === 0) return [];
    const refusal = await refusalOf(async () => {
      folder = await this.connection.visit(path);
      if (suspects && `${folder?.uidValidity}` !== this.cursor.validity) throw renumbered(path);
      if (suspects) uids = await this.#finder.amongSuspects(suspects);
      else if (folder) uids = await this.#finder.byScanning(folder, places);
    });
    if (refusal) for (const task of tasks) refuse(task, refusal);
    if (refusal || !folder) return refusal ? tasks : [];

    const found = tasks.flatMap((task): Found[] => [uids.get(task.place) ?? []].flat().map((uid) => ({ task, uid })));
    for (const { task } of found) if (this.#targetOf(task) === path) noteMove(task, path);
    if (folder.readOnly) {
      for (const { task } of found) refuse(task, `${path} is read-only for this account. Grant it more rights.`);
    } else {
      await this.#flag(folder, found);
      for (const [target, group] of groupBy(found, ({ task }) => this.#targetOf(task)))
        if (target !== undefined && target !== path) await this.#move(folder, group, target);
    }
    return found.map(({ task }) => task);
  }

  async #flag(folder: MailboxObject, found: Found[]): Promise<void> {
    const { connection } = this;
    const wishes = found.flatMap((each) => each.task.flag.map((name) => ({ ...each, name })));
    for (const [name, group] of groupBy(wishes, (wish) => wish.name)) {
      const isLabel = connection.hasLabels && !/^[\\$]/.test(name);
      const unfit = isLabel ? undefined : whyNotKept(name, folder);
      for (const page of pages(group, connection.uidsPerCommand)) {
        const refusal = unfit ?? (await refusalOf(() => addFlag(connection, uidsOf(page), name, isLabel)));
        if (refusal) for (const { task } of page) task.outcome.refusedFlags.set(name, refusal);
      }
    }
  }

  /** When a page is refused, its messages are tried singly, so that one of them does not hold up the others. */
  async #move(folder: MailboxObject, found: Found[], target: string): Promise<void> {
    const allowed = found.filter(({ task }) => this.#mayGoTo(task, target));
    for (const page of pages(allowed, this.connection.uidsPerCommand)) {
      let refusal = await refusalOf(() => this.#transfer(folder, page, target));
      const isTriedSingly = refusal !== undefined && page.length > 1;
      let inARow = 0;
      for (const each of page) {
        if (isTriedSingly && inARow < failuresInARow)
          refusal = await refusalOf(() => this.#transfer(folder, [each], target));
        inARow = refusal ? inARow + 1 : 0;
        if (refusal) each.task.outcome.refusedMove = refusal;
        else noteMove(each.task, target);
      }
    }
  }

  /** Mail that comes back into the source's folder is fetched again, and is then known only by its headers. */
  #mayGoTo({ place, outcome }: Task, target: string): boolean {
    const stays = this.after === 'seen' || this.after === 'keep';
    if (target !== this.source || (stays && !isWeak(place.digest))) return true;
    outcome.refusedMove = `The source reads ${target}, and would take the message again. Name another folder.`;
    return false;
  }

  /** Without MOVE (RFC 6851) it takes two steps, and a daemon that was killed may have taken the first. */
  async #transfer(folder: MailboxObject, found: Found[], target: string): Promise<void> {
    const { connection } = this;
    if (connection.supports('MOVE')) return transfer(connection, 'move', uidsOf(found), target);
    const places = found.map(({ task }) => task.place);
    const there = await connection.visit(target);
    const copies = there && (await this.#finder.byScanning(there, places, true));
    if ((await connection.visit(folder.path))?.uidValidity !== folder.uidValidity) throw renumbered(folder.path);
    const uncopied = found.filter(({ task }) => !copies?.has(task.place));
    if (uncopied.length > 0) await transfer(connection, 'copy', uidsOf(uncopied), target);
    await remove(connection, uidsOf(found));
  }

  /** Puts a message that `after` has deleted into the folder of its move. It is known not to be there yet. */
  async #restore(task: Task): Promise<void> {
    const { connection } = this;
    const { flag, place, outcome } = task;
    const target = this.#targetOf(task);
    const wait = 'The message has been deleted from the mailbox, and is flagged once it has been moved.';
    if (target === undefined || !this.#mayGoTo(task, target)) return refuse(task, outcome.refusedMove ?? wait);
    const raw = await task.raw();
    if (!raw) {
      outcome.skipped = skips.deleted;
      return;
    }
    const flags = flag.filter((name) => name.startsWith('\\'));
    const date = place.at === undefined ? undefined : new Date(place.at);
    const append = (): Promise<unknown> =>
      connection.run(`add to ${target}`, (client) => client.append(target, raw, flags, date));
    const refusal = await refusalOf(() => intoFolder(connection, target, append));
    if (refusal) return refuse(task, refusal);
    noteMove(task, target);
    // Only a folder that is selected tells which keywords it keeps.
    if (flags.length < flag.length) await this.#visit(target, [task]);
  }
}

const uidsOf = (found: Found[]): number[] => found.map(({ uid }) => uid).sort((a, b) => a - b);

const renumbered = (path: string): RefusedError => new RefusedError(`${path} has just been numbered anew.`);

function noteMove({ place, outcome }: Task, folder: string): void {
  outcome.movedTo = { ...place, folder };
}
