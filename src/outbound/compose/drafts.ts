import { InputError } from '../../base/errors.js';
import { htmlToText } from '../../message/html-text.js';
import { type MailChange, type MailRecord, type NewMail, withEvent } from '../../store/records/record.js';
import { type Summarised, summarise } from '../../store/search/summary.js';
import type { CheckedChanges } from '../mail.js';
import { dateHeader, type Header, headerText, rewriteMime } from './mime.js';
import { topicOf } from './requests.js';

// A draft is composed like any mail, so what is approved is what is sent. All that it does to the store, and all that
// depends on the time, waits in its record until it is released.

/** Who drafts, edits, approves or cancels a mail. */
export interface Actor {
  /** For the timeline, such as "by the token 'Assistant'". */
  label: string;
  /** Set for a token that is not the full one. It cannot approve what it has drafted. */
  drafter?: string;
  /** Set for a handler: the `id` that it was given. */
  run?: string;
}

/** A stored draft. `content` is its bytes, decoded. */
export interface Draft {
  record: MailRecord;
  raw: Buffer;
  content: Summarised & { headers: Record<string, string[]> };
}

export function asDraft({ record, raw, summary, ...release }: NewMail): NewMail {
  return { record: { ...record, state: 'draft', release }, raw, summary, ancestors: release.ancestors };
}

const isBlank = (text: string): boolean => !/[^\s\p{Cf}]/u.test(text);

/** Throws an InputError when the changes would leave a mail with no words, no image and no file. */
export function refuseBlank({ text, html }: CheckedChanges, hasFiles: boolean): void {
  if (hasFiles || (text ?? html) === undefined || !isBlank(text ?? '')) return;
  if (html && (/<img\b/i.test(html) || !isBlank(htmlToText(html)))) return;
  const problem = 'is empty, so the mail would be blank. Write something, leave the field out, or cancel the draft.';
  throw new InputError(text === undefined ? 'html' : 'text', problem);
}

function revised({ record, raw, content }: Draft, changes: CheckedChanges, date: Date): NewMail {
  refuseBlank(changes, Boolean(content.attachments?.length));
  const { subject, text, html } = changes;
  const body = (text ?? html) === undefined ? undefined : { text: text ?? htmlToText(html ?? ''), html };
  const headers: Header[] = [['Date', dateHeader(date)]];
  if (subject !== undefined) headers.push(['Subject', headerText(subject)]);
  if (subject !== undefined && content.headers['thread-topic'])
    headers.push(['Thread-Topic', headerText(topicOf(subject))]);
  const bytes = rewriteMime(raw, record.id, headers, body);
  const changed = { ...record, subject: subject ?? record.subject, size: bytes.length };
  const { from, to, cc, attachments } = content;
  const summary = summarise(changed, {
    from,
    to,
    cc,
    attachments,
    text: body?.text ?? content.text,
    html: (body ?? content).html,
  });
  return { record: changed, raw: bytes, summary };
}

export function edited(draft: Draft, changes: CheckedChanges, { label }: Actor): MailChange {
  const { record, ...mail } = revised(draft, changes, new Date());
  return { ...mail, record: withEvent(record, 'edited', label) };
}

export function released(draft: Draft, changes: CheckedChanges, { label, run }: Actor): MailChange {
  const { release, nextAttemptAt = 0, messageId } = draft.record;
  const sendAt = nextAttemptAt > Date.now() ? nextAttemptAt : undefined;
  const date = new Date(sendAt ?? Date.now());
  const { record, ...mail } = revised(draft, changes, date);
  const queued: MailRecord = {
    ...record,
    state: 'queued',
    release: undefined,
    approval: { run },
    nextAttemptAt: sendAt,
    wasScheduled: sendAt ? true : undefined,
  };
  const { replyToken, threadEntries } = release ?? {};
  const isChanged = [changes.subject, changes.text, changes.html].some((value) => value !== undefined);
  return {
    ...release,
    ...mail,
    record: withEvent(queued, 'approved', `version ${changes.version}${isChanged ? ' with changes' : ''}, ${label}`),
    replyToken: replyToken && { ...replyToken, expiresAt: date.getTime() + replyToken.lifetime },
    threadEntries: threadEntries?.map((entry) =>
      entry.messageId === messageId ? { ...entry, subject: record.subject } : entry,
    ),
  };
}
