import assert from 'node:assert/strict';
import type { Store } from '../../src/store/store.js';
import type { Customer, Customers } from './customers.js';
import { bySubject } from './site.js';

const headerOf = (text: string, name: string) => new RegExp(`^${name}: (.*)\r`, 'm').exec(text)![1]!;

/** What may have become of a message and its reply, if its account was removed meanwhile. */
const interrupted = ['handled, sent', 'handled, cancelled', 'failed'];

/** The account's records are those of its present customer's mail, each with its own reply. */
async function auditRecords(store: Store, customer: Customer, replies: Map<string, { text: string }[]>) {
  const { id: account, name, subjects, beforeRemoval } = customer;
  const messages = await bySubject(store.messages.all({ account }));
  const mail = await bySubject(store.mail.all({ account }));
  const strays = [...messages.keys(), ...mail.keys()].filter((subject) => !subjects.includes(subject));
  assert.deepEqual(strays, [], `${account} has only the mail of ${name}`);
  for (const [index, subject] of subjects.entries()) {
    const [reply] = mail.get(subject) ?? [];
    const records = [...(messages.get(subject) ?? []), ...(mail.get(subject) ?? [])];
    const outcome = records.map(({ state }) => state).join(', ');
    const story = `'${subject}' in ${account}, of ${name}: ${JSON.stringify(records.map(({ history }) => history))}`;
    assert.ok(index < beforeRemoval ? interrupted.includes(outcome) : outcome === 'handled, sent', story);
    if (reply?.state === 'sent') assert.ok(replies.get(subject)?.[0]?.text.includes(reply.messageId), story);
    else assert.match(records.at(-1)!.reason ?? '', /removed/, story);
  }
}

/** Rejects unless every customer's mail was answered once, as that customer. Counts the repeats. */
export async function auditCustomers({ all, received }: Customers, store: Store, runs: Map<string, unknown[]>) {
  const repeats = { runs: 0, deliveries: 0 };
  const readers = new Map<string, number>();
  for (const customer of all) {
    const { name, subjects } = customer;
    const own = received.filter(({ login }) => login.startsWith(`${name}.`));
    const replies = await bySubject(own.map((each) => ({ ...each, subject: headerOf(each.text, 'Subject') })));
    for (const [subject, [first, ...again]] of replies) {
      assert.ok(subjects.includes(subject), `${name} answered '${subject}', which went to another`);
      for (const address of [first!.from, headerOf(first!.text, 'From')])
        assert.match(address, new RegExp(`\\b${name}[+@]`));
      for (const repeat of again) assert.equal(repeat.text, first!.text);
      repeats.deliveries += again.length;
    }
    if (customer.state !== 'purged') await auditRecords(store, customer, replies);
    for (const subject of subjects) readers.set(subject, (readers.get(subject) ?? 0) + 1);
  }
  for (const [subject, count] of readers) repeats.runs += Math.max((runs.get(subject)?.length ?? 0) - count, 0);
  return repeats;
}
