import { type Content, type Html, html } from '../../../base/html.js';
import { type MailRecord, type MessageRecord, owedRecipients } from '../../../store/records/record.js';
import { awaitsLook, isHeldBack, isUnapproved, type Undelivered, whyWithheld } from '../../undelivered.js';
import { accountParameter } from '../accounts.js';
import { type Context, pathTo } from '../context.js';
import { pathOf } from '../records.js';
import { action, confirmed, notice, time } from '../widgets.js';
import { outcomeTone } from './rows.js';

const verbs: Record<Undelivered['outcome'], string> = {
  failed: 'failed',
  bounced: 'bounced',
  suppressed: 'was suppressed',
  held: 'is held',
  deleted: 'was deleted',
  waiting: 'is waiting',
  delayed: 'was delayed',
  queued: 'is on its way',
  draft: 'is a draft, and waits for approval',
  scheduled: 'is scheduled',
};

const step = (advice: Content): Content => advice && html`<p><b>Next step:</b> ${advice}</p>`;

/** What an operator can do about a mail that has not arrived. */
function adviceOn({ mail, outcome, listed: [listed] }: Undelivered): Content {
  if (!mail) return 'If an answer is still owed, route the message again, or answer in another way.';
  if (mail.recipients.length === 0) return 'It has no recipient, so reach the sender in another way.';
  const at = mail.nextAttemptAt && html`, at ${time(mail.nextAttemptAt)}`;
  if (outcome === 'queued' || outcome === 'draft') return undefined;
  if (isUnapproved(mail)) return 'Nobody approved it, so it cannot be sent. Write a new one.';
  if (outcome === 'scheduled')
    return html`It goes by itself${at}${mail.unlessAnswered && ', unless someone writes first'}.`;
  if (outcome === 'waiting') return 'It goes by itself once that is over.';
  if (outcome === 'delayed') return html`It is tried again by itself${at}.`;
  if (listed) {
    const link = html`<a href="${pathTo('/suppressions', { account: accountParameter(mail), search: listed })}">remove ${listed} from the suppression list</a>`;
    return html`If that address should get mail, ${link}, and then send this again.`;
  }
  if (outcome === 'held') return 'If it has not gone out already, send it anyway. Otherwise delete it.';
  if (isHeldBack(mail)) return 'If a person is waiting for it, send it anyway.';
  if (outcome === 'bounced') return 'Check the address with its owner. If the cause has passed, send it again.';
  return 'Once the cause is fixed, send it again.';
}

function questionOn(mail: MailRecord, listed: string[]): string {
  if (listed.length > 0) return `Take ${listed.join(', ')} off the suppression list, and send it?`;
  return isHeldBack(mail) ? 'It was held back as a possible loop. Send it?' : 'It may have gone out already. Send it?';
}

/**
 * The resend button for a mail that has not arrived, shown on its own page and on its message's. If the mail was
 * stopped on purpose, the button asks for confirmation.
 */
export function resendButton(context: Context, undelivered: Undelivered, look?: string): Content {
  const { mail, outcome, listed } = undelivered;
  if (!mail || mail.recipients.length === 0 || outcome === 'queued') return undefined;
  if (isUnapproved(mail) || awaitsLook(mail)) return undefined;
  const path = (unlist?: number): string => pathTo(`${pathOf(mail)}/retry`, { state: mail.state, unlist });
  if (outcome === 'scheduled')
    return confirmed('Send now', 'It is not due yet. Send it now?', action(context, path(), 'Send it', 'primary'));
  if (!whyWithheld(undelivered))
    return action(context, path(), mail.state === 'queued' ? 'Try now' : 'Send it again', look);
  return confirmed(
    'Send it anyway',
    questionOn(mail, listed),
    action(context, path(listed.length), 'Send it', 'primary'),
  );
}

/** For the top of a page: what became of a mail, why, and what to do. On its message's page it has the mail's buttons too. */
export function undeliveredNotice(context: Context, undelivered: Undelivered, { isOwnPage = false } = {}): Html {
  const { mail, noun, outcome, cause } = undelivered;
  const [first, ...others] = mail ? owedRecipients(mail) : [];
  const whom = first && ` to ${first.address}${others.length > 0 ? ' and others' : ''}`;
  const buttons =
    mail &&
    !isOwnPage &&
    html`<div class="actions">${resendButton(context, undelivered)}
    <a class="button" href="${pathOf(mail)}">Open the ${outcome === 'draft' ? 'draft' : noun}</a></div>`;
  return notice(
    outcomeTone(undelivered),
    html`<h2>The ${noun}${whom} ${verbs[outcome]}</h2>
      ${cause && html`<p class="reason">${cause}</p>`}${step(adviceOn(undelivered))}${buttons}`,
  );
}

/**
 * Suggests the next step for a message that no handler has finished with. A message that is still in its mailbox gets
 * none, because its reason includes a hint.
 */
export function inboundStep({ state, leftInMailbox }: MessageRecord): Content {
  if (state === 'unrouted') return step('Add a route that matches it, and then route it again.');
  if (state === 'held') return step('Handle it anyway, or delete it.');
  return state === 'failed' && !leftInMailbox && step('Once the cause is fixed, retry it.');
}
