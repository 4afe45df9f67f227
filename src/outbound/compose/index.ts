import { hash, randomUUID } from 'node:crypto';
import { canonical, isAddress, wireAddress } from '../../base/address.js';
import { InputError } from '../../base/errors.js';
import { htmlToText } from '../../message/html-text.js';
import type { Address } from '../../message/message.js';
import { parseMessageIds } from '../../message/message-ids.js';
import {
  type MailRecord,
  type NewMail,
  newRecord,
  type Recipient,
  withEvent,
  withState,
} from '../../store/records/record.js';
import type { ThreadStore } from '../../store/records/reply-token.js';
import { defaultAccount } from '../../store/scope.js';
import { summarise } from '../../store/search/summary.js';
import { ownDomain } from '../../threads/open.js';
import { aliasOf, aliasWrittenTo, ownAddressTest, writerOf } from '../../threads/people.js';
import { type Account, type Accounts, requireAccount } from '../account.js';
import { checkAlignment } from '../alignment.js';
import { type CheckedMail, oneLine } from '../mail.js';
import type { OutboundSettings } from '../settings.js';
import type { Templates } from '../templates/index.js';
import { leftOutOfAll, withAddresses } from './addressing.js';
import { type Fitted, fitAttachments } from './attachments.js';
import { type Cause, correspondentOf } from './cause.js';
import { type Actor, asDraft } from './drafts.js';
import { furtherHeaders } from './further-headers.js';
import { capOf, followsDelivery, loopHeaders, whyHoldBack } from './loops.js';
import { addressList, dateHeader, type Header, headerText, writeMime } from './mime.js';
import { withQuote } from './quote.js';
import { mayCarryImages, QuotedImages } from './quoted-images.js';
import { type MailRequest, replySubject } from './requests.js';
import { subjectIn, threadEntriesOf, threadingOf, threadOf } from './threading.js';

export interface ComposeServices {
  accounts: Pick<Accounts, 'find'>;
  settings: Pick<OutboundSettings, 'sending'>;
  templates: Templates;
  threadsOf(account: string): ThreadStore;
  /** Whether the caller's token can send, but cannot read. */
  isSendOnly?: boolean;
  /** The token that writes the mail, if one does. */
  actor?: Actor;
}

/** An answer's References are shortened to fewer than this, but an application may give its own. */
const maxAncestors = 25;

/** Nobody reads a message and writes an answer faster than this. */
const quickestPerson = 20_000;

function isByPerson({ automatic }: CheckedMail, cause?: Cause): boolean {
  return automatic === false && cause?.handledAt !== undefined && Date.now() - cause.handledAt > quickestPerson;
}

/** `isTied` says that the mail is part of a conversation, without which nothing could answer it. */
function isConditional({ draft, unlessAnswered }: CheckedMail, isTied: boolean): boolean {
  if (!unlessAnswered || isTied) return isTied && (unlessAnswered ?? draft ?? false);
  const fix = "Send it as a reply, or in the 'thread' of the mail whose answer it waits for.";
  throw new InputError('unlessAnswered', `needs a conversation in which the answer can come. ${fix}`);
}

function contentOf(
  { mail, subject }: MailRequest,
  { omitted }: Fitted,
  templates: Templates,
  threadSubject?: string,
): { subject: string; text?: string; html?: string } {
  const rendered =
    mail.template === undefined ? {} : templates.render(mail.template, { ...mail.data, omitted }, mail.locale);
  const html = mail.html ?? rendered.html;
  return {
    subject: oneLine(mail.subject ?? rendered.subject ?? subject ?? (threadSubject ? replySubject(threadSubject) : '')),
    text: mail.text ?? rendered.text ?? (html === undefined ? undefined : htmlToText(html)),
    html,
  };
}

function recipientsOf({ to = [], cc = [], bcc = [] }: CheckedMail): Address[] {
  return [...new Map([...to, ...cc, ...bcc].map((each) => [canonical(each.address), each])).values()];
}

/** An author may answer from her From, whatever her Reply-To says. */
function withAuthor(recipients: string[], author: string, account: Account): string[] {
  if (recipients.some((address) => canonical(address) === canonical(author))) return recipients;
  return isAddress(author) && !ownAddressTest(account)(author) ? [...recipients, author] : recipients;
}

/**
 * Turns a request into the bytes that will go out, once and for all: every attempt sends these, under one Message-ID.
 * It is the mail of `home`, unless it names another account. Throws an InputError for mail that can never be sent.
 * Mail that would loop comes back `suppressed`.
 */
