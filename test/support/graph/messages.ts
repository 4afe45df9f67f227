import type { Folder, Item } from './mailbox.js';
import { header, rebuild } from './mime.js';
import { allowOptions, type Call, jsonBody, preference, type Route, selected, wantsImmutableIds } from './protocol.js';
import { type Reply, refuse } from './reply.js';

/** The ids of two folders that no listing shows. */
const hiddenFolders = { root: 'AQMkRoot==', recoverable: 'AQMkDeletions==' };

const recipients = (addresses: string[] = []) => addresses.map((address) => ({ emailAddress: { address } }));

/** It changes with each change of the message. */
const etagOf = (item: Item, { box }: Call) => `W/"${box.changes.findLastIndex((change) => change.item === item)}"`;

/** A message resource. The id comes whatever is selected, and times are in whole seconds. */
export function describe(item: Item, call: Call, select = call.query.get('$select')): Record<string, unknown> {
  const all = {
    id: wantsImmutableIds(call) ? item.immutableId : item.id,
    receivedDateTime: `${new Date(item.received).toISOString().slice(0, 19)}Z`,
    sentDateTime: `${new Date(item.received).toISOString().slice(0, 19)}Z`,
    parentFolderId: item.folder?.id ?? hiddenFolders.recoverable,
    subject: header(item.raw, 'Subject') ?? '',
    internetMessageId: header(item.raw, 'Message-ID'),
    isRead: item.isRead,
    isDraft: item.draft !== undefined || !!item.draftFor,
    categories: item.categories,
    toRecipients: recipients((item.draft ?? item.sentTo)?.to),
    ccRecipients: recipients((item.draft ?? item.sentTo)?.cc),
    bccRecipients: recipients((item.draft ?? item.sentTo)?.bcc),
  };
  return selected(all, select);
}

function describeFolder({ id, displayName, parent }: Folder, select: string | null = null): object {
  return selected({ id, displayName, parentFolderId: parent?.id ?? hiddenFolders.root }, select);
}

function listFolders(call: Call, key?: string): () => Reply {
  const { box, query, base, path } = call;
  allowOptions(query, '$top', '$skip', '$select');
  const parent = key ? box.folder(key) : undefined;
  const all = box.folders.filter((folder) => folder.parent === parent);
  const start = Number(query.get('$skip') ?? 0);
  const size = Math.min(
    Number(query.get('$top') ?? preference(call, 'odata.maxpagesize') ?? 10),
    box.habits.largestPage,
  );
  const next = start + size < all.length ? `${base}/${path}?%24top=${size}&%24skip=${start + size}` : undefined;
  const value = all.slice(start, start + size).map((folder) => describeFolder(folder, query.get('$select')));
  return () => ({ status: 200, json: { value, '@odata.nextLink': next } });
}

function makeFolder(call: Call, key?: string): () => Reply {
  const { box } = call;
  const parent = key ? box.folder(key) : undefined;
  const { displayName } = jsonBody(call);
  if (
    box.folders.some((each) => each.parent === parent && each.displayName.toLowerCase() === displayName.toLowerCase())
  ) {
    refuse(box.habits.folderExistsStatus, 'ErrorFolderExists', 'A folder with the specified name already exists.');
  }
  return () => ({ status: 201, json: describeFolder(box.addFolder(displayName, parent)) });
}

function getFolder({ box, query }: Call, key: string): () => Reply {
  allowOptions(query, '$select');
  if (key === 'recoverableitemsdeletions') return () => ({ status: 200, json: { id: hiddenFolders.recoverable } });
  const folder = box.folder(key);
  return () => ({ status: 200, json: describeFolder(folder, query.get('$select')) });
}

function findByMessageId(call: Call, key: string): () => Reply {
  const { box, query } = call;
  allowOptions(query, '$filter', '$select', '$top');
  const [, quoted] = /^internetMessageId eq '(.*)'$/.exec(query.get('$filter') ?? '') ?? [];
  const wanted = quoted?.replaceAll("''", "'") ?? refuse(400, 'BadRequest', 'This mock knows no other filter.');
  const found = box.items.filter(
    (item) => item.folder === box.folder(key) && header(item.raw, 'Message-ID') === wanted,
  );
  const value = found.filter(({ hiddenFor }) => hiddenFor === 0).map((item) => describe(item, call));
  for (const item of found) if (item.hiddenFor > 0) item.hiddenFor--;
  return () => ({ status: 200, json: { value } });
}

