import type { MailFolder } from '@microsoft/microsoft-graph-types';
import { ConfigError } from '../../base/errors.js';
import { suggest } from '../../base/validation.js';
import type { GraphClient } from '../../oauth/graph/client.js';
import { GraphError, isUnavailable } from '../../oauth/graph/errors.js';

type Listing = { value: MailFolder[]; '@odata.nextLink': string };

/** For each special use of IMAP, Graph's well-known name, which holds in any language, and the folder's English name. */
const specialFolders: Record<string, [wellKnown: string, english: string]> = {
  inbox: ['inbox', 'Inbox'],
  '\\archive': ['archive', 'Archive'],
  '\\drafts': ['drafts', 'Drafts'],
  '\\junk': ['junkemail', 'Junk Email'],
  '\\sent': ['sentitems', 'Sent Items'],
  '\\trash': ['deleteditems', 'Deleted Items'],
};

/** Whether this is a well-known name, standing in for a folder's id. */
export const isWellKnown = (name: string): boolean => Object.values(specialFolders).some(([known]) => known === name);

const looking = { action: 'look for a folder', permission: 'Mail.Read' } as const;

const comparable = (name?: string | null): string => (name ?? '').normalize().toLowerCase();
const levelsOf = (path: string): string[] => path.split('/').filter(Boolean);

export const folderPath = (id: string, rest: string): string => `mailFolders/${encodeURIComponent(id)}${rest}`;
const childrenPath = (parent?: string): string => (parent ? folderPath(parent, '/childFolders') : 'mailFolders');

async function childrenOf(graph: GraphClient, parent?: string): Promise<MailFolder[]> {
  const folders: MailFolder[] = [];
  for (let path: string | undefined = childrenPath(parent); path; ) {
    const page: Partial<Listing> = await graph.json<Listing>({ path, pageSize: 250, ...looking });
    folders.push(...(page.value ?? []));
    path = page['@odata.nextLink'];
  }
  return folders;
}

async function findByName(graph: GraphClient, name: string, parent?: string): Promise<string | undefined> {
  const folders = await childrenOf(graph, parent);
  return folders.find(({ displayName }) => comparable(displayName) === comparable(name))?.id;
}

export async function findWellKnown(graph: GraphClient, name: string): Promise<string | undefined> {
  return (await graph.optionalJson<MailFolder>({ path: folderPath(name, ''), ...looking })).id;
}

/** Finds a special folder. Where Graph does not give its id, the well-known name serves as one. */
async function findSpecial(graph: GraphClient, wellKnown: string, english: string): Promise<string> {
  const inEnglish = (): Promise<string | undefined> =>
    findByName(graph, english).catch((error) => (isUnavailable(error) ? undefined : Promise.reject(error)));
  return (await findWellKnown(graph, wellKnown)) ?? (await inEnglish()) ?? wellKnown;
}

async function findChild(graph: GraphClient, name: string, parent?: string): Promise<string | undefined> {
  if (parent) return findByName(graph, name, parent);
  const key = comparable(name);
  const special = Object.entries(specialFolders).find(([imapName]) => imapName === key)?.[1];
  if (special) return findSpecial(graph, ...special);
  return (await findByName(graph, name)) ?? (isWellKnown(key) ? findWellKnown(graph, key) : undefined);
}

/** The id of a folder, by a path such as 'INBOX/Orders' or '\\Trash'. Letter case does not count, as in Exchange. */
export async function findFolder(graph: GraphClient, path: string): Promise<string | undefined> {
  let id: string | undefined;
  for (const name of levelsOf(path)) {
    id = await findChild(graph, name, id);
    if (!id) return undefined;
  }
  return id;
}

/** As `findFolder`, for one that must be there. `key` is the setting that names it. */
export async function requireFolder(graph: GraphClient, path: string, key: string): Promise<string> {
  const id = await findFolder(graph, path);
  if (id) return id;
  const levels = levelsOf(path);
  const siblings = await childrenOf(graph, await findFolder(graph, levels.slice(0, -1).join('/')));
  const names = siblings.slice(0, 30).map(({ displayName }) => displayName ?? '');
  const problem = `${graph.account.auth.user} has no folder ${path}.`;
  throw new ConfigError(`${problem} ${suggest(levels.at(-1) ?? '', names)}`, { hint: `Correct ${key}.` });
}

async function makeChild(graph: GraphClient, displayName: string, parent?: string): Promise<string | undefined> {
  const making = { action: `make the folder ${displayName}`, permission: 'Mail.ReadWrite' } as const;
  try {
    const path = childrenPath(parent);
    return (await graph.json<MailFolder>({ method: 'POST', path, body: { displayName }, ...making })).id;
  } catch (error) {
    const isTaken = error instanceof GraphError && (error.status === 409 || /FolderExists/i.test(error.graphCode));
    if (!isTaken) throw error;
    return findByName(graph, displayName, parent);
  }
}

/** As `findFolder`, but makes the levels that are missing. */
export async function makeFolder(graph: GraphClient, path: string, key = 'after.move'): Promise<string> {
  let id: string | undefined;
  for (const name of levelsOf(path)) {
    id = (await findChild(graph, name, id)) ?? (await makeChild(graph, name, id));
    if (!id) break;
  }
  if (id) return id;
  throw new ConfigError(`The folder ${path} can be neither found nor made.`, {
    hint: `Set ${key} to another name.`,
  });
}
