import { DamagedRecordError } from '../../../base/errors.js';
import { type Content, type Html, html } from '../../../base/html.js';
import { formatSize } from '../../../base/words.js';
import { LimitError } from '../../../message/limits.js';
import type { Message } from '../../../message/message.js';
import type { Event, MailRecord, MessageRecord } from '../../../store/records/record.js';
import { isEvent } from '../../../store/records/record.js';
import { type AnyRecord, isMessage } from '../../records.js';
import { undeliveredFinder } from '../../undelivered.js';
import { accountPath, shownAccount } from '../accounts.js';
import type { Context, Page } from '../context.js';
import type { Row } from '../listing.js';
import { directionOf, pathOf, readMessage, subjectOf } from '../records.js';
import { card, date, empty, facts, heading, notice, time, tones } from '../widgets.js';
import { recordButtons } from './buttons.js';
import { answerCard } from './compose.js';
import { bounceCard, contentCard, warningsCard } from './content.js';
import { inboundStep, undeliveredNotice } from './outcome.js';
import { relatedCards } from './related.js';
import { matchItem, missItem } from './routing.js';
import { spamScore, stateBadge } from './rows.js';

const maxNotices = 3;

/** The decoded message, or why there is none to show. */
async function contentOf(context: Context, record: AnyRecord): Promise<Message | string> {
  if (isMessage(record) && record.leftInMailbox)
    return 'The message is still in its mailbox, so there is nothing to show.';
  if (isMessage(record) && record.delivery) {
    return `This is a delivery report for the on.delivery handler: an outbound mail became '${record.delivery.state}'.`;
  }
  if (isMessage(record) && record.accountChange) {
    const { previous, state, problem = '' } = record.accountChange;
    return `This tells the on.accountChange handler that the account was '${previous}', and became '${state}'. ${problem}`;
  }
  try {
    return await readMessage(context, record);
  } catch (error) {
    if (error instanceof DamagedRecordError) return error.message;
    if (!(error instanceof LimitError)) throw error;
    return 'The message is past the limits, so it is not shown. The download has all of it.';
  }
}

async function stateNotice(context: Context, { record, undelivered }: Row): Promise<Content> {
  const { state, reason, nextAttemptAt } = record;
  if (!isMessage(record)) {
    if (undelivered) return undeliveredNotice(context, undelivered, { isOwnPage: true });
    const successor = record.recipients.find(({ replacedBy }) => replacedBy)?.replacedBy;
    const link =
      successor &&
      (await context.store.mail.get(successor)) &&
      html`<p><a href="/outbound/${successor}">Open the mail that took its place</a></p>`;
    return (reason || link) && notice('calm', [reason && html`<p class="reason">${reason}</p>`, link]);
  }
  if (state === 'queued' && record.job === '' && !reason) {
    return notice('busy', 'It waits for an earlier message of its conversation, or for a place on its route.');
  }
  const next = state === 'queued' && nextAttemptAt && html`<p>The next attempt is due at ${time(nextAttemptAt)}.</p>`;
  const tone = reason && state === 'queued' ? 'warn' : tones[state];
  return (
    !!(reason || next) && notice(tone, [reason && html`<p class="reason">${reason}</p>`, next, inboundStep(record)])
  );
}

export function timelineCard({ history }: AnyRecord): Html {
  const items = history.map(({ at, event, detail = '' }: Event) => {
    const tone = tones[event as keyof typeof tones] ?? (/failed|delayed|interrupted/.test(event) ? 'warn' : 'calm');
    const [told, trace] = detail.split(/\n(?=\s+at )(.*)/s);
    return html`<li class="${tone}"><div class="when"><b>${event}</b>${time(at)}</div>
      ${told && html`<p class="reason">${told}</p>`}
      ${trace && html`<details><summary>Stack trace</summary><pre>${trace.replace(/^ +/gm, '')}</pre></details>`}</li>`;
  });
  return card('Timeline', html`<ol class="steps">${items}</ol>`);
}

