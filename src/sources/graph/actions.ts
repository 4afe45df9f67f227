import type { Message } from '@microsoft/microsoft-graph-types';
import { ConfigError } from '../../base/errors.js';
import { type GraphClient, messagePath } from '../../oauth/graph/client.js';
import { GraphError, isMissing } from '../../oauth/graph/errors.js';
import { requestsAtOnce } from '../../oauth/graph/limiter.js';
import { pages } from '../batches.js';
import { refuse, skips, type Task as TaskOf } from '../errands/tasks.js';
import type { GraphSourceSettings } from '../settings.js';
import { type Cursor, isPending, nameOf } from './cursor.js';
import { findFolder, findWellKnown, makeFolder, requireFolder } from './folders.js';

/** Where a message lies. Records keep it, so its fields must not change. */
export interface Place {
  /** Its immutable id, which a move does not change. */
  id: string;
  /** The folder into which an action has moved it. */
  folderId?: string;
}

type Task = TaskOf<Place>;

/** How many actions are applied at a time. Each takes a request or more, and no mail is fetched meanwhile. */
export const actionsPerBatch = 40;

/** How often categories are written when a person changes the message at the same time. */
const maxWrites = 3;

/** Outlook shows a reply by PidTagLastVerbExecuted, its time, and PidTagIconIndex (MS-OXOMSG, 2.2.1). */
const answered = (): Message => ({
  singleValueExtendedProperties: [
    { id: 'Integer 0x1081', value: '102' },
    { id: 'SystemTime 0x1082', value: new Date().toISOString() },
    { id: 'Integer 0x1080', value: '261' },
  ],
});

const systemFlags = new Map<string, () => Message>([
  ['\\Seen', () => ({ isRead: true })],
  ['\\Flagged', () => ({ flag: { flagStatus: 'flagged' } })],
  ['\\Answered', answered],
]);

/** Gives the reason if the error is a refusal, and throws any other. */
function reasonOf(error: unknown): string {
  if (error instanceof GraphError || error instanceof ConfigError) return error.message;
  throw error;
}

/** Flags and moves one batch of stored messages. The folders that it finds are not kept for the next. */
export class Actions {
  readonly #targets = new Map<string, Promise<string>>();
  #bins?: Promise<(string | undefined)[]>;

  constructor(
    private readonly graph: GraphClient,
    private readonly after: GraphSourceSettings['after'],
    private readonly cursor: Cursor,
  ) {}

  async apply(tasks: Task[]): Promise<void> {
    for (const page of pages(tasks, requestsAtOnce)) {
      const doing = page.map((task) => this.#do(task));
      // No request may outlive the run.
      await Promise.allSettled(doing);
      await Promise.all(doing);
    }
  }

  async #do(task: Task): Promise<void> {
    const { place, move, outcome } = task;
    const isDeletedByUs = this.after === 'delete' && !place.folderId;
    try {
      // The id stays, so the order matters only for a deleted message, which must be brought back first.
      if (move && isDeletedByUs) await this.#move(task, move, true);
      if (isDeletedByUs && !outcome.movedTo) {
        if (task.named.length === 0) outcome.skipped = skips.deleted;
        else
          refuse(task, outcome.refusedMove ?? 'The message has been deleted, and is flagged once it has been moved.');
        return;
      }
      await this.#flag(task);
      if (move && !isDeletedByUs) await this.#move(task, move, false);
    } catch (error) {
      if (!isMissing(error)) throw error;
      outcome.skipped = isDeletedByUs ? skips.deleted : skips.gone;
    }
  }

