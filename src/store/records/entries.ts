import { canonical } from '../../base/address.js';
import { isAsciiText } from '../../base/text.js';
import type { PromptNote } from '../loops/prompts.js';
import { accountIdOf, scoped, unscoped } from '../scope.js';
import { parentEntry } from './message-ids.js';
import type { MailRecord } from './record.js';
import {
  type AnyRecord,
  formatVersion,
  type HoldCause,
  isEvent,
  isPersons,
  type MailChange,
  type MessageRecord,
  maxListed,
  owedRecipients,
  withThread,
} from './record.js';
import { threadEntryFields, tokenEntry } from './thread-entries.js';

/**
 * The approximate bytes that a record, its indexes and its job take in Redis, apart from the raw message. A record
 * whose text is longer than this is charged for its text instead.
 */
const recordOverhead = 2048;

export const pendingCopyLabel = (account?: string): string => scoped(account, 'copy-pending');

export const failedForSomeLabel = 'failed-for-some';

const hasFailedForSome = (mail: MailRecord): boolean =>
  (mail.state === 'sent' || mail.state === 'bounced') && owedRecipients(mail).some(({ state }) => state === 'failed');

const awaitsCopy = (record: AnyRecord): boolean => record.type === 'mail' && record.sentCopy === 'pending';

/** Whose share of the budget a record or a thread counts against. What no sender has caused is the application's. */
export const ownerOf = (account: string, sender = 'the application'): string => `${account}/${sender}`;

function isUnread(record: AnyRecord): boolean {
  if (record.type === 'mail' || record.state === 'queued') return false;
  if (record.state === 'failed') return Boolean(record.isPastLimits || record.leftInMailbox);
  return record.state === 'held'
    ? record.heldFor === 'loop'
    : record.state === 'unrouted' || record.spam?.held === true;
}

/** The tier decides whether and when a record may be pruned. includes/shares.lua explains each tier. */
function tierOf(record: AnyRecord): 'first' | 'last' | 'stuck' | '' {
  if (isUnread(record)) return 'last';
  if (record.state === 'queued') return record.reason ? 'stuck' : '';
  return ['draft', 'held', 'failed'].includes(record.state) || awaitsCopy(record) ? 'stuck' : 'first';
}

export function hasBody(record: AnyRecord): boolean {
  return record.type === 'mail' || !(record.leftInMailbox || isEvent(record));
}

export interface Filter {
  /** Without it, all accounts are searched, and `threadId` names a thread of `default`. */
  account?: string;
  route?: string;
  source?: string;
  threadId?: string;
  /** Only form submissions. */
  submissions?: boolean;
  /** Only mail that has reached some of its recipients, and has failed for others. */
  failedForSome?: boolean;
}

const plain = (text: string): string => (/[^ -~]| {2}/.test(text) ? text.replace(/\s+/g, ' ').toWellFormed() : text);

export function searchable(text: string): string {
  return plain((isAsciiText(text) ? text : text.normalize('NFC')).toLowerCase().trim());
}

/** The labels of a record with these facts. Each label names an index that lists the record. */
export function labelsOf({ account, route, source, threadId, submissions, failedForSome }: Filter): string[] {
  const labels: string[] = [];
  if (route) labels.push(`route:${route}`);
  if (source) labels.push(`source:${source}`);
  if (threadId) labels.push(`thread:${scoped(account, threadId)}`);
  if (submissions) labels.push('forms');
  if (failedForSome) labels.push(failedForSomeLabel);
  return labels.map(plain);
}

export const heldLabel = (cause: HoldCause): string => `held:${cause}`;

/** Lists the held messages of one voice. */
export const voiceLabel = (voice: string): string => `voice:${voice}`;

function labelsOn(record: AnyRecord): string[] {
  const { account } = record;
  const held = record.state === 'held' && record.heldFor ? [heldLabel(record.heldFor)] : [];
  if (record.type === 'mail')
    return [
      ...labelsOf({ account, threadId: record.threadId, failedForSome: hasFailedForSome(record) }),
      ...(awaitsCopy(record) ? [pendingCopyLabel(account)] : []),
      ...held,
    ];
  const { source, threadId, sideThreadId, form, runs, speaker } = record;
  const labels = new Set(labelsOf({ account, source, threadId, submissions: form !== undefined }));
  for (const label of labelsOf({ account, threadId: sideThreadId })) labels.add(label);
  if (record.state === 'held' && speaker) labels.add(voiceLabel(speaker.voice));
  for (const { route } of runs) for (const label of labelsOf({ route })) labels.add(label);
  return [...labels, ...held];
}

