import { type Content, type Html, html } from '../../../base/html.js';
import { plural } from '../../../base/words.js';
import { isEvent } from '../../../store/records/record.js';
import { type AnyRecord, isMessage } from '../../records.js';
import { reasonOf, type Undelivered } from '../../undelivered.js';
import type { Context } from '../context.js';
import { icon } from '../icons.js';
import type { Row } from '../listing.js';
import { isHeld, pathOf, sideOf, subjectOf } from '../records.js';
import { action, badge, date, type Tone, tones } from '../widgets.js';

export function outcomeTone({ outcome }: Undelivered): Tone {
  if (outcome === 'queued' || outcome === 'scheduled') return 'busy';
  return outcome === 'failed' || outcome === 'bounced' ? 'bad' : 'warn';
}

/**
 * The label that every page gives a record's state. A message is not shown as a success until its answer has arrived.
 */
export function stateLabelOf({ record, undelivered }: Row): [Tone, string] {
  if (isHeld(record)) return ['warn', 'held'];
  // A message in the Sent folder has gone out, whether or not a route took it.
  const isFinished = !undelivered && (record.state === 'handled' || record.state === 'ignored');
  if (isMessage(record) && record.sentByHand && isFinished) return ['calm', 'in Sent folder'];
  if (isMessage(record))
    return undelivered && record.state === 'handled'
      ? [outcomeTone(undelivered), undelivered.label]
      : [tones[record.state], record.state];
  if (!undelivered && record.state === 'sent' && record.reason) return ['calm', 'sent to some'];
  if (!undelivered) return [record.state === 'sent' ? 'good' : 'calm', record.state];
  return record.state === 'sent' ? ['warn', 'sent to some'] : [outcomeTone(undelivered), undelivered.outcome];
}

export const stateBadge = (row: Row): Html => badge(...stateLabelOf(row));

export function spamScore(record: AnyRecord): string | undefined {
  const { score, verdict } = (isMessage(record) && record.spam) || {};
  const judged = verdict && (verdict === 'spam' ? 'marked as spam' : 'marked as not spam');
  return [score !== undefined && `score ${score.toFixed(1)}`, judged].filter(Boolean).join(', ') || undefined;
}

export function verdictButtons(context: Context, record: AnyRecord): Content {
  if (!context.settings.spam || !isMessage(record) || record.leftInMailbox || isEvent(record)) return undefined;
  const { verdict } = record.spam ?? {};
  return [
    verdict !== 'spam' && action(context, `${pathOf(record)}/spam`, 'Spam'),
    verdict !== 'ham' && action(context, `${pathOf(record)}/ham`, 'Not spam'),
  ];
}

/** A name is the sender's own claim, so the address always stands beside it. */
export function correspondentOf({ record, preview }: Row): { name: string; address: string } {
  if (isMessage(record) && record.delivery) return { name: 'Delivery report', address: record.to[0] ?? '' };
  if (isMessage(record) && record.accountChange) return { name: 'Account change', address: record.from };
  const isOurs = sideOf(record) === 'outbound';
  const address = isOurs ? (record.to[0] ?? '') : record.from;
  const others = isOurs && record.to.length > 1 ? ` +${record.to.length - 1}` : '';
  // The preview of any message has its sender's name, which here is a colleague's.
  if (isOurs && isMessage(record)) return { name: (address || 'nobody') + others, address: '' };
  const name = preview?.name || address || (isMessage(record) ? '(no sender)' : 'nobody');
  return { name: name + others, address: preview?.name ? address : '' };
}

/** Explains why a record, or its answer, is in its current state. */
export function causeOf(row: Row): string {
  const { record, undelivered } = row;
  return isMessage(record) && record.reason
    ? reasonOf(record)
    : (undelivered?.cause ?? (record.state === 'sent' ? '' : reasonOf(record)));
}

function causeLine(row: Row): Content {
  const [cause, [tone]] = [causeOf(row), stateLabelOf(row)];
  return cause && html`<p class="cause ${tone === 'busy' ? 'warn' : tone}">${cause.slice(0, 300)}</p>`;
}

interface RowOptions {
  /** The id of the form that ticked rows are sent with. */
  form?: string;
  /** Renders extra content after each row's state. */
  extra?(record: AnyRecord): Content;
}

function rowItem(row: Row, { form, extra }: RowOptions): Html {
  const { record, preview } = row;
  const { name, address } = correspondentOf(row);
  const direction = sideOf(record);
  const tick = html`<label class="pick"><input type="checkbox" form="${form}" name="id" value="${record.id}"
    aria-label="Select ${subjectOf(record)}"></label>`;
  return html`<li class="${direction}" id="${record.id}">
    ${form && tick}${icon(direction, direction)}
    <div class="who"><b>${direction === 'outbound' && html`<i>To</i> `}<bdi>${name}</bdi></b><span>${address}</span></div>
    <div class="what"><a href="${pathOf(record)}">${subjectOf(record)}</a><span>${preview?.line}</span>
      ${causeLine(row)}</div>
    <div class="state">${!!preview?.attachments && icon('attachment', plural(preview.attachments, 'attachment'))}
      ${row.account && html`<span class="tag account" title="Account ${row.account}">${row.account}</span>`}${stateBadge(row)}${extra?.(record)}</div>
    ${date(record.createdAt)}
  </li>`;
}

export function rowList(rows: Row[], options: RowOptions = {}): Html {
  return html`<ul class="rows records">${rows.map((row) => rowItem(row, options))}</ul>`;
}
