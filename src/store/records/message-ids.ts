import { hash } from 'node:crypto';

export const digest = (text: string): string => hash('sha256', text, 'base64url').slice(0, 20);

/** The digest of a Message-ID, for use in keys. It ignores case, which some clients change when they repeat an id. */
export function idDigest(messageId: string): string {
  return digest(messageId.replace(/^<|>$/g, '').toLowerCase());
}

/** Relays keep the part before the `@` and may add or change the domain, as SES does. */
export function localPartOf(messageId: string): string {
  return (/[^<@>\s]+/.exec(messageId)?.[0] ?? '').toLowerCase().toWellFormed();
}

/**
 * Formats a Message-ID for `recordNamed`. Colons are removed so that the local part cannot name another kind of key.
 */
export function parentEntry(messageId: string, account: string): object {
  return { account, digest: idDigest(messageId), localPart: localPartOf(messageId).replaceAll(':', '').slice(0, 200) };
}
