import { type Content, html } from '../../../base/html.js';
import type { MailRecord, MessageRecord } from '../../../store/records/record.js';
import { isEvent, mayHaveArrived } from '../../../store/records/record.js';
import { isMessage } from '../../records.js';
import { type Context, pathTo } from '../context.js';
import type { Row } from '../listing.js';
import { pathOf } from '../records.js';
import { action, confirmed } from '../widgets.js';
import { resendButton } from './outcome.js';
import { verdictButtons } from './rows.js';

function retryButton(context: Context, record: MessageRecord): Content {
  const { state, nextAttemptAt, leftInMailbox, unfetched, heldFor } = record;
  const button = (label: string): Content =>
    action(context, pathTo(`${pathOf(record)}/retry`, { state }), label, 'primary');
  if (leftInMailbox) return unfetched && button('Fetch it again');
  if (state === 'queued') return nextAttemptAt !== undefined && button('Try now');
  const doubt = heldFor === 'loop' ? 'It was held as a possible loop.' : 'It may have been handled already.';
  if (state === 'held') return confirmed('Handle it anyway', `${doubt} Handle it?`, button('Handle it'));
  return state === 'failed' && button('Retry');
}

function routeAgainButton(context: Context, record: MessageRecord, caused: MailRecord[]): Content {
  if (record.state === 'queued' || record.state === 'held' || record.leftInMailbox || isEvent(record)) return undefined;
  const path = `${pathOf(record)}/route?version=${record.version}`;
  if (!record.runs.some(({ done }) => done)) return action(context, path, 'Route again');
  const reached = caused.flatMap(({ recipients }) => recipients.filter(({ state }) => state === 'sent'));
  const [first, ...others] = new Set(reached.map(({ address }) => address));
  const question = first
    ? `Its mail has reached ${first}${others.length > 0 ? ` and ${others.length} more` : ''} already, and may be sent a second time. Run its handler again?`
    : 'Run its handler again? What that writes takes the place of any mail that has not arrived.';
  return confirmed('Route again', question, action(context, path, 'Run it again', 'primary'));
}

function cancelButton(context: Context, mail: MailRecord): Content {
  if ((mail.state !== 'queued' && mail.state !== 'draft') || mayHaveArrived(mail)) return undefined;
  const button = action(context, `${pathOf(mail)}/cancel`, 'Cancel it', 'danger');
  return confirmed('Cancel', 'Cancel the mail? It is then never sent.', button);
}

/** What can be done with a record, for the top of its page. */
export async function recordButtons(context: Context, { record, undelivered }: Row): Promise<Content> {
  const caused = isMessage(record) ? await context.store.mail.getAll(record.mail.slice(-100)) : [];
  const stillGoes = caused.some(({ state }) => state === 'queued')
    ? ' Its queued mail still goes, unless you delete that too.'
    : '';
  const path = pathOf(record);
  const hasBytes = !(isMessage(record) && (record.leftInMailbox || isEvent(record)));
  return [
    isMessage(record)
      ? [retryButton(context, record), routeAgainButton(context, record, caused), verdictButtons(context, record)]
      : [undelivered && resendButton(context, undelivered, 'primary'), cancelButton(context, record)],
    hasBytes && html`<a class="button" href="${path}/raw" download>Download</a>`,
    confirmed('Delete', `Delete it for good?${stillGoes}`, action(context, `${path}/delete`, 'Delete it', 'danger')),
  ];
}
