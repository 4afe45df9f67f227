import { ConfigError, MailyardError } from '../../base/errors.js';
import { pages } from '../batches.js';
import { failuresInARow } from '../failures.js';
import type { ImapSettings } from '../settings.js';
import type { MailboxContext } from '../source.js';
import { showsUntouched } from '../untouched.js';
import { type Connection, RefusedError } from './connection.js';
import type { Cursor } from './cursor.js';
import { isSameFolder, resolveFolder } from './folders.js';
import { addFlag, remove, transfer } from './writing.js';

/** The `after` choice, with the server's own name for the folder to move to. */
export type After = ImapSettings['after'];

/** Looks up the folder that `after` moves mail to, and changes nothing on the server. `folder` is the one being read. */
export async function resolveAfter(connection: Connection, after: After, folder: string): Promise<After> {
  if (typeof after === 'string') return after;
  const move = await resolveFolder(connection, after.move, 'after.move');
  if (!(await isSameFolder(connection, move, folder))) return { move };
  throw new ConfigError(`after.move names ${move}, the folder being read.`, {
    hint: "Name another, or set after: 'keep'.",
  });
}

/** Flags, moves or deletes stored mail. What the server refuses stays queued, and mail keeps flowing meanwhile. */
export class Acknowledger {
  /** The server's latest refusal, with advice, for as long as it lasts. */
  warning: MailyardError | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly after: After,
    private readonly cursor: Cursor,
    private readonly context: Pick<MailboxContext, 'log' | 'mayRemove'>,
  ) {}

  /** Whether a message that is in the folder shows that it has never been acknowledged. */
  isUntouched(isUnseen: boolean): boolean {
    return showsUntouched(this.after, isUnseen);
  }

  queueAck(uid: number): void {
    if (this.after !== 'keep') this.cursor.unacknowledged.add(uid);
  }

  /** Sends the queued acknowledgements, unless the server is refusing them. The caller saves the cursor. */
  async flush(): Promise<void> {
    if (!this.warning) await this.retry();
  }

  async retry(): Promise<void> {
    if (this.after !== 'seen' && !(await this.context.mayRemove())) return;
    let refusal: RefusedError | undefined;
    for (const page of pages([...this.cursor.unacknowledged], this.connection.uidsPerCommand)) {
      const ofPage = await this.#try(page);
      refusal = (ofPage && page.length > 1 ? await this.#tryEach(page) : ofPage) ?? refusal;
    }
    const hint = "The mail is stored; check the account's rights and quota, or change after.";
    const warning = refusal && new MailyardError(refusal.message, { hint });
    if (warning && !this.warning) this.context.log.error(warning.message);
    this.warning = warning;
  }

  /** One message that cannot be moved must not keep the others in the folder. */
  async #tryEach(uids: number[]): Promise<RefusedError | undefined> {
    const { unacknowledged } = this.cursor;
    let refusal: RefusedError | undefined;
    let inARow = 0;
    for (const uid of uids) {
      const refused = await this.#try([uid]);
      refusal = refused ?? refusal;
      inARow = refused ? inARow + 1 : 0;
      // A refused UID goes to the back of the queue.
      if (refused && unacknowledged.delete(uid)) unacknowledged.add(uid);
      if (inARow === failuresInARow) break;
    }
    return refusal;
  }

  async #try(uids: number[]): Promise<RefusedError | undefined> {
    const { connection, after, cursor } = this;
    try {
      if (after === 'seen') await addFlag(connection, uids, '\\Seen');
      else if (after === 'delete') await remove(connection, uids);
      else if (after !== 'keep') await this.#move(uids, after.move);
    } catch (error) {
      if (error instanceof RefusedError) return error;
      throw error;
    }
    for (const uid of uids) for (const set of [cursor.unacknowledged, cursor.copied]) set.delete(uid);
    return undefined;
  }

  /** Without MOVE (RFC 6851) it takes two steps. The first is noted in the cursor, so that it is not done again. */
  async #move(uids: number[], target: string): Promise<void> {
    const { connection, cursor } = this;
    const uncopied = uids.filter((uid) => !cursor.copied.has(uid));
    const hasMove = connection.supports('MOVE');
    if (uncopied.length > 0) await transfer(connection, hasMove ? 'move' : 'copy', uncopied, target);
    if (!hasMove && uncopied.length > 0) {
      for (const uid of uncopied) cursor.copied.add(uid);
      await cursor.save();
    }
    const originals = uids.filter((uid) => cursor.copied.has(uid));
    if (originals.length > 0) await remove(connection, originals);
  }
}
