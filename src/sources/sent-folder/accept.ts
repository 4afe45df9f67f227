import { hash } from 'node:crypto';
import { ShareFullError } from '../../base/errors.js';
import { decodeMessage } from '../../message/decode.js';
import { identify } from '../../message/identity.js';
import { hopsOf } from '../../outbound/loop-tag.js';
import type { Store } from '../../store/store.js';
import type { Accept, Arrival } from '../source.js';

const maxHeadBytes = 2 ** 18;

/** Whether the headers show that Mailyard sent this. A provider may have replaced the Message-ID, or dropped a header. */
async function isOurs({ raw }: Arrival, store: Store, account: string): Promise<boolean> {
  const [head = ''] = raw.toString('latin1', 0, maxHeadBytes).split(/\r?\n\r?\n/, 1);
  const message = await decodeMessage(Buffer.from(`${head}\r\n\r\n`, 'latin1')).catch(() => undefined);
  if (hopsOf(message).length > 0) return true;
  return Boolean(message?.messageId && (await store.mail.findByMessageId(message.messageId, account)));
}

/** Mail to the account's own address lies in its inbox too, and neither copy must pass for a duplicate of the other. */
function byHand(arrival: Arrival): Arrival {
  const { key, fingerprint = identify(arrival.raw).fingerprint } = arrival.identity ?? {};
  const identity = { key, fingerprint: hash('sha256', `sent ${fingerprint}`).slice(0, 32) };
  return { ...arrival, identity, sentByHand: true };
}

/** Makes an `Accept` for the Sent folder, which stores a colleague's mail and passes over our own. */
export function acceptingSent(accept: Accept, store: Store, account: string): Accept {
  return async (arrivals) => {
    const theirs: Arrival[] = [];
    for (const arrival of arrivals) if (!(await isOurs(arrival, store, account))) theirs.push(arrival);
    try {
      await accept(theirs.map(byHand));
    } catch (error) {
      if (!(error instanceof ShareFullError)) throw error;
      const refused = new Set(error.refused.map((index) => theirs[index]));
      throw new ShareFullError(arrivals.flatMap((arrival, index) => (refused.has(arrival) ? index : [])));
    }
  };
}
