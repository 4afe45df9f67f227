import type { MailboxObject } from 'imapflow';
import { pages } from '../batches.js';
import { digestedHeaders, isWeak, noDigest } from '../header-digest.js';
import type { Connection } from './connection.js';
import type { Cursor } from './cursor.js';
import { fetchAll, fetchEach, listUids } from './reading.js';
import { headerDigestIn } from './review.js';

/** Where a message lies. Records keep it, so its fields must not change. */
export interface Place {
  /** The UIDVALIDITY and the UID under which it was fetched. */
  validity: string;
  uid: number;
  digest: string;
  size: number;
  /** Its INTERNALDATE. */
  at?: number;
  /** The folder into which an action has moved it. */
  folder?: string;
}

/** A message that is in the folder, and is not flagged \Deleted. */
type Candidate = Pick<Place, 'uid' | 'size' | 'at'>;

/** What has been read of a folder that has no cursor. */
interface Scan {
  validity: bigint;
  highest: number;
  /** The UIDs that have not been read yet, lowest first. */
  unread: number[];
  uidsByDigest: Map<string, number[]>;
}

/** Only this many of a folder's newest messages are read, since no mail is fetched meanwhile. */
const maxScanned = 20_000;
/** The most UIDs that a session remembers, of all folders. */
const maxRemembered = 50_000;
const firstPageSize = 50;

const sizeOf = ({ unread, uidsByDigest }: Scan): number => unread.length + uidsByDigest.size;
const only = <Item>(items: Item[]): Item | undefined => (items.length === 1 ? items[0] : undefined);

/** Finds a message whose digest, size and date are all as they were. */
function exactly({ digest, size, at }: Place, candidates: Candidate[]): Candidate | undefined {
  return isWeak(digest) ? undefined : candidates.find((each) => each.size === size && each.at === at);
}

/** A migration may change the size or the date, and many messages may share a weak digest. In doubt it finds none. */
function choose(place: Place, candidates: Candidate[]): Candidate | undefined {
  const ofSameDate = only(candidates.filter(({ at }) => at !== undefined && at === place.at));
  if (isWeak(place.digest)) return ofSameDate;
  return exactly(place, candidates) ?? only(candidates.filter(({ size }) => size === place.size)) ?? ofSameDate;
}

function addTo<Value>(lists: Map<string, Value[]>, key: string, value: Value): void {
  if (!lists.get(key)?.push(value)) lists.set(key, [value]);
}

/** Finds messages in the selected folder, whatever has become of their UIDs. Each method gives the UIDs by place. */
export class Finder {
  /** By folder, the most recently used last. */
  readonly #scans = new Map<string, Scan>();

  constructor(
    private readonly connection: Connection,
    private readonly cursor: Cursor,
  ) {}

  /** The UIDs in the source's folder that may be these messages. It takes no command, since the cursor has all digests. */
  suspectsOf(places: Place[]): Map<Place, number[]> {
    const { validity, headerDigests, copied } = this.cursor;
    const fits = (place: Place): boolean =>
      place.validity === validity && headerDigests.get(place.uid) === place.digest;
    const wanted = new Set(places.flatMap((place) => (fits(place) ? [] : place.digest)));
    const byDigest = new Map<string, number[]>();
    if (wanted.size > 0)
      for (const [uid, digest] of headerDigests) if (wanted.has(digest)) addTo(byDigest, digest, uid);
    const suspects = places.map((place): [Place, number[]] => {
      const uids = fits(place) ? [place.uid] : (byDigest.get(place.digest) ?? []);
      // The copy that `after` has made is the message now.
      return [place, uids.filter((uid) => !copied.has(uid))];
    });
    return new Map(suspects.filter(([, uids]) => uids.length > 0));
  }

