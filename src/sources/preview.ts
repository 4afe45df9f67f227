import type { InboundSettings } from '../inbound/settings.js';
import type { Auth, Message } from '../message/message.js';
import { decodeRecord } from '../store/records/decode.js';
import type { MessageRecord } from '../store/records/record.js';
import type { Store } from '../store/store.js';
import { recordArrival } from './accept.js';

/** How many stored messages with the same Message-ID or subject are compared, and how many copies are given. */
const max = { compared: 1000, copies: 10 };

/** A message as the router would see it. Nothing is stored. */
export async function previewMessage(
  record: MessageRecord,
  raw: Buffer,
  settings: InboundSettings,
  forwarders: readonly string[],
): Promise<Message> {
  const { authentication, handlers, limits } = settings;
  const message = await decodeRecord(record, raw, { limits, forwarders });
  if (authentication && !record.sentByHand) {
    const { authenticationScreen } = await import('../inbound/screens/authentication/screen.js');
    // The screen runs as on a last attempt, so that a DNS failure is shown rather than thrown.
    await authenticationScreen(authentication, { ...handlers, attempts: 1 })(message, record);
  }
  return message;
}

/** Only the verdict is stored. A condition that asks for DMARC's result fails, since a guess could mislead. */
const storedVerdict = (authenticated: boolean): Auth => ({
  authenticated,
  dkim: authenticated ? 'pass' : 'unknown',
  get dmarc(): never {
    throw new Error('Its auth.dmarc is not stored.');
  },
  reason: 'that was the verdict when it arrived',
});

/** As `previewMessage`, but a stored verdict on the sender stands and DNS is not asked, since keys get withdrawn. */
export async function previewAsScreened(
  record: MessageRecord,
  raw: Buffer,
  settings: InboundSettings,
  forwarders: readonly string[],
): Promise<Message> {
  const { authenticated } = record;
  if (authenticated === undefined || !settings.authentication) return previewMessage(record, raw, settings, forwarders);
  // The screen still reads what the message itself tells, such as a receiver's results.
  const authentication = { ...settings.authentication, resolver: async () => [] };
  const message = await previewMessage(record, raw, { ...settings, authentication }, forwarders);
  if (message.auth?.authenticated !== authenticated) message.auth = storedVerdict(authenticated);
  return message;
}

/** A search knows a Message-ID only by its `@`, and keeps only the first words of a long subject. */
function queryFor({ messageId = '', subject, from }: MessageRecord): string {
  if (/^\S+@\S+$/.test(messageId)) return messageId;
  return (
    subject
      .slice(0, 100)
      .match(/[\p{L}\p{N}]+/gu)
      ?.join(' ') ?? from
  );
}

/** Finds the records that have these very bytes, newest first. They tell the envelope and the source. */
export async function storedCopiesOf(raw: Buffer, { messages }: Store, account?: string): Promise<MessageRecord[]> {
  const copies: MessageRecord[] = [];
  let compared = 0;
  for await (const record of messages.all({ account, q: queryFor(recordArrival('', { raw })) })) {
    if (record.size === raw.length && (await messages.raw(record.id))?.equals(raw)) copies.push(record);
    if (++compared === max.compared || copies.length === max.copies) break;
  }
  return copies;
}
