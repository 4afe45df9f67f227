import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Store } from '../../src/store/store.js';
import { auditCustomers } from './customers-audit.js';
import { faults } from './faults.js';
import { peopleFaults } from './people.js';
import { concurrency, type Plan, type Rig, startRig } from './rig.js';
import { bySubject, until } from './site.js';
import { packedBytes } from './storage.js';

const isPoison = (subject: string): boolean => subject.startsWith('exits');

/** The storage of bodies fails while mail is on its way, for long enough that a daemon must say so. */
async function strikeStorage(rig: Rig, start: () => () => void): Promise<void> {
  await rig.getBusy();
  const end = start();
  try {
    rig.deliver();
    await rig.site.withStore((store) =>
      until('a daemon to report the fault', async () =>
        (await store.bodies.volumes.survey()).reports.some(({ fault }) => fault),
      ),
    );
    await sleep(rig.plan.outage / 6);
  } finally {
    end();
  }
}

/** Shuffled rounds of all the faults, so that none is left out by chance. */
function deal({ plan, random, storage }: Rig): string[] {
  const names = Object.keys({ ...faults, ...storage?.outages, ...(plan.people && peopleFaults) }).filter(
    (name) =>
      (plan.poison || name !== 'handler ends the process') &&
      (plan.store === 'private' || !['append-only file torn', 'store restored'].includes(name)),
  );
  const dealt: string[] = [];
  while (dealt.length < plan.faults) {
    for (const round = [...names]; round.length > 0; )
      dealt.push(...round.splice(Math.floor(random() * round.length), 1));
  }
  return dealt.slice(0, plan.faults);
}

async function settle({ subjects, dovecot, customers }: Rig, store: Store): Promise<void> {
  await customers?.gather();
  await until('every message to be acknowledged', async () => {
    const unseen = await dovecot.withClient('imap', (client) => client.search({ seen: false }));
    return unseen && unseen.length === 0 && (await dovecot.list('pop3')).length === 0;
  });
  await until(
    `the queues to empty, after ${subjects.length} messages`,
    async () => (await store.messages.counts()).queued === 0 && (await store.mail.counts()).queued === 0,
    300_000 + 10 * subjects.length,
  );
}

/** Holds what was delivered against the store, the handlers' own notes, and what reached the relay. */
async function audit(rig: Rig, store: Store) {
  const messages = await bySubject(store.messages.all());
  const mail = await bySubject(store.mail.all());
  const runs = await bySubject(rig.runs().map((subject) => ({ subject })));
  const deliveries = await bySubject(
    rig.relay.received.map(({ raw }) => ({ subject: /^Subject: (.*)\r/m.exec(String(raw))![1]!, text: String(raw) })),
  );
  const repeats = rig.customers ? await auditCustomers(rig.customers, store, runs) : { runs: 0, deliveries: 0 };
  for (const subject of rig.subjects) {
    const states = (records: { state: string }[] = []) => records.map(({ state }) => state);
    const found = { subject, messages: states(messages.get(subject)), mail: states(mail.get(subject)) };
    const [first, ...again] = deliveries.get(subject) ?? [];
    if (isPoison(subject)) {
      if (!rig.beforeRestore.has(subject)) assert.deepEqual(found, { subject, messages: ['failed'], mail: [] });
      continue;
    }
    if (rig.beforeRestore.has(subject)) assert.ok(first, `the reply to '${subject}' reached the relay`);
    else {
      assert.deepEqual(found, { subject, messages: ['handled'], mail: ['sent'] });
      assert.ok(first?.text.includes(mail.get(subject)![0]!.messageId), `the reply to '${subject}' reached the relay`);
    }
    // Each run of the handler writes another text, so equal bytes mean one composition, and one Message-ID.
    for (const repeat of again) assert.equal(repeat.text, first?.text);
    repeats.deliveries += again.length;
    repeats.runs += runs.get(subject)!.length - 1;
  }
  return repeats;
}

/** Every body is whole, and once the collector has been round, the storage holds those bodies and nothing else. */
async function auditBodies({ storage }: Rig, store: Store): Promise<void> {
  let bytes = 0;
  for (const records of [store.messages, store.mail]) {
    for await (const { id, size } of records.all()) {
      assert.equal((await records.raw(id))?.length, size);
      bytes += size;
    }
  }
  if (!storage) return;
  await store.bodies.collector.sweep(new AbortController().signal);
  await until('the garbage to be collected', () => packedBytes(storage) === bytes);
}

/**
 * A handler runs again only when it hung, or when its daemon died or lost Redis. That daemon then had at most
 * `concurrency` handlers running, and about as many results on their way to the store.
 */
function maxRepeatedRuns({ daemons }: Rig, struck: string[]): number {
  const count = (pattern: RegExp) => struck.filter((name) => pattern.test(name)).length;
  const deaths = daemons.flatMap((daemon) => daemon.deaths).length;
  const interruptions = deaths + daemons.length * count(/^Redis|both killed|torn/) + count(/daemon restarted/);
  return count(/hangs/) + 2 * concurrency * interruptions;
}

/** Runs mail through the faults, and rejects unless every message is accounted for. */
export async function runLedger(plan: Plan, progress: (line: string) => void = () => {}) {
  const rig = await startRig(plan);
  const struck: string[] = [];
  try {
    for (const name of deal(rig)) {
      struck.push(name);
      progress(`${plan.bodies ?? plan.store} ${struck.length}/${plan.faults}: ${name}`);
      const outage = rig.storage?.outages[name];
      const strike = () => (outage ? strikeStorage(rig, outage) : { ...faults, ...peopleFaults }[name]!(rig));
      // A restore undoes the changes to accounts since its backup, and drops the mail that was queued then.
      if (name === 'store restored' && rig.customers)
        await rig.site.withStore((store) => settle(rig, store)).then(strike);
      else await Promise.all([strike(), rig.customers?.churn()]);
    }
    const repeats = await rig.site.withStore(async (store) => {
      await settle(rig, store);
      const found = await audit(rig, store);
      await auditBodies(rig, store);
      return { ...found, maxRuns: maxRepeatedRuns(rig, struck) };
    });
    assert.ok(repeats.runs <= repeats.maxRuns, `${repeats.runs} runs were repeated, and ${repeats.maxRuns} may be`);
    const deaths = rig.daemons.flatMap((daemon) => daemon.deaths);
    // 75 is a start while Redis was away, and 9 the poison's.
    const unexplained = deaths.filter(({ code, signal }) => !['SIGKILL', 75, 9].includes(signal ?? code!));
    assert.deepEqual(unexplained, [], 'a daemon ended of its own accord');
    const poison = rig.subjects.filter(isPoison).length;
    return { messages: rig.subjects.length, poison, struck, repeats, customers: rig.customers?.tally };
  } catch (error) {
    const logs = rig.daemons.map((daemon) => Object.values(daemon.current().output).join('').slice(-3000));
    throw new Error(`Seed ${plan.seed}, ${plan.store} store, after: ${struck.join(', ')}\n${logs.join('\n')}`, {
      cause: error,
    });
  } finally {
    await rig.stop();
  }
}
