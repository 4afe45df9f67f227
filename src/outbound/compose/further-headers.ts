import { loopHeader } from '../loop-tag.js';
import { headerValue } from './header-values.js';
import type { Header } from './mime.js';
import { type MailRequest, topicOf } from './requests.js';
import { childIndex } from './thread-index.js';
import type { Threading } from './threading.js';

/**
 * Automatic mail asks other robots not to answer, with the headers of RFC 3834 and of Exchange. Mail that a person
 * wrote carries neither.
 */
export function furtherHeaders(
  { origin, mail }: MailRequest,
  { inReplyTo, references, parentIndex }: Threading,
  hops: string[],
  { subject, date }: { subject: string; date: Date },
): Header[] {
  const headers = new Map<string, Header[]>();
  const set = (name: string, ...values: string[]): void => {
    if (values.some(Boolean))
      headers.set(
        name.toLowerCase(),
        values.map((value) => [name, headerValue(name, value)]),
      );
  };
  const { automatic = true } = mail;
  if (automatic) {
    set('Auto-Submitted', 'auto-generated');
    set('X-Auto-Response-Suppress', 'OOF, AutoReply');
  }
  const index = childIndex(parentIndex, date);
  if (index) {
    set('Thread-Topic', topicOf(subject));
    set('Thread-Index', index);
  }
  for (const [name, values] of Object.entries(mail.headers ?? {})) {
    set(name, ...(/^(references|in-reply-to)$/i.test(name) ? [values.join(' ')] : values));
  }
  if (automatic && origin === 'reply') set('Auto-Submitted', 'auto-replied');
  set(loopHeader, ...hops);
  set('In-Reply-To', inReplyTo ?? '');
  set('References', references.join(' '));
  return [...headers.values()].flat();
}
