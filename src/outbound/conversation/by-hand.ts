import type { Message } from '../../message/message.js';
import type { StoredTurn } from '../../store/conversations.js';
import type { MessageRecord } from '../../store/records/record.js';
import { hopsOf } from '../loop-tag.js';
import { type Reader, readTurn } from './reader.js';

/** A provider files its copy of our mail within this many milliseconds of taking it. */
const filingTime = 600_000;
/** Only this many of our latest mails are compared with a message. */
const maxCompared = 5;

const squeezed = (text: string): string => text.replace(/\s+/g, '');

/** A provider may replace the Message-ID and drop our headers. The subject, the words and the time are then left. */
async function repeatsOurMail(
  message: Message,
  filedAt: number,
  turns: StoredTurn[],
  reader: Reader,
): Promise<boolean> {
  const alike = turns.filter(
    ({ record }) =>
      record.type === 'mail' &&
      !record.release &&
      squeezed(record.subject) === squeezed(message.subject) &&
      Math.abs(record.updatedAt - filedAt) < filingTime,
  );
  for (const { record } of alike.slice(-maxCompared)) {
    const ours = await readTurn(record, reader);
    if (ours && squeezed(ours.text) === squeezed(message.text)) return true;
  }
  return false;
}

/** Says why a message from the Sent folder is not a colleague's own, if it is not. `turns` are its conversation. */
export async function whyNotByHand(
  { receivedAt, createdAt }: MessageRecord,
  message: Message,
  turns: StoredTurn[],
  reader: Reader,
): Promise<string | undefined> {
  if (hopsOf(message).length > 0 || (await repeatsOurMail(message, receivedAt ?? createdAt, turns, reader)))
    return 'It is a copy of our own mail.';
  return message.automatic
    ? `It lies in the Sent folder, but no person wrote it. ${message.automaticReason}`
    : undefined;
}
