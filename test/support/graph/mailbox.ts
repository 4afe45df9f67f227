import { randomBytes } from 'node:crypto';
import type { Habits } from './habits.js';
import { refuse } from './reply.js';

export const newId = (start: string) => `${start}${randomBytes(31).toString('base64url')}==`;

export interface Folder {
  id: string;
  displayName: string;
  parent?: Folder;
  wellKnown?: string;
}

export interface File {
  name: string;
  contentType?: string;
  contentId?: string;
  isInline?: boolean;
  content: Buffer;
}

export interface Item {
  immutableId: string;
  /** The default id, which changes with each move. */
  id: string;
  /** Undefined once it is deleted. */
  folder?: Folder;
  raw: Buffer;
  received: number;
  isRead: boolean;
  categories: string[];
  isFlagged?: boolean;
  /** Its extended properties, by id. */
  properties?: Record<string, string>;
  draft?: { to: string[]; cc: string[]; bcc: string[]; files: File[] };
  /** Whom it went to, for a copy in Sent Items. */
  sentTo?: { to: string[]; cc: string[]; bcc: string[] };
  /** For how many more requests it cannot be found. */
  hiddenFor: number;
  /** For how many more looks it is shown as a draft, though it has been sent. */
  draftFor?: number;
}

export interface Change {
  item: Item;
  folder: Folder;
  kind: 'created' | 'updated' | 'moved out' | 'deleted';
  /** The default id at the time. */
  id: string;
}

/** What left the mailbox: the message as recipients get it, and all of them. */
export interface Sent {
  raw: Buffer;
  recipients: string[];
  at: number;
}

/** Names in a German mailbox, so that nothing works by the English name alone. The last two are found by either. */
const standardFolders = {
  inbox: 'Posteingang',
  drafts: 'Entwürfe',
  sentitems: 'Gesendete Elemente',
  deleteditems: 'Gelöschte Elemente',
  archive: 'Archive',
  junkemail: 'Junk Email',
};

/** One mailbox in Exchange Online. */
export class Mailbox {
  readonly folders: Folder[] = Object.entries(standardFolders).map(([wellKnown, displayName]) => ({
    id: newId('AQMk'),
    displayName,
    wellKnown,
  }));
  readonly items: Item[] = [];
  readonly changes: Change[] = [];
  readonly sent: Sent[] = [];
  readonly aliases: string[] = [];
  /** The users who have Full Access to it, and those who may send as it. */
  readonly delegates = { fullAccess: new Set<string>(), sendAs: new Set<string>() };
  /** The delta tokens that still work, oldest first. */
  readonly syncStates = new Map<string, any>();
  /** While this is set, delta queries report no change after that many. */
  changesVisible?: number;
  isFull = false;
  isLicensed = true;
  onSent?: (sent: Sent) => void;

  constructor(
    readonly user: string,
    readonly habits: Habits,
  ) {}

  /** By id or well-known name. */
  folder(key: string): Folder {
    const name = key.toLowerCase();
    const isName = this.habits.knowsArchiveAndJunk || !/^(archive|junkemail)$/.test(name);
    const found = this.folders.find(({ id, wellKnown }) => id === key || (isName && wellKnown === name));
    if (found) return found;
    return key.startsWith('AQMk')
      ? refuse(404, 'ErrorItemNotFound', 'The specified object was not found in the store.')
      : refuse(400, 'ErrorInvalidIdMalformed', 'Id is malformed.');
  }

  /** For tests: by a path of display names, or a well-known name. It is made if need be. */
  folderAt(path: string): Folder {
    let parent: Folder | undefined;
    for (const name of path.split('/')) {
      const isIt = (each: Folder) => each.parent === parent && [each.displayName, each.wellKnown].includes(name);
      parent = this.folders.find(isIt) ?? this.addFolder(name, parent);
    }
    return parent!;
  }

  addFolder(displayName: string, parent?: Folder): Folder {
    this.folders.push({ id: newId('AQMk'), displayName, parent });
    return this.folders.at(-1)!;
  }

  item(id: string): Item {
    if (!/^AA[\w-]{20,}=*$/.test(id)) refuse(400, 'ErrorInvalidIdMalformed', 'Id is malformed.');
    const item = this.items.find((each) => each.immutableId === id || each.id === id);
    const isFound = item?.folder || (this.habits.findsDeleted && item?.immutableId === id);
    if (item && isFound && item.hiddenFor-- <= 0) return item;
    return refuse(404, 'ErrorItemNotFound', 'The specified object was not found in the store.');
  }

  deliver(raw: Buffer | string, { folder = 'inbox', isRead = false, received = Date.now() } = {}): Item {
    const ids = { immutableId: newId('AAkA'), id: '' };
    const item: Item = { ...ids, raw: Buffer.from(raw), received, isRead, categories: [], hiddenFor: 0 };
    this.items.push(item);
    this.move(item, this.folderAt(folder));
    return item;
  }

  /** With no folder, deletes it. The time of receipt stays as it was. */
  move(item: Item, folder?: Folder): void {
    if (item.folder) this.#note(item, folder ? 'moved out' : 'deleted');
    Object.assign(item, { folder, id: newId('AAMk') });
    if (folder) this.#note(item, 'created');
  }

  update(item: Item, properties: Partial<Pick<Item, 'isRead' | 'categories' | 'isFlagged' | 'properties'>>): void {
    this.#note(Object.assign(item, properties), 'updated');
  }

  list(path = 'inbox'): Item[] {
    const folder = this.folderAt(path);
    return this.items.filter((item) => item.folder === folder);
  }

  /** As an export and import does: every message gets new ids, and no delta token works. */
  reimport(): void {
    for (const item of this.items) Object.assign(item, { immutableId: newId('AAkA'), id: newId('AAMk') });
    this.changes.length = 0;
    this.syncStates.clear();
  }

  #note(item: Item, kind: Change['kind']): void {
    this.changes.push({ item, kind, folder: item.folder!, id: item.id });
  }
}