function routeCard({ canChange }: Context, record: MessageRecord): Content {
  const { runs, misses = [], state, reason } = record;
  const isTestable = canChange && !(record.form || isEvent(record) || record.leftInMailbox);
  const test = isTestable && html`<a href="${pathOf(record)}/routes">Test it now</a>`;
  const hasFailed = state === 'failed' || (state === 'queued' && Boolean(reason));
  const matches = runs.map((run) => matchItem(run, !run.done && hasFailed));
  if (runs.length > 0) return card('Route', html`<ol class="steps">${matches}</ol>`, test);
  return misses.length > 0 && card('Why no route matched', html`<ol class="steps">${misses.map(missItem)}</ol>`, test);
}

function recipientsCard(mail: MailRecord): Content {
  const items = mail.recipients.map(({ address, state: own, response }) => {
    // A mail that was stopped as a whole has tried none of its recipients, so they show the mail's state.
    const state = own === 'queued' ? mail.state : own;
    return html`<li class="${tones[state]}"><b>${address}</b><p>${state}${response && `: ${response}`}</p></li>`;
  });
  return items.length > 0 && card('Recipients', html`<ol class="steps">${items}</ol>`);
}

function detailsCard(context: Context, record: AnyRecord, message?: Message): Html {
  const account = shownAccount(context, record);
  const inbound = isMessage(record) ? record : undefined;
  const sender = isMessage(record) ? record.envelope?.from : record.returnPath;
  const pairs = facts([
    ['Id', html`<code>${record.id}</code>`],
    [
      'Account',
      account &&
        (context.accounts.known(account)
          ? html`<a href="${accountPath(account)}">${account}</a>`
          : `${account} (removed)`),
    ],
    ['Message-ID', record.messageId && html`<code>${record.messageId}</code>`],
    ['Source', inbound?.source],
    ['Form', inbound?.form],
    ['Kind', inbound?.kind && `${inbound.kind}${message?.automatic ? ', automatic' : ''}`],
    ['Why automatic', inbound && message?.automaticReason],
    ['Return path', sender === '' ? 'none' : sender],
    ['Delivered to', inbound?.deliveredTo.join(', ')],
    ['Sent folder', !isMessage(record) && record.sentCopy],
    ['Spam', spamScore(record)],
    ['Size', formatSize(record.size)],
  ]);
  return card('Details', pairs);
}

export async function recordPage(context: Context, record: AnyRecord): Promise<Page> {
  const [content, related] = await Promise.all([contentOf(context, record), relatedCards(context, record)]);
  const message = typeof content === 'string' ? undefined : content;
  const owed = await undeliveredFinder(context.store, context.accounts)(record);
  const row = { record, undelivered: owed[0] };
  const answers = isMessage(record) ? owed.filter(({ outcome }) => outcome !== 'queued') : [];
  const origin = !isMessage(record)
    ? 'Outbound, written'
    : record.sentByHand
      ? `From ${record.from}, found in the Sent folder`
      : 'Inbound, arrived';
  const about = html`${stateBadge(row)} ${origin} ${date(record.createdAt)}`;
  const body = html`<div data-live>${heading(subjectOf(record), about, await recordButtons(context, row))}
    ${await stateNotice(context, row)}
    ${answers.slice(0, maxNotices).map((answer) => undeliveredNotice(context, answer))}
    ${answers.length > maxNotices && notice('warn', `${answers.length - maxNotices} more of its mails have not arrived.`)}
    <div class="columns">
      <div>
        ${typeof content === 'string' ? html`<div class="card">${empty(content)}</div>` : contentCard(context, record, content)}
        ${message && context.development && !isMessage(record) && answerCard(context, record)}
        ${message && warningsCard(message)}
        ${timelineCard(record)}
      </div>
      <div>
        ${isMessage(record) ? routeCard(context, record) : recipientsCard(record)}
        ${message && bounceCard(message)}
        ${related}
        ${detailsCard(context, record, message)}
      </div>
    </div></div>`;
  return {
    title: subjectOf(record),
    section: isMessage(record) && record.form ? '/submissions' : `/${directionOf(record)}`,
    body,
  };
}
