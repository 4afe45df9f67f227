import type { Logger } from 'pino';
import { canonical } from '../base/address.js';
import type { BouncedRecipient, Message } from '../message/message.js';
import { type MailRecord, type MessageRecord, type Recipient, withEvent } from '../store/records/record.js';
import type { Store } from '../store/store.js';
import { quotedLoopTag } from './loop-tag.js';
import { concluded } from './outcome.js';

/**
 * These codes of RFC 3463 and 7505 mean that a mailbox or domain is unknown or disabled. A full mailbox or a refused
 * sender does not count.
 */
const badAddress = /^5\.(1\.[12346]|1\.10|2\.1)$/;

interface Finding {
  address: string;
  response: string;
  suppress: boolean;
}

/** A report counts only for addresses that the mail really went to. */
function findingsIn({ kind, bounce }: Message, { recipients }: MailRecord): Finding[] {
  const reportOn = (address: string): BouncedRecipient | undefined =>
    bounce?.recipients.find((each) => canonical(each.address) === canonical(address));
  return recipients.flatMap(({ address }): Finding[] => {
    const report = reportOn(address);
    if (kind === 'complaint') {
      // Providers often blank the complainer's address; with one recipient there is no doubt.
      const isTheirs = report !== undefined || recipients.length === 1;
      return isTheirs ? [{ address, response: 'The recipient reported the mail as spam.', suppress: true }] : [];
    }
    if (!report?.permanent) return [];
    const response = `Bounced: ${report.diagnostic ?? report.status ?? 'no reason was given'}`.slice(0, 1000);
    return [{ address, response, suppress: badAddress.test(report.status ?? '') }];
  });
}

function marked(record: MailRecord, findings: Finding[]): MailRecord | undefined {
  const recipients = record.recipients.map((recipient): Recipient => {
    const finding = findings.find(({ address }) => address === recipient.address);
    return finding && recipient.state !== 'bounced'
      ? { ...recipient, state: 'bounced', response: finding.response }
      : recipient;
  });
  if (recipients.every((recipient, index) => recipient === record.recipients[index])) return undefined;
  const changed = { ...record, recipients };
  return recipients.some(({ state }) => state === 'queued')
    ? withEvent(changed, 'bounced for some')
    : concluded(changed);
}

/**
 * Records a bounce or complaint on the mail that it is about. The report must name the mail's Message-ID, which is
 * random and known only where the mail went; any other report changes nothing. Every recipient knows that id, so an
 * address is suppressed only if it was the mail's sole recipient. This is safe to repeat.
 */
export async function noteReport(
  { id, account }: MessageRecord,
  message: Message,
  store: Store,
  log: Logger,
): Promise<void> {
  const original = message.bounce?.originalMessageId;
  const named = original ? await store.mail.findByMessageId(original, account) : undefined;
  // Graph may have replaced the Message-ID. The loop tag in References still holds ours.
  const loopTag = named || !message.bounce ? undefined : quotedLoopTag(message);
  const mail = loopTag ? await store.mail.findByMessageId(loopTag.messageId, account) : named;
  if (!mail) return;
  const findings = findingsIn(message, mail);
  const lasting = findings.find(({ suppress }) => suppress);
  if (lasting && !(await store.mail.isIdShared(mail)))
    await store.of(account).suppressions.add(lasting.address, lasting.response, id);
  const saved = await store.mail.recordBounce(mail, (record) => marked(record, findings));
  if (!saved) return;
  log.warn({ mail: mail.id, reason: saved.reason }, 'bounced');
  await store.deliveries.follow(saved.state);
}