  /** Each system flag has a request of its own, so that the refusal of one leaves the others. */
  async #flag({ place: { id }, flag, outcome }: Task): Promise<void> {
    const attempt = (names: string[], request: Promise<unknown>): Promise<unknown> =>
      request.catch((error) => {
        if (isMissing(error)) throw error;
        for (const name of names) outcome.refusedFlags.set(name, reasonOf(error));
      });
    for (const name of flag.filter((each) => each.startsWith('\\'))) {
      const change = systemFlags.get(name)?.();
      if (change) await attempt([name], this.#patch(id, change, `set ${name}`));
      else outcome.refusedFlags.set(name, `Graph has no flag ${name}.`);
    }
    const categories = flag.filter((name) => !name.startsWith('\\'));
    if (categories.length > 0) await attempt(categories, this.#addCategories(id, categories));
  }

  /** Graph takes only the whole list, so the write is made to fail if a person has changed the message since the read. */
  async #addCategories(id: string, names: string[]): Promise<void> {
    for (let writes = 1; ; writes++) {
      const { categories, '@odata.etag': etag } = await this.#read(id, 'categories');
      const had = new Set(categories?.map((name) => name.toLowerCase()));
      const added = names.filter((name) => !had.has(name.toLowerCase()));
      if (added.length === 0) return;
      try {
        return await this.#patch(id, { categories: [...(categories ?? []), ...added] }, 'set a category', etag);
      } catch (error) {
        if (!(error instanceof GraphError && error.status === 412 && writes < maxWrites)) throw error;
      }
    }
  }

  async #move({ place, outcome }: Task, name: string, isDeletedByUs: boolean): Promise<void> {
    const { graph, cursor } = this;
    try {
      const { parentFolderId: present } = await this.#read(place.id, 'parentFolderId');
      const folderId = await this.#targetOf(name);
      if (present !== folderId) {
        if (present && !isDeletedByUs && present !== place.folderId && (await this.#isBin(present))) {
          outcome.skipped = skips.gone;
          return;
        }
        const request = { path: messagePath(place.id, '/move'), body: { destinationId: folderId } };
        // Graph's answer is the same for a missing message and a missing folder. The next try tells which it was.
        outcome.refusedMove = await graph
          .request({ method: 'POST', ...request, action: `move mail to ${name}`, permission: 'Mail.ReadWrite' })
          .then(() => undefined, reasonOf);
        if (outcome.refusedMove) return;
      }
      outcome.movedTo = { ...place, folderId };
    } catch (error) {
      if (isMissing(error)) throw error;
      outcome.refusedMove = reasonOf(error);
      return;
    }
    // An `after` that has yet to be carried out would undo the move.
    const isRemoving = this.after !== 'seen' && isPending(cursor.entries.get(nameOf(place.id)));
    if (isRemoving) await cursor.set([[nameOf(place.id), Date.now()]]);
  }

  #targetOf(name: string): Promise<string> {
    const make = async (): Promise<string> => {
      const [top = ''] = name.split('/');
      if (top.startsWith('\\')) await requireFolder(this.graph, top, 'the move');
      return makeFolder(this.graph, name, 'the move');
    };
    // A folder that Graph does not find must not pass for a missing message.
    const target = this.#targets.get(name) ?? make().catch((error) => Promise.reject(new ConfigError(reasonOf(error))));
    this.#targets.set(name, target);
    return target;
  }

  /** Whether a message in this folder has been deleted by a person. It keeps its id there. */
  async #isBin(folderId: string): Promise<boolean> {
    const { graph, after } = this;
    const find = async (): Promise<(string | undefined)[]> => {
      const ours = typeof after === 'object' ? await findFolder(graph, after.move) : undefined;
      const bins = [await findFolder(graph, '\\Trash'), await findWellKnown(graph, 'recoverableitemsdeletions')];
      return bins.filter((id) => id !== ours);
    };
    this.#bins ??= find();
    return (await this.#bins).includes(folderId);
  }

  #read(id: string, property: keyof Message): Promise<Partial<Message & { '@odata.etag': string }>> {
    const path = messagePath(id, `?$select=${property}`);
    return this.graph.json({ path, action: 'look for a message', permission: 'Mail.Read' });
  }

  async #patch(id: string, body: Message, action: string, etag?: string): Promise<void> {
    await this.graph.request({
      method: 'PATCH',
      path: messagePath(id),
      body,
      etag,
      action,
      permission: 'Mail.ReadWrite',
    });
  }
}