function get(call: Call, id: string): () => Reply {
  allowOptions(call.query, '$select');
  const item = call.box.item(id);
  const json = { '@odata.etag': etagOf(item, call), ...describe(item, call) };
  if (item.draftFor) item.draftFor--;
  return () => ({ status: 200, json });
}

function download({ box }: Call, id: string): () => Reply {
  const { raw } = box.item(id);
  const bytes = box.habits.rebuildsMime ? rebuild(raw) : raw;
  const length = box.habits.statesLength && { 'content-length': `${bytes.length}` };
  return () => ({ status: 200, bytes, headers: { 'content-type': 'text/plain', ...length } });
}

function update(call: Call, id: string): () => Reply {
  const item = call.box.item(id);
  const {
    isRead = item.isRead,
    categories = item.categories,
    flag,
    singleValueExtendedProperties: extended = [],
    ...sensitive
  } = jsonBody(call);
  if ((call.headers['if-match'] ?? etagOf(item, call)) !== etagOf(item, call)) {
    refuse(412, 'ErrorIrresolvableConflict', 'The change key passed in the request does not match the current one.');
  }
  const isFlagged = flag ? flag.flagStatus === 'flagged' : item.isFlagged;
  const properties = { ...item.properties, ...Object.fromEntries(extended.map(({ id, value }: any) => [id, value])) };
  if (!item.draft && Object.keys(sensitive).length > 0) {
    refuse(403, 'ErrorAccessDenied', 'This needs Mail-Advanced.ReadWrite.');
  }
  return () => {
    for (const kind of ['to', 'cc', 'bcc'] as const) {
      const given = sensitive[`${kind}Recipients`];
      if (given) item.draft![kind] = given.map(({ emailAddress }: any) => emailAddress.address);
    }
    if (item.folder) call.box.update(item, { isRead, categories, isFlagged, properties });
    return { status: 200, json: describe(item, call) };
  };
}

function move(call: Call, id: string): () => Reply {
  const [item, folder] = [call.box.item(id), call.box.folder(jsonBody(call).destinationId)];
  return () => {
    call.box.move(item, folder);
    return { status: 201, json: describe(item, call) };
  };
}

function remove({ box, method }: Call, id: string): () => Reply {
  if (method === 'POST' && !box.habits.hasPermanentDelete) refuse(400, 'BadRequest', 'The segment is unknown.');
  // [R] What is in Recoverable Items keeps its immutable id, and cannot be deleted again.
  if (method === 'DELETE' && box.items.some((each) => each.immutableId === id && !each.folder)) {
    refuse(403, 'ErrorCannotDeleteObject', 'Object cannot be deleted.');
  }
  const item = box.item(id);
  const isKept = method === 'DELETE' && box.habits.deletesTo === 'deleteditems';
  return () => {
    box.move(item, isKept ? box.folder('deleteditems') : undefined);
    return { status: 204 };
  };
}

const folders = /^mailFolders(?:\/([^/]+)\/childFolders)?$/i;

export const messageRoutes: Route[] = [
  ['GET', folders, 'Mail.ReadBasic', listFolders],
  ['POST', folders, 'Mail.ReadWrite', makeFolder],
  ['GET', /^mailFolders\/([^/]+)$/i, 'Mail.ReadBasic', getFolder],
  ['GET', /^mailFolders\/([^/]+)\/messages$/i, 'Mail.ReadBasic', findByMessageId],
  ['GET', /^messages\/([^/]+)$/i, 'Mail.ReadBasic', get],
  ['GET', /^messages\/([^/]+)\/\$value$/i, 'Mail.Read', download],
  ['PATCH', /^messages\/([^/]+)$/i, 'Mail.ReadWrite', update],
  ['DELETE', /^messages\/([^/]+)$/i, 'Mail.ReadWrite', remove],
  ['POST', /^messages\/([^/]+)\/move$/i, 'Mail.ReadWrite', move],
  ['POST', /^messages\/([^/]+)\/permanentDelete$/i, 'Mail.ReadWrite', remove],
];