export async function compose(
  given: MailRequest,
  services: ComposeServices,
  home: Account,
  cause?: Cause,
): Promise<NewMail> {
  const { accounts, settings, templates, isSendOnly } = services;
  const isAtHome = (given.mail.account ?? home.id) === home.id;
  const account = isAtHome ? home : await requireAccount(accounts, given.mail.account ?? '');
  // A thread belongs to one account, so mail from another continues none.
  const request = isAtHome ? given : { ...given, continues: undefined };
  const threads = services.threadsOf(account.id);
  const { origin, delivery } = request;
  const mail = cause ? withAddresses(request, cause, home, request.continues?.threadState.aliases) : request.mail;
  const id = request.byHandler?.id ?? randomUUID().replaceAll('-', '');
  const messageId = `<${id}@${ownDomain(account)}>`;
  const recipients = recipientsOf(mail);
  const to = recipients.map(({ address }) => address);
  const fitted = fitAttachments(request, settings.sending.attachmentBudget);
  const answered = origin === 'reply' ? cause?.message : undefined;
  const author = cause && correspondentOf(cause, home);
  const sendAt = mail.sendAt && mail.sendAt.getTime() > Date.now() ? mail.sendAt : undefined;
  const admitted = answered && author ? withAuthor(to, author.address, account) : to;
  const givenFrom = mail.from?.address;
  if (givenFrom && account.dkim && account.id !== defaultAccount) checkAlignment('from', givenFrom, account.dkim);
  const alias = givenFrom ? aliasOf(givenFrom, account) : answered && cause && aliasWrittenTo(cause, account);
  const asker = { inThread: isAtHome ? (cause?.threadId ?? delivery?.threadId) : undefined, isSendOnly };
  const thread = await threadOf(request, asker, { recipients: admitted, messageId, sendAt, alias }, account, threads);
  const from = { name: mail.from?.name ?? '', address: givenFrom ?? thread?.address ?? alias ?? account.address };
  const threading = threadingOf(mail, answered, thread);
  const written = contentOf(request, fitted, templates, subjectIn(thread?.state, threading, to));
  const quoted = request.quote ? answered : undefined;
  const images =
    quoted && mayCarryImages(recipients, request.mail, quoted) ? new QuotedImages(quoted, fitted.room) : undefined;
  const content = quoted ? { ...written, ...withQuote(written, quoted, writerOf(quoted, home), images) } : written;
  const date = sendAt ?? new Date();

  const hops = loopHeaders(delivery ? 'delivery' : origin, cause?.message, account);
  const headers: Header[] = [
    ['From', addressList([from])],
    ['To', addressList(mail.to)],
    ['Cc', addressList(mail.cc)],
    ['Reply-To', addressList(mail.replyTo) || (thread ? wireAddress(thread.replyTo) : '')],
    ['Subject', headerText(content.subject)],
    ['Date', dateHeader(date)],
    ['Message-ID', messageId],
    ...furtherHeaders(request, threading, hops, { subject: content.subject, date }),
  ];
  const raw = writeMime(headers, { attachments: [...fitted.carried, ...(images?.parts ?? [])], ...content }, id);

  const basics = { id, size: raw.length, subject: content.subject, from: from.address, to, messageId };
  const leftOut = answered && request.all ? leftOutOfAll(mail, answered) : undefined;
  const isTied = Boolean((cause && isAtHome) || thread || threading.inReplyTo);
  const isDraft = mail.draft && !request.isApproved;
  const created = newRecord(basics, isDraft ? 'drafted' : 'composed', services.actor?.label);
  const record: MailRecord = {
    ...(leftOut ? withEvent(created, 'left out', leftOut) : created),
    type: 'mail',
    account: account.id,
    origin,
    cause: cause?.id,
    run: request.byHandler?.run,
    drafter: services.actor?.drafter,
    unlessAnswered: isConditional(mail, isTied) ? { author: author?.address.slice(0, 500) } : undefined,
    wasScheduled: sendAt && true,
    personsWords: mail.automatic === false ? hash('sha256', written.text ?? '').slice(0, 16) : undefined,
    afterDelivery: delivery || (cause && followsDelivery(cause.message, account)) ? true : undefined,
    recipients: to.map((address): Recipient => ({ address, state: 'queued' })),
    returnPath: from.address,
    threadId: thread?.threadId,
    token: thread?.token,
    nextAttemptAt: sendAt?.getTime(),
  };
  const summary = summarise(record, {
    from,
    to: recipients,
    text: written.text,
    html: written.html,
    attachments: fitted.carried,
    hasMore: Boolean(quoted),
  });
  const byPerson = origin === 'reply' && mail.automatic === false;
  const reaction = cause && { origin, recipients, to: mail.to ?? [], from: from.address, author, byPerson, ...cause };
  const reason = reaction && (whyHoldBack(reaction, account) ?? (isAtHome ? undefined : whyHoldBack(reaction, home)));
  const opened = thread?.opened;
  const composed: NewMail = {
    record,
    raw,
    summary,
    ancestors: [...new Set([...threading.references, ...parseMessageIds(threading.inReplyTo ?? '')])].slice(
      -maxAncestors,
    ),
    speaker: isByPerson(mail, cause) ? undefined : cause?.speaker,
    replyToken: opened?.replyToken,
    ...(opened &&
      threadEntriesOf(
        request,
        { subject: content.subject, opened },
        cause && isAtHome ? { ...cause, author: author?.address } : undefined,
        account,
      )),
  };
  const capped = { ...composed, cap: reaction && capOf(reaction, account, settings.sending.repliesPerHour) };
  const stored = isDraft ? asDraft(capped) : capped;
  return reason ? { ...stored, cap: undefined, record: withState(stored.record, 'suppressed', reason) } : stored;
}
