import type { Auth, Message } from '../../../message/message.js';
import type { MessageRecord } from '../../../store/records/record.js';
import { scoped } from '../../../store/scope.js';
import { readClaim, unproven } from './claim.js';
import { DnsError, lookupWithin, systemResolver } from './dns.js';
import { believeReceiver } from './receiver.js';
import type { AuthenticationSettings } from './settings.js';
import { verifySender } from './verify.js';

const maxDnsWaitMs = 15_000;

/**
 * Sets `message.auth`, and notes the verdict in the record. A DNS failure that leaves the answer open fails the attempt,
 * except the last: then the message goes on unproven, so that one broken domain cannot keep its mail from every
 * route.
 */
export function authenticationScreen(
  { receivers, resolver = systemResolver() }: AuthenticationSettings,
  { attempts, timeout }: { attempts: number; timeout: number },
): (message: Message, record: MessageRecord) => Promise<MessageRecord> {
  const receiverOf = new Map(Object.entries(receivers));

  async function judge(message: Message, record: MessageRecord): Promise<Auth> {
    if (record.form !== undefined) return unproven("it is a form's submission, which is not checked");
    const claim = readClaim(message);
    if ('authenticated' in claim) return claim;
    const receiver = receiverOf.get(scoped(record.account, record.source));
    if (receiver) return believeReceiver(claim, receiver);
    const lookup = lookupWithin(Math.min(maxDnsWaitMs, timeout / 2), resolver);
    try {
      return await verifySender(claim, lookup, new Date(record.createdAt));
    } catch (error) {
      if (error instanceof DnsError && record.attempts + 1 >= attempts) return unproven(error.message);
      throw error;
    }
  }

  return async (message, record) => {
    message.auth = await judge(message, record);
    return { ...record, authenticated: message.auth.authenticated };
  };
}
