import type { Content } from '../../base/html.js';
import type { Context } from './context.js';
import { notice, quantity, type Tone } from './widgets.js';

/** What an action did. Its redirect names one of these in `done`, so that no link can put words on a page. */
const outcomes = {
  'retried-queued': ['busy', 'It was queued again.'],
  'retried-handled': ['good', 'It was queued again. It has been handled.'],
  'retried-sent': ['good', 'It was queued again. It has been sent.'],
  'retried-partly': ['warn', 'It was tried again, and has still not reached everyone.'],
  'retried-waiting': ['warn', 'It has not gone yet: no mail can leave at the moment.'],
  'retried-delayed': ['warn', 'It was tried again, and has been put off.'],
  'retried-failed': ['warn', 'It was tried again, and failed.'],
  'retried-bounced': ['warn', 'It was sent again, and bounced.'],
  'retried-suppressed': ['warn', 'It was tried again, and was suppressed.'],
  'retried-held': ['warn', 'It was tried again, and is held.'],
  'retried-unrouted': ['warn', 'It was routed again, and no route matches.'],
  'retried-ignored': ['warn', 'It was routed again, and was ignored.'],
  refetched: ['busy', 'Its source was asked to fetch it again.'],
  deleted: ['good', 'It was deleted.'],
  saved: ['good', 'The draft is saved. It has not been sent.'],
  approved: ['good', 'The draft was approved.'],
  discarded: ['good', 'The draft was discarded.'],
  cancelled: ['good', 'It will not be sent.'],
  paused: ['good', 'The account is paused.'],
  resumed: ['good', 'The account fetches and sends again.'],
  removed: ['good', 'The account was removed. Its stored mail stays.'],
  purged: ['good', 'The account was removed, with all that was stored of it.'],
  spam: ['good', 'It was marked as spam.'],
  ham: ['good', 'It was marked as not spam.'],
  suppressed: ['good', 'The address gets no more mail.'],
  'suppressed-already': ['calm', 'The address was on the list already. Its earlier reason is kept.'],
  restored: ['good', 'The address gets mail again.'],
  'restored-already': ['calm', 'The address was no longer on the list.'],
} satisfies Record<string, [Tone, string]>;

/** The counts that the redirect of an action on many records may carry. */
export interface Tally {
  count: number;
  /** How many records had nothing to retry, or were gone. */
  skipped: number;
  /** How many records were left alone because they are held, quarantined or suppressed on purpose. */
  held?: number;
  /** How many mails were left alone because their recipients are on the suppression list. */
  listed?: number;
}

function tallyNotice(done: string, { count, skipped, held, listed }: Required<Tally>): Content {
  const isRetry = done === 'retried-all';
  const sentences = [
    count > 0
      ? `${quantity(count)} ${isRetry ? 'queued again' : 'deleted'}.`
      : `Nothing was ${isRetry ? 'queued' : 'deleted'}.`,
    skipped > 0 &&
      `${quantity(skipped)} ${isRetry ? 'had nothing to retry' : 'had gone already, or could not be taken back from the relay'}.`,
    held > 0 && `${quantity(held)} ${held === 1 ? 'is' : 'are'} held on purpose. To go ahead anyway, choose Release.`,
    listed > 0 &&
      `${quantity(listed)} ${listed === 1 ? 'is' : 'are'} for an address on the suppression list. Open one to send it anyway.`,
  ];
  return notice(count > 0 && held + listed === 0 ? 'good' : 'warn', sentences.filter(Boolean).join(' '));
}

export function outcomeNotice({ query }: Context): Content {
  const done = query('done');
  const [count = 0, skipped = 0, held = 0, listed = 0] = ['count', 'skipped', 'held', 'listed'].map(
    (name) => Number(query(name)) || 0,
  );
  if (done === 'retried-all' || done === 'deleted-all') return tallyNotice(done, { count, skipped, held, listed });
  const [tone, text] = Object.entries(outcomes).find(([name]) => name === done)?.[1] ?? [];
  return tone && notice(tone, text);
}
