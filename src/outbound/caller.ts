import { canonical, untagged } from '../base/address.js';
import type { MailRecord } from '../store/records/record.js';
import { ForbiddenError } from '../threads/access.js';
import { aliasOf } from '../threads/people.js';
import type { Account } from './account.js';
import type { Actor } from './compose/drafts.js';
import type { MailRequest } from './compose/requests.js';

/** What the token of a caller keeps it from. */
export interface Caller {
  /** How timelines name it. */
  actor?: Actor;
  /** It can write, but cannot read. */
  isSendOnly?: boolean;
  /** All that it writes is a draft. */
  onlyDrafts?: boolean;
  /** It can edit and cancel only the drafts that it has written. */
  onlyOwnDrafts?: boolean;
  /** It knows no other account than this one. */
  account?: string;
  /** It knows only the records with these `ids`, around one `message`, and writes only to these `people`. */
  conversation?: { message: string; ids: Set<string>; people: Set<string> };
}

type Field = 'to' | 'cc' | 'bcc' | 'from' | 'replyTo' | 'headers' | 'thread';

function firstSet({ mail }: MailRequest, fields: Field[]): Field | undefined {
  return fields.find((field) => (field === 'from' ? mail.from?.address : Object.keys(mail[field] ?? {}).length > 0));
}

function refuse(field: string | undefined, problem: string): void {
  if (field) throw new ForbiddenError(field, problem);
}

/** Whether an address is the account's own or one of its aliases, with or without a tag. */
export function isAddressOf(address: string, account: Account): boolean {
  const mailboxOf = (each: string): string => untagged(each, account.tagSeparator);
  return mailboxOf(address) === mailboxOf(account.address) || aliasOf(address, account) !== undefined;
}

/** Accounts may share a relay, which would let one of them write under another's address. */
function checkFrom({ mail: { from } }: MailRequest, account: Account): void {
  if (from?.address && !isAddressOf(from.address, account))
    refuse('from', "must be the address or an alias of the token's account");
}

/**
 * A reply repeats the subject and may quote the text. Bounces go to the From address, and answers to that or to Reply-To.
 * Further headers can direct answers too, as Mail-Reply-To does, or add recipients at the relay, as X-SMTPAPI does.
 */
function checkBlindReply(request: MailRequest): void {
  const problem = 'cannot be set by a token that cannot read, since it would show the message to others.';
  refuse(firstSet(request, ['to', 'cc', 'bcc']), `${problem} Use one that can.`);
  if (request.quote) refuse(firstSet(request, ['from', 'replyTo', 'headers']), `${problem} Leave out 'quote'.`);
}

/** Gives the request as its caller may make it, or throws a ForbiddenError that names the field. */
export function confine(request: MailRequest, caller: Caller, account: Account): MailRequest {
  const { isSendOnly, onlyDrafts, conversation } = caller;
  if (caller.account || onlyDrafts) checkFrom(request, account);
  // A token for one conversation reaches only people who are in it already.
  if (isSendOnly && !conversation && request.origin === 'reply') checkBlindReply(request);
  if (conversation)
    refuse(firstSet(request, ['bcc', 'replyTo', 'headers', 'thread']), 'cannot be set by a token for one conversation');
  if (conversation && !onlyDrafts && request.mail.automatic === false)
    refuse('automatic', 'cannot be turned off by a token for one conversation, since that lifts the limits on loops');
  if (!onlyDrafts) return request;
  // An approver sees the recipients and the words. These fields would act behind her back.
  const opensThread = Object.keys(request.mail.thread ?? {}).some((key) => key !== 'id');
  refuse(firstSet(request, ['replyTo', 'headers']), 'cannot be set by a token that can only draft');
  refuse(opensThread ? 'thread' : undefined, "takes only 'id' from a token that can only draft");
  return { ...request, mail: { ...request.mail, draft: true } };
}

/** Checks the recipients of composed mail, including those that follow from the message that it answers. */
export function checkRecipients({ to }: MailRecord, { conversation }: Caller): void {
  const stranger = conversation && to.find((address) => !conversation.people.has(canonical(address)));
  if (stranger) refuse('to', `${stranger} is not in the conversation, and the token writes to nobody else`);
}
