import { DamagedRecordError, InputError, StoreUnavailableError } from '../../../base/errors.js';
import { type Content, type Html, html } from '../../../base/html.js';
import { LimitError } from '../../../message/limits.js';
import type { MailRecord } from '../../../store/records/record.js';
import { type AnyRecord, isMessage } from '../../records.js';
import { shownAccount } from '../accounts.js';
import { afterAttempt } from '../actions.js';
import { type Answer, type Context, type Page, pathTo } from '../context.js';
import { decideOn, sentenceOf, typedIn, type Wording } from '../drafts.js';
import { findRecord, pathOf, readMessage, sideOf, subjectOf } from '../records.js';
import { badge, card, date, facts, heading, notice, tones } from '../widgets.js';
import { plainText } from './content.js';
import { draftCard, htmlCard, typedCard } from './draft-form.js';
import { recordPage, timelineCard } from './record.js';
import { turnList } from './turns.js';

const maxTurns = 30;

/** A form that was not acted on. */
interface Refusal {
  problem: string;
  typed: Wording;
  /** Whether the draft is at another version than the form named. */
  isOvertaken?: boolean;
}

async function turnsBeside({ store }: Context, record: MailRecord): Promise<AnyRecord[]> {
  return (await store.conversations.around(record, maxTurns)).filter(({ id }) => id !== record.id);
}

const lastMessageOf = (turns: AnyRecord[]): string => turns.findLast(isMessage)?.id ?? '';

/** The conversation from what the other side last wrote. Earlier turns are folded away. */
async function conversation(context: Context, record: MailRecord, turns: AnyRecord[]): Promise<Html> {
  const isTheirs = (turn: AnyRecord): boolean =>
    isMessage(turn) && sideOf(turn) === 'inbound' && turn.automaticReason === undefined;
  const start = Math.max(turns.findLastIndex(isTheirs), 0);
  const earlier =
    start > 0 &&
    html`<details class="earlier"><summary>Show ${start} earlier</summary>${await turnList(context, turns.slice(0, start))}</details>`;
  return html`<section aria-label="Conversation">${earlier}${await turnList(context, turns.slice(start))}
    <a class="small" href="${pathOf(record)}/conversation">Read the whole conversation</a></section>`;
}

function whatBecameOf({ state, reason, approval, history }: MailRecord): string {
  if (state === 'cancelled') return `The draft has been withdrawn. ${reason}`;
  if (!approval) return `The draft is ${state}. ${reason ?? ''}`;
  const { detail } = history.findLast(({ event }) => event === 'approved') ?? {};
  return `The draft has already been approved${detail ? ` (${detail})` : ''}, and is ${state}.`;
}

/**
 * The top of a draft's page, which alone is refreshed, so that the form keeps its words and the version that they are
 * based on. It says when the rest of the page is out of date.
 */
function standing(context: Context, record: MailRecord, turns: AnyRecord[], shown: Record<string, string>): Html {
  const path = pathOf(record);
  const news =
    record.state !== 'draft'
      ? whatBecameOf(record)
      : shown.version !== String(record.version)
        ? 'Someone has edited the draft since this page was shown.'
        : shown.last !== lastMessageOf(turns) && 'A message has arrived since this page was shown.';
  const account = shownAccount(context, record);
  const about = html`${badge(tones[record.state], record.state)} Written ${date(record.createdAt)}${account && ` in the account ${account}`}.
    ${record.state === 'draft' && `It waits for approval${record.unlessAnswered ? ', and is withdrawn if someone writes first' : ''}.`}`;
  return html`<div data-live="${pathTo(`${path}/standing`, shown)}">${heading(subjectOf(record), about)}
    ${news && notice('warn', html`<p class="reason">${news} <a href="${path}" target="_blank">Open it in a new tab</a></p>`)}</div>`;
}

