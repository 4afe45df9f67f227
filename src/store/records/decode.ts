import { type DecodeOptions, decodeMessage } from '../../message/decode.js';
import { defaultLimits } from '../../message/limits.js';
import type { Message } from '../../message/message.js';
import type { AnyRecord } from './record.js';

/** Decodes a record's bytes. A message is decoded as it was for its handler. Rejects with a LimitError. */
export function decodeRecord(
  record: AnyRecord,
  raw: Buffer,
  { limits, forwarders }: Pick<DecodeOptions, 'limits' | 'forwarders'>,
): Promise<Message> {
  // The limit on size is for strangers' mail.
  if (record.type === 'mail')
    return decodeMessage(raw, {
      limits: { ...defaultLimits, ...limits, size: Number.POSITIVE_INFINITY },
      envelope: { from: record.returnPath, to: record.to },
    });
  return decodeMessage(raw, { limits, forwarders, envelope: record.envelope, excerpt: record.excerpt ?? undefined });
}
