import { canonical } from '../../base/address.js';
import { scoped } from '../scope.js';
import { peopleField } from './entries.js';
import { digest, idDigest, parentEntry } from './message-ids.js';

/** What ties a new message to earlier ones. The sender controls all of it, so none of it is verified. */
export interface Links {
  /** The author's address. It differs from From when the message came through a forwarder. */
  sender: string;
  /** Set when a colleague sent the message. `sender` is then its first recipient, whose conversation it is. */
  isByHand?: boolean;
  /** Everyone on From, Reply-To, To and Cc. */
  people: string[];
  /** The Message-IDs that the message refers to, from the first of its conversation to its direct parent. */
  ancestors: string[];
  /** The reply tokens that it carries, best first. */
  tokens: string[];
}

/** At most this many ancestors, and this many tokens, are looked up when a message is accepted. */
const maxLookedUp = 8;

/**
 * Formats the links for `findConversation`. If the store knows none of the ancestors, the conversation's id is derived
 * from the first ancestor and the sender, so nobody else can join it by naming that ancestor.
 */
export function linksEntry(links: Links, messageId: string, account: string): object {
  const { people, ancestors, tokens } = links;
  const sender = canonical(links.sender);
  const root = ancestors[0] ?? messageId;
  const named = [
    ...ancestors
      .slice(1)
      .slice(1 - maxLookedUp)
      .reverse(),
    ...ancestors.slice(0, 1),
  ];
  return {
    sender,
    isByHand: links.isByHand,
    people: peopleField([sender, ...people]),
    idDigest: messageId ? idDigest(messageId) : undefined,
    conversation: root ? scoped(account, digest(`${root} ${sender}`)) : undefined,
    parents: named.map((id) => parentEntry(id, account)),
    tokens: tokens.slice(0, maxLookedUp).map((token) => scoped(account, token)),
  };
}