/** Redis's JSON decoder refuses half a surrogate pair, which a cut or a hostile header can leave. */
export function jsonForLua(value: object): string {
  const json = JSON.stringify(value);
  if (!json.includes('\\ud')) return json;
  return JSON.stringify(value, (_, inner) => (typeof inner === 'string' ? inner.toWellFormed() : inner));
}

/** Formats a record's addresses as the string that `findConversation` searches. */
export function peopleField(addresses: string[]): string {
  return ` ${[...new Set(addresses.slice(0, maxListed).map(canonical))].join(' ')} `;
}

/** These are stored as separate hash fields, so that scripts can change them. The rest of a record is in `data`. */
const apart = {
  type: undefined,
  state: undefined,
  reason: undefined,
  version: undefined,
  job: undefined,
  isClaimed: undefined,
};

/** A record as two JSON arguments for a script: the fields that the script reads, and the data that it only stores. */
export type Entry = [fields: string, data: string];

/** `more` holds any extra fields that a particular script needs. */
export function entryOf(record: AnyRecord, more: object = {}): Entry {
  const { type, state, reason = '', version, job } = record;
  const data = JSON.stringify({ ...record, ...apart });
  const labels = labelsOn(record).join('\n');
  const search = searchable([record.id, record.from, ...record.to, record.subject, record.messageId].join(' '));
  const text = Buffer.byteLength(data) + Buffer.byteLength(search) + labels.length + reason.length;
  const fields = {
    type,
    format: formatVersion,
    id: record.id,
    state,
    reason,
    version,
    job,
    account: accountIdOf(record),
    dueAt: record.type === 'mail' ? record.nextAttemptAt : undefined,
    tier: tierOf(record),
    owner: ownerOf(accountIdOf(record)),
    labels,
    search,
    bytes: (hasBody(record) ? record.size : 0) + Math.max(recordOverhead, text),
    ...more,
  };
  return [jsonForLua(fields), data];
}

export const recordFields = ['state', 'reason', 'version', 'job', 'data', 'later', 'notes', 'claim', 'mayHaveLeft'];

/**
 * Adds the mail that answered a message later. includes/later-mail.lua stores that list outside the record's `data`.
 */
function addLaterMail(record: MessageRecord, later: string): void {
  for (const line of later.trim().split('\n')) {
    const [id = '', threadId, own] = line.split(' ');
    if (!record.mail.includes(id)) record.mail.push(id);
    if (threadId) Object.assign(record, withThread(record, unscoped(threadId).name, own !== undefined));
  }
}

/** Adds the events that includes/errands.lua stores outside the record's `data`. A later write may have copied some. */
function addNotes({ history }: MessageRecord, notes: string): void {
  for (const line of notes.trim().split('\n')) {
    const [at, event, detail] = JSON.parse(line);
    if (history.some((known) => known.at === at && known.event === event)) continue;
    history.splice(history.findLastIndex((known) => known.at <= at) + 1 || 1, 0, { at, event, detail });
  }
}

/** The reverse of `entryOf`, from the values of `recordFields`. */
export function recordOf<Of extends AnyRecord>(type: Of['type'], values: (string | null)[]): Of | undefined {
  const [state, reason, version, job, data, later, notes, claim, mayHaveLeft] = values;
  if (!data) return undefined;
  const record = JSON.parse(data);
  if (later) addLaterMail(record, later);
  if (notes) addNotes(record, notes);
  if (claim) record.isClaimed = true;
  if (mayHaveLeft) record.mayHaveLeft = true;
  return Object.assign(record, { type, state, reason: reason || undefined, version: Number(version), job });
}

export function mailEntry(
  { record, summary, replyToken, threadEntries, joinsCause, ancestors = [], cap }: MailChange,
  more: { body?: string; prompts?: PromptNote[]; isChange?: boolean },
): Entry {
  const { cause, to } = record;
  const account = accountIdOf(record);
  const fields = {
    cap,
    cause,
    joinsCause,
    threadId: record.threadId && scoped(account, record.threadId),
    isConditional: record.unlessAnswered && true,
    isAnswer: record.state === 'queued' && isPersons(record),
    parents: ancestors.map((id) => parentEntry(id, account)),
    people: peopleField(to),
    replyToken: replyToken && tokenEntry(replyToken, account),
    threadEntries: threadEntries?.map((entry) => threadEntryFields(entry, account)),
    ...summary,
    ...more,
  };
  return entryOf(record, fields);
}
