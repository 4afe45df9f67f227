import { randomBytes } from 'node:crypto';
import { tokenInAddress } from '../base/address.js';
import type { Message } from '../message/message.js';
import { ancestorsOf } from '../message/message-ids.js';

const alphabet = 'abcdefghijklmnopqrstuvwxyz234567';

/** Wider than what `newToken` makes, so that a tampered token is reported rather than overlooked. */
const inMessageId = /^<?(r[a-z0-9]{26})\.reply@/i;

/** Each lookup is a round trip to the store, and a hostile message could ask for thousands. */
const maxTokens = 20;

/** 130 random bits in one letter case, since servers and clients change the case of addresses. */
export function newToken(): string {
  return `r${Array.from(randomBytes(26), (byte) => alphabet[byte % 32]).join('')}`;
}

/** The token as it rides in References. */
export function tokenReference(token: string, domain: string): string {
  return `<${token}.reply@${domain}>`;
}

export function isTokenReference(messageId: string): boolean {
  return inMessageId.test(messageId);
}

/** The tokens in these addresses, and then those in these Message-IDs, from the last to the first. */
export function tokensAmong(addresses: string[], ancestors: string[]): string[] {
  const found = [...addresses.map(tokenInAddress), ...ancestors.toReversed().map((id) => inMessageId.exec(id)?.[1])];
  return [...new Set(found.flatMap((token) => token?.toLowerCase() ?? []))].slice(0, maxTokens);
}

/** The tokens that a message carries: first those in its recipients, then those it refers to, newest first. */
export function tokensIn(message: Message): string[] {
  return tokensAmong(
    message.recipients.map(({ address }) => address),
    ancestorsOf(message),
  );
}