  /** Finds messages in the source's folder, which the cursor must fit. */
  async amongSuspects(suspects: Map<Place, number[]>): Promise<Map<Place, number>> {
    const present = await this.#describe([...new Set([...suspects.values()].flat())]);
    return new Map(
      [...suspects].flatMap(([place, uids]): [Place, number][] => {
        const candidates = uids.flatMap((uid) => present.get(uid) ?? []);
        const found = choose(place, candidates);
        return found ? [[place, found.uid]] : [];
      }),
    );
  }

  /** Finds messages in any other folder, reading it from its newest mail. `mustBeExact` allows no doubt at all. */
  async byScanning(folder: MailboxObject, places: Place[], mustBeExact = false): Promise<Map<Place, number>> {
    const scan = await this.#scanOf(folder);
    const candidates = new Map<string, Candidate[]>();
    const checked = new Set<number>();
    const candidatesOf = ({ digest }: Place): Candidate[] => candidates.get(digest) ?? [];
    for (let open = places, pageSize = firstPageSize; ; pageSize = this.connection.uidsPerCommand) {
      const uids = new Set(open.flatMap(({ digest }) => scan.uidsByDigest.get(digest) ?? []));
      const unchecked = [...uids].filter((uid) => !checked.has(uid));
      for (const uid of unchecked) checked.add(uid);
      for (const each of (await this.#describe(unchecked, true)).values()) addTo(candidates, each.digest, each);
      open = open.filter((place) => !exactly(place, candidatesOf(place)));
      if (open.length === 0 || scan.unread.length === 0) break;
      await this.#readNewest(scan, Math.min(pageSize, this.connection.uidsPerCommand));
    }
    this.#forgetOldest();
    return new Map(
      places.flatMap((place): [Place, number][] => {
        const found = (mustBeExact ? exactly : choose)(place, candidatesOf(place));
        return found ? [[place, found.uid]] : [];
      }),
    );
  }

  async #scanOf({ path, uidValidity: validity }: MailboxObject): Promise<Scan> {
    const known = this.#scans.get(path);
    const scan: Scan =
      known?.validity === validity ? known : { validity, highest: 0, unread: [], uidsByDigest: new Map() };
    this.#scans.delete(path);
    this.#scans.set(path, scan);
    const added = await listUids(this.connection, scan.highest + 1);
    scan.highest = added.at(-1) ?? scan.highest;
    scan.unread = scan.unread.concat(added).slice(-maxScanned);
    return scan;
  }

  async #readNewest(scan: Scan, count: number): Promise<void> {
    const uids = scan.unread.slice(-count);
    const answers = await fetchEach(this.connection, uids, { headers: digestedHeaders });
    scan.unread.length -= uids.length;
    for (const uid of uids) addTo(scan.uidsByDigest, headerDigestIn(answers.get(uid)), uid);
    scan.uidsByDigest.delete(noDigest);
  }

  /** Asks how these messages are now. Their digests are read only `withHeaders`. */
  async #describe(uids: number[], withHeaders = false): Promise<Map<number, Candidate & { digest: string }>> {
    const query = { flags: true, size: true, internalDate: true, ...(withHeaders && { headers: digestedHeaders }) };
    const described = new Map<number, Candidate & { digest: string }>();
    for (const page of pages(uids, this.connection.uidsPerCommand)) {
      const answers = await fetchAll(this.connection, page, query);
      for (const uid of page) {
        const answer = answers.get(uid);
        if (!answer || answer.flags?.has('\\Deleted')) continue;
        const at = new Date(answer.internalDate ?? Number.NaN).getTime() || undefined;
        described.set(uid, { uid, at, size: answer.size ?? 0, digest: headerDigestIn(answer) });
      }
    }
    return described;
  }

  #forgetOldest(): void {
    let total = [...this.#scans.values()].reduce((sum, scan) => sum + sizeOf(scan), 0);
    for (const [path, scan] of this.#scans) {
      if (total <= maxRemembered) return;
      total -= sizeOf(scan);
      this.#scans.delete(path);
    }
  }
}
