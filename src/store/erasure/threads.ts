import { jsonForLua, ownerOf } from '../records/entries.js';
import type { AnyRecord } from '../records/record.js';
import type { ReplyToken, ThreadState } from '../records/reply-token.js';
import { wordsIn } from '../records/thread-entries.js';
import { unscoped } from '../scope.js';
import type { Store } from '../store.js';
import type { Finder } from './finder.js';
import { links } from './origins.js';
import type { Person } from './person.js';

/** As mend-thread.lua takes it. */
type Change = [key: string, field: string, old: string, next: string];

/** What is to become of a thread. */
interface ThreadPlan {
  isKept: boolean;
  /** Resolves to false when the thread has changed since the plan was made. */
  carryOut(): Promise<boolean>;
}

interface StoredThread {
  state: Record<string, string>;
  /** Its first token as the thread keeps it, and then each of its tokens. */
  grants: { key: string; field: string; json: string; token: ReplyToken }[];
  /** Each value of its data. */
  data: unknown[];
}

async function readThread({ connection }: Store, id: string): Promise<StoredThread> {
  const read = (key: string, field = ''): Promise<string | null> =>
    connection.run((client) => (field ? client.hget(connection.key(key), field) : client.get(connection.key(key))));
  const state = await connection.run((client) => client.hgetall(connection.key(`thread:${id}:state`)));
  const keys = await connection.run((client) => client.smembers(connection.key(`thread:${id}:keys`)));
  const places = [[`thread:${id}`, ''], ...keys.filter((key) => key.startsWith('token:')).map((key) => [key, 'grant'])];
  const found = await Promise.all(
    places.map(async ([key = '', field = '']) => ({ key, field, json: await read(key, field) })),
  );
  const grants = found.flatMap(({ json, ...place }) => (json ? { ...place, json, token: JSON.parse(json) } : []));
  const shared = await Promise.all(keys.filter((key) => key.startsWith('thread-data:')).map((key) => read(key)));
  const data = [
    ...Object.entries(state).flatMap(([field, json]) => (field.startsWith('data:') ? [JSON.parse(json).data] : [])),
    ...shared.map((json) => JSON.parse(json ?? 'null')),
    ...grants.map(({ token }) => token.data),
  ];
  return { state, grants, data };
}

function textsIn(value: unknown): string[] {
  if (typeof value === 'string') return [value];
  return typeof value === 'object' && value !== null ? Object.values(value).flatMap(textsIn) : [];
}

/** The newest message of a thread that stays, or else its newest mail. */
async function newestKept(store: Store, finder: Finder, id: string): Promise<AnyRecord | undefined> {
  const { account, name: threadId } = unscoped(id);
  for (const records of [store.messages, store.mail])
    for await (const record of records.all({ account, threadId }))
      if (!finder.doomed.has(record.id) && record.messageId && record.state !== 'draft') return record;
  return undefined;
}

/** The changes that take her out of a thread's people, and leave it the subject and the latest turn of mail that stays. */
function changesOf({ state, grants }: StoredThread, id: string, person: Person, kept?: AnyRecord): Change[] {
  const without = (list = ''): string =>
    wordsIn(list)
      .flatMap((address) => (person.isNamedIn(address) ? [] : `${address}\n`))
      .join('');
  const latest: ThreadState['latest'] = JSON.parse(state.latest ?? 'null');
  const messageId = kept?.messageId ?? grants[0]?.token.messageId ?? '<erased@invalid>';
  const isCurrent = latest?.messageId === kept?.messageId && !person.isNamedIn(latest);
  const next: Record<string, string | undefined> = {
    participants: without(state.participants),
    aliases: without(state.aliases),
    owner: person.isNamedIn(state.owner) ? ownerOf(unscoped(id).account) : state.owner,
    subject: kept?.subject.includes(state.subject ?? '') ? state.subject : kept?.subject,
    latest: isCurrent ? state.latest : JSON.stringify({ messageId, references: [messageId], subject: kept?.subject }),
  };
  const changes = Object.entries(next).map(
    ([field, value = '']): Change => [`thread:${id}:state`, field, state[field] ?? '', value],
  );
  for (const { key, field, json, token } of grants.filter(({ json }) => person.isNamedIn(json))) {
    const recipients = token.recipients.filter((address) => !person.isNamedIn(address));
    changes.push([key, field, json, JSON.stringify(person.blanked({ ...token, recipients }))]);
  }
  return changes.filter(([, , old, value]) => old !== '' && old !== value);
}

/** A thread goes if it is hers alone, or if its data names or quotes her. Resolves to undefined if nothing must change. */
export async function planThread(
  store: Store,
  person: Person,
  finder: Finder,
  id: string,
): Promise<ThreadPlan | undefined> {
  const { connection } = store;
  const thread = await readThread(store, id);
  const { state, grants, data } = thread;
  if (grants.length === 0) return undefined;
  const kept = await newestKept(store, finder, id);
  // A thread that only her later mail is in was opened after the request.
  if (kept && finder.later.has(kept.id) && !finder.threads.has(id)) return undefined;

  const ours = wordsIn(state.aliases);
  const people = [...wordsIn(state.participants), ...grants.flatMap(({ token }) => token.recipients)];
  const isShared = people.some((address) => !person.isNamedIn(address) && !ours.includes(address));
  const origins = finder.origins.behind([links.thread(id)]);
  const isAboutHer =
    person.isNamedIn([data, grants.map(({ token }) => token.name)]) ||
    (await finder.origins.areQuotedIn({ headers: [], texts: textsIn(data), files: [] }, origins, origins));
  if (!isShared || isAboutHer)
    return { isKept: false, carryOut: () => connection.script('removeThreads', 0, id).then(() => true) };

  const changes = changesOf(thread, id, person, kept);
  const carryOut = async (): Promise<boolean> => (await connection.script('mendThread', id, jsonForLua(changes))) === 1;
  return changes.length > 0 ? { isKept: true, carryOut } : undefined;
}
