import { ConfigError, MailyardError } from '../base/errors.js';
import { plural } from '../base/words.js';
import type { ImapSettings } from './settings.js';
import type { MailboxContext } from './source.js';

export type BacklogSettings = Pick<ImapSettings, 'after' | 'backlog' | 'sent'> & { type: string };

/** What the position remembers of unread mail that was left out. */
interface Note {
  count: number;
  at: number;
  /** Whether `backlog` was set at that time. */
  wasChosen: boolean;
}

/** A first run that finds more old messages than this needs a `backlog` choice. */
export const unaskedLimit = 100;

/** The field of a position that holds the note. */
export const noteField = 'leftOutUnread';

/** A `backlog: 'none'` may be meant, or left over from an earlier first run, so its warning lasts only this long. */
const warningTime = 7 * 86_400_000;

/** A source has room for one warning. */
function together(first?: MailyardError, second?: MailyardError): MailyardError | undefined {
  return first && second
    ? new MailyardError(`${first.message} ${second.problem}`, { hint: second.hint })
    : (first ?? second);
}

/** This few old messages suggest a trial rather than a lost store, and answering them again does little harm. */
const fewMessages = 10;

/** Chooses which old mail a first run takes. Under `after: 'keep'`, answered mail looks just like new mail. */
export function backlogOf(
  { backlog, after }: BacklogSettings,
  unread: number,
): NonNullable<BacklogSettings['backlog']> {
  return backlog ?? (after === 'keep' && unread > fewMessages ? 'none' : 'unseen');
}

/** Stops a first run in a mailbox full of old mail, unless someone has said what should happen to it. */
export function refuseLargeBacklog({ type, backlog }: BacklogSettings, unread: number, folder?: string): void {
  if (backlog || unread <= unaskedLimit) return;
  const [what, choices] =
    type === 'pop3'
      ? ['messages', "'all' handles them"]
      : [`unseen messages in ${folder}`, "'unseen' handles them, 'all' handles read mail too"];
  throw new ConfigError(
    `This first run found ${unread} ${what}. With more than ${unaskedLimit}, you must choose what happens to them.`,
    { hint: `Set backlog on this source: ${choices}, 'none' starts with the next to arrive.` },
  );
}

/** The unread mail that a mailbox has left out. It is named in the source's health, and a wider `backlog` takes it back. */
export class LeftOut {
  #note: Note | undefined;

  constructor(
    private readonly settings: BacklogSettings,
    private readonly context: MailboxContext,
  ) {}

  /** Loads the note from the stored position. Call it once the position is open. */
  load(fields: ReadonlyMap<string, string>): void {
    this.#note = JSON.parse(fields.get(noteField) ?? 'null') ?? undefined;
  }

  /** Notes how many unread messages will be left out, so that a crash cannot hide them. 0 clears the note. */
  async note(count: number): Promise<void> {
    const { settings, context } = this;
    // The old mail of a Sent folder waits for no answer.
    if (settings.sent) return;
    this.#note = count > 0 ? { count, at: Date.now(), wasChosen: settings.backlog !== undefined } : undefined;
    await context.position.write({ [noteField]: this.#note ? JSON.stringify(this.#note) : null });
    if (this.#warning) context.log.warn(this.#warning.message);
  }

  /** If `backlog` now asks for the mail that was left out, calls `unblock` to make it wait like new mail. */
  async takeBack(unblock: () => Promise<void>): Promise<void> {
    const { backlog = 'none' } = this.settings;
    if (!this.#note || backlog === 'none') return;
    this.context.log.info(`Taking the unread mail that was left out, since backlog is now '${backlog}'.`);
    await unblock();
    await this.note(0);
  }

  /** Gives a copy of the context whose `synced` also reports the mail that is left out. */
  reportingContext(): MailboxContext {
    const { context } = this;
    return {
      ...context,
      synced: (warning) => context.synced(together(this.#warning, warning)),
    };
  }

  get #warning(): MailyardError | undefined {
    if (!this.#note) return undefined;
    const { count, at, wasChosen } = this.#note;
    const { type, backlog } = this.settings;
    if (backlog && (!wasChosen || Date.now() - at > warningTime)) return undefined;
    const [noun, wider, how] =
      type === 'pop3' ? ['message', 'all', 'remove'] : ['unread message', 'unseen', 'mark as read'];
    const cause = wasChosen ? "because backlog is 'none'" : 'because such mail may have been answered already';
    const otherwise = wasChosen ? '' : "; to leave that mail alone, set backlog: 'none'";
    return new MailyardError(
      `Left out ${plural(count, noun)} on ${new Date(at).toISOString().slice(0, 10)}, ${cause}.`,
      {
        hint: `To handle that mail, ${how} any that needs no answer, set backlog: '${wider}' and restart${otherwise}.`,
      },
    );
  }
}