export async function standingPage(context: Context): Promise<Page> {
  const record = (await findRecord(context, 'outbound')) as MailRecord;
  const shown = { version: context.query('version'), last: context.query('last') };
  const body = standing(context, record, await turnsBeside(context, record), shown);
  return { title: subjectOf(record), section: '/drafts', body };
}

const refusalNotice = (...content: Content[]): Html =>
  notice('bad', html`<h2>Nothing was changed</h2><p class="reason">${content}</p>`);

async function draftPage(context: Context, record: MailRecord, refusal?: Refusal): Promise<Page> {
  const [message, turns] = await Promise.all([readMessage(context, record), turnsBeside(context, record)]);
  const isRivalled = refusal?.isOvertaken && Object.keys(refusal.typed).length > 0;
  const rival = card('The draft as it is now', [facts([['Subject', record.subject]]), plainText(message.text)]);
  const advice = isRivalled
    ? ' Your words are still in the form. Saving or approving puts them in place of theirs.'
    : refusal?.isOvertaken && ' Read it again.';
  const body = html`${standing(context, record, turns, { version: String(record.version), last: lastMessageOf(turns) })}
    ${refusal && refusalNotice(refusal.problem, advice)}
    <div class="desk">
      ${turns.length > 0 && (await conversation(context, record, turns))}
      <div>${isRivalled && rival}${draftCard(context, record, message, refusal?.typed)}
        ${htmlCard(context, record, message)}${timelineCard(record)}</div>
    </div>`;
  return { title: subjectOf(record), section: '/drafts', body };
}

/** A draft that cannot be read gets the page of any other mail, which says why. */
export async function mailPage(context: Context): Promise<Page> {
  const record = await findRecord(context, 'outbound');
  if (record.state !== 'draft') return recordPage(context, record);
  return draftPage(context, record).catch((error) => {
    if (error instanceof LimitError || error instanceof DamagedRecordError) return recordPage(context, record);
    throw error;
  });
}

/** The page for a form whose draft is gone, or cannot be read at the moment. */
function keptWordsPage(context: Context, status: number, ...why: Content[]): Page {
  const body = html`${heading('Draft')}${why}${typedCard(typedIn(context))}`;
  return { title: 'Draft', section: '/outbound', status, body };
}

async function refusalPage(context: Context, error: InputError): Promise<Page> {
  const record = await context.store.mail.get(context.param('id'));
  if (!record) return keptWordsPage(context, 409, refusalNotice('The draft has been deleted.'));
  if (record.state !== 'draft') {
    const link = html` <a href="${pathOf(record)}">Open the mail</a>`;
    return keptWordsPage(context, 409, refusalNotice(whatBecameOf(record), link));
  }
  const isOvertaken = context.field('version') !== String(record.version);
  const refusal = {
    problem: isOvertaken ? 'Someone has edited the draft since you opened it.' : sentenceOf(error),
    typed: typedIn(context),
    isOvertaken,
  };
  return { ...(await draftPage(context, record, refusal)), status: 409 };
}

/** Acts on the draft's form. Whatever stands in the way, the answer has the words that were typed. */
export async function submitDraft(context: Context): Promise<Answer> {
  try {
    const record = await context.store.mail.get(context.param('id'));
    if (!record) throw new InputError('', 'The draft has been deleted.');
    const done = await decideOn(context, record);
    context.log.info({ mail: record.id }, `a draft was ${done} in the console`);
    if (done === 'approved') await afterAttempt(context, 'outbound', record.id);
    return { redirect: pathTo(pathOf(record), { done }) };
  } catch (error) {
    if (error instanceof InputError) return refusalPage(context, error);
    if (!(error instanceof StoreUnavailableError)) throw error;
    const link = html`<a href="/outbound/${encodeURIComponent(context.param('id'))}" target="_blank">See whether that was done</a>`;
    return keptWordsPage(context, 503, notice('bad', html`<p>${error.message} ${link}</p>`));
  }
}
