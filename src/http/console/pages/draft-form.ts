import { canonical } from '../../../base/address.js';
import { type Content, type Html, html } from '../../../base/html.js';
import type { Message } from '../../../message/message.js';
import type { MailRecord } from '../../../store/records/record.js';
import type { Context } from '../context.js';
import { digestOf, type Wording } from '../drafts.js';
import { frameElement } from '../frame.js';
import { hasLiveLinks, pathOf } from '../records.js';
import { card, confirmed, facts, formFields, hiddenFields, time } from '../widgets.js';
import { addresses, attachmentList, plainText } from './content.js';

/** A longer text is shown cut, and so cannot be edited. */
const maxEditable = 200_000;

/** Whoever approves a mail must see everyone whom it goes to, so no list is cut. */
function envelope({ recipients, nextAttemptAt = 0 }: MailRecord, { from, to, cc, replyTo }: Message): Html {
  const named = new Set([...to, ...cc].map(({ address }) => canonical(address)));
  const bcc = recipients.filter(({ address }) => !named.has(canonical(address)));
  const lists = {
    From: from ? [from] : [],
    To: to,
    Cc: cc,
    Bcc: bcc.map(({ address }) => ({ name: '', address })),
    'Reply-To': replyTo,
  };
  return facts([
    ...Object.entries(lists).map(([name, list]) => [name, addresses(list, list.length)] as const),
    ['Not before', nextAttemptAt > Date.now() && time(nextAttemptAt)],
  ]);
}

const subjectField = (subject: string): Html => html`<label>Subject <input name="subject" value="${subject}"></label>`;

/** A browser drops a line break that opens a text area, so one is added. */
function textField(text: string): Html {
  const rows = Math.min(Math.max(text.split('\n', 24).length + 2, 10), 24);
  return html`<label>Text <textarea name="text" rows="${rows}" dir="auto">\n${text}</textarea></label>`;
}

/** Save comes first, since the Enter key presses a form's first button. */
function buttons(): Html {
  const discard = html`<button class="danger" name="decision" value="discard">Discard it</button>`;
  return html`<div class="actions decisions"><button name="decision" value="save">Save</button>
    <button class="primary" name="decision" value="approve">Approve and send</button>
    ${confirmed('Discard', 'Discard the draft? It is then never sent.', discard)}</div>`;
}

/** The draft, to be read and decided on. `typed` is what a refused form held, and stands in place of the stored words. */
export function draftCard(context: Context, record: MailRecord, message: Message, typed: Wording = {}): Html {
  const path = pathOf(record);
  const { subject, version } = record;
  const files = attachmentList(message, path);
  const aside = html`<span class="quiet small">Version ${version} · <a href="${path}/raw" download>Download</a></span>`;
  if (!context.canApprove) return card('Draft', [envelope(record, message), plainText(message.text), files], aside);
  const isEditable = message.text.length <= maxEditable;
  const shown = { version: String(version), subjectDigest: digestOf(subject), textDigest: digestOf(message.text) };
  const htmlNote = html`<p class="quiet small">This draft also has <a href="#html">an HTML part</a>, which most recipients see
    in place of the text. Editing the text drops the HTML.</p>`;
  const form = html`<form class="fields" method="post" action="${path}">
    ${formFields(context)}${hiddenFields(shown)}
    ${subjectField(typed.subject ?? subject)}
    ${isEditable ? textField(typed.text ?? message.text) : plainText(message.text)}
    ${!!message.html && htmlNote}
    ${files}
    ${buttons()}
  </form>`;
  return card('Draft', [envelope(record, message), form], aside);
}

export function htmlCard(context: Context, record: MailRecord, message: Message): Content {
  const frame = frameElement(`${pathOf(record)}/html`, hasLiveLinks(context, record));
  return !!message.html && html`<div id="html">${card('HTML part', frame)}</div>`;
}

/** Words that have no draft left to go into, to be copied elsewhere. */
export function typedCard({ subject, text }: Wording): Content {
  const fields = [subject !== undefined && facts([['Subject', subject]]), text !== undefined && plainText(text)];
  return fields.some(Boolean) && card('What you typed', fields);
}
