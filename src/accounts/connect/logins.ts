import { hash } from 'node:crypto';
import { canonical } from '../../base/address.js';
import { isSameUser } from '../../sources/first-run.js';
import type { AccountConfig } from '../settings.js';

/** A source or a transport, as it is written in an account's keys. */
export interface ServerKeys {
  type: string;
  host?: string;
  port?: number | string;
  tls?: string;
  endpoint?: string;
  auth: { user: string; pass?: string; oauth2?: object };
}

export const sides = ['reading', 'sending'] as const;
export type Side = (typeof sides)[number];

/** The servers of one mailbox, each with its owner's login. */
export type Logins = { address: string; connectedAt?: string } & Partial<Record<Side, ServerKeys>>;

/** The logins are not those of the mailbox that the account has, whose threads they must not inherit. */
export class OtherMailboxError extends Error {}

/** The id is that of a removed account, whose mail is still stored and is another mailbox's. */
export class FormerMailboxError extends OtherMailboxError {}

const hasLogin = (server: unknown): server is ServerKeys => Object(server).auth !== undefined;

const identityOf = ({ type, host, port, endpoint, auth }: ServerKeys): string =>
  [type, host, port, endpoint, auth.user].join('\n').toLowerCase();

/** The logins of an account that are its owner's. A relay with a login of its own is the operator's, and is left out. */
export function loginsOf({ address = '', sources = {}, transport }: AccountConfig): Logins {
  const mailboxes = Object.values<unknown>(sources).filter(hasLogin);
  const reading = mailboxes.find(({ auth }) => isSameUser(auth.user, address)) ?? mailboxes[0];
  const relay = [transport as unknown].find(hasLogin);
  const isOwn = relay && [address, reading?.auth.user ?? address].some((user) => isSameUser(user, relay.auth.user));
  return { address, reading, sending: isOwn ? relay : undefined };
}

/** Digests that tell a mailbox from any other: of its address, and then of its server and user if it has them. */
export function marksOf({ address, reading, sending }: Logins): string[] {
  const server = reading ?? sending;
  return [canonical(address), ...(server ? [identityOf(server)] : [])].map((text) => hash('sha256', text));
}

/** The owner goes on reading this mailbox herself, so nothing in it is marked. Its old mail is never answered. */
function connected({ address, reading, sending, connectedAt }: Logins, config?: AccountConfig): object {
  return {
    address,
    saveSent: reading?.type === 'imap' ? { source: 'inbox' } : undefined,
    transport: sending,
    ...config,
    sources: { inbox: { ...reading, after: 'keep', backlog: 'none', connectedAt } },
  };
}

/** Only the logins change. A position is kept under its host and user, so it stays valid. */
function reconnected(logins: Logins, config: AccountConfig): object {
  const renewed = (server: unknown, login?: ServerKeys): unknown =>
    login && hasLogin(server) && identityOf(server) === identityOf(login) ? { ...server, auth: login.auth } : server;
  const sources = Object.entries(config.sources ?? {}).map(([name, source]) => [name, renewed(source, logins.reading)]);
  return { ...config, sources: Object.fromEntries(sources), transport: renewed(config.transport, logins.sending) };
}

/**
 * Gives an account's keys with these logins in them. Throws an OtherMailboxError unless the address, the server and the
 * user are the account's own: anyone can run a server that takes another person's name. `formerMarks` are those of an
 * account that was removed, and whose mail is still stored.
 */
export function withLogins(logins: Logins, config?: AccountConfig, formerMarks: string[] = []): object {
  if (formerMarks.some((mark, index) => mark !== marksOf(logins)[index])) throw new FormerMailboxError();
  if (!config) return connected(logins);
  const before = loginsOf(config);
  if (canonical(before.address) !== canonical(logins.address)) throw new OtherMailboxError();
  const side = sides.find((each) => before[each]);
  if (!side) return connected(logins, config);
  const [former, given] = [before[side], logins[side]];
  if (!former || !given || identityOf(former) !== identityOf(given)) throw new OtherMailboxError();
  return reconnected(logins, config);
}
