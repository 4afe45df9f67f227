import { tokenInAddress } from '../base/address.js';
import type { Message } from './message.js';

/** What a message is to the mail that came before it. */
export type Relation = 'reply' | 'forward' | 'none';

// `VS` is a reply in Finnish and a forward in Danish and Norwegian. The threading headers decide.
const REPLY =
  're|r|aw|antw|antwort|res|resp|rép|rep|réf|rif|sv|svar|vs|vá|válasz|odp|odg|ynt|yan|atb|ats|απ|σχετ|ha|на|отв|ответ|відп|відповідь|' +
  'השב|תשובה|رد|پاسخ|उत्तर|ตอบกลับ|ตอบ|trả lời|bls|balas|回复|回覆|答复|答覆|返信|회신|답장';
const FORWARD =
  'fwd?|forward|wg|wtr|tr|rv|reenviar|reenviado|enc|i|inoltro|doorst|vb|vl|videresendt?|fs|pd|továbbítás|redir\\.?|ilt|İlt|ed|pārs|pers|πρθ|' +
  'пересл|пер|препр|הועבר|إعادة توجيه|ارسال|अग्रेषित|ส่งต่อ|chuyển tiếp|trs|terusan|转发|轉寄|轉發|転送|전달';

/** Before the prefix, a list or a gateway may put its tags: `[tea] `, `EXTERNAL: `, `***SPAM*** `. */
const TAGS =
  '(?:\\s*(?:\\[(?!fwd?:)[^\\]]{1,60}\\]:?|[({][^)}]{1,20}[)}]|\\*{1,5}[^*]{1,20}\\*{1,5}|ext(?:ern(?:al|e)?)?:)){0,4}';
const PREFIX = new RegExp(
  `^${TAGS}[\\s*[\\u200e\\u200f]{0,6}(?:(${REPLY})|${FORWARD})(?: ?[[(]\\d+[\\])]|[\\^*-]?\\d{1,2})?\\s?[:：]`,
  'iu',
);

/** What the first prefix of a subject, such as `Re:` or `WG:`, says. */
export function subjectRelation(subject: string): Relation {
  const prefix = PREFIX.exec(subject.slice(0, 300));
  if (prefix?.[1]) return 'reply';
  return prefix || subject.endsWith('(fwd)') ? 'forward' : 'none';
}

/** The subject goes first, because many clients name a forwarded message in In-Reply-To too. */
export function relationOf({
  subject,
  headers,
  recipients,
}: Pick<Message, 'subject' | 'headers' | 'recipients'>): Relation {
  const relation = subjectRelation(subject);
  const isThreaded =
    Boolean(headers['in-reply-to']?.[0] || headers.references?.[0]) ||
    recipients.some(({ address }) => tokenInAddress(address));
  if (relation !== 'none') return !isThreaded && /^vs:/i.test(subject) ? 'forward' : relation;
  if (headers['x-forwarded-message-id']) return 'forward';
  return isThreaded ? 'reply' : 'none';
}
