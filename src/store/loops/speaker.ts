import { untagged } from '../../base/address.js';
import { digest } from '../records/message-ids.js';
import { scoped } from '../scope.js';

/** How the loop guard identifies a message. */
export interface Speaker {
  /** A digest that identifies the sender. */
  sender: string;
  /** Identifies the sender together with what they said. It starts with `sender`. */
  voice: string;
  /** The mailbox in which its sender gets our mail. */
  mailbox: string;
  /** Whether the message may be a robot's answer, so that the mail it causes may be the next round of a loop. */
  isSuspect: boolean;
  /** Whether the message does seem to answer our mail. The mail that it causes then counts against other robots too. */
  isEcho: boolean;
  /** Set when the record is a delivery event for `on.delivery`. */
  isDelivery?: boolean;
}

/** A digest of a mailbox that ignores its tag. Each account has its own, and so its own memory of every sender. */
export const mailboxKey = (address: string, account?: string): string =>
  scoped(account, digest(untagged(address).toWellFormed()));

/** A digest shared by mailboxes that differ only in their numbers, since a help desk may use one for each ticket. */
export function familyKey(address: string, account?: string): string {
  const mailbox = untagged(address).toWellFormed();
  const at = mailbox.lastIndexOf('@');
  const local = mailbox.slice(0, at).replace(/[a-z\d]+/g, (word) => (/\d/.test(word) ? '0' : word));
  return scoped(account, digest(local + mailbox.slice(at)));
}

export const senderOfVoice = (voice: string): string => voice.slice(0, voice.indexOf(' '));
