import { setTimeout as wait } from 'node:timers/promises';
import fc from 'fast-check';
import { defineRoutes, InputError } from 'mailyard';
import { expect, onTestFinished, test } from 'vitest';
import { redisWith } from '../../store/stores.js';
import { relayAt, startTestDaemon } from '../../support/daemon.js';
import { letter } from '../../support/letters.js';
import { startSmtp } from '../../support/smtp.js';

// The seed fixes what is done and in which order. The two daemons decide how it interleaves with their own work.

const kinds = { ask: 4, approve: 4, approveByMail: 2, edit: 4, cancel: 2, answer: 3, vacation: 2 };
const steps = fc.record({
  kind: fc.oneof(...Object.entries(kinds).map(([kind, weight]) => ({ arbitrary: fc.constant(kind), weight }))),
  pick: fc.nat(1000),
});

/** What the test knows of one conversation, and of the draft in it. */
interface Model {
  from: string;
  id?: string;
  /** The text of each version, from version 1. */
  texts: string[];
  /** The texts that someone has approved, or may have. */
  approved: Set<string>;
  isCancelled?: boolean;
  /** Set when her answer was stored while no worker had the mail, and it had not been sent. */
  wasAnsweredInTime?: boolean;
  wasAnswered?: boolean;
}

test.each([1, 2])('no mail is cancelled and sent, goes unapproved, or goes after an answer (seed %i)', async (seed) => {
  const models: Model[] = [];
  const routes = defineRoutes((on) => {
    on.subject('ask %number%').handle(async ({ params, reply }) => {
      await wait(Number(params.number) % 15);
      models[Number(params.number)]!.id = reply({ text: 'Version 1', draft: true }).id;
    });
    on.subject('ok %id% %version%').handle(({ params, approve }) =>
      approve(params.id, { version: Number(params.version) }),
    );
    on.default().handle(() => {});
  });
  const deferred = new Set<string>();
  const relay = await startSmtp({
    onRecipient: (address) =>
      /[036]@/.test(address) && !deferred.has(address) && deferred.add(address) ? '451 4.2.0 Later' : undefined,
  });
  onTestFinished(() => relay.stop());
  const config = { redis: (await redisWith()).url, routes, transport: relayAt(relay) };
  const daemons = await Promise.all([startTestDaemon(config), startTestDaemon(config)]);
  const [{ store, deliver }] = daemons;

  function ask() {
    const from = `n${models.length}@example.org`;
    const subject = `ask ${models.push({ from, texts: ['Version 1'], approved: new Set() }) - 1}`;
    return deliver(letter({ From: from, Subject: subject, 'Message-ID': `<${from}>` }));
  }
  const running = new Set<Promise<unknown>>();
  await ask();
  for (const [step, { kind, pick }] of fc.sample(steps, { seed, numRuns: 400 }).entries()) {
    const model = models.at(-1 - (pick % Math.min(models.length, 5)))!;
    const { daemon } = daemons[step % 2]!;
    const { id = 'unknown', from, texts } = model;
    const version = Math.max(texts.length - Number(pick % 4 === 0), 1);
    const answer = (headers = {}) => deliver(letter({ From: from, 'In-Reply-To': `<${from}>`, ...headers }));
    const actions: Record<string, () => Promise<unknown>> = {
      ask,
      async approve() {
        const text = pick % 3 === 0 ? `Changed in ${step}` : undefined;
        await daemon.approve(id, { version, text });
        model.approved.add(text ?? texts[version - 1]!);
      },
      approveByMail() {
        model.approved.add(texts[version - 1]!);
        return deliver(letter({ From: 'boss@example.com', Subject: `ok ${id} ${version}` }));
      },
      async edit() {
        const edited = await daemon.edit(id, { version, text: `Edited in ${step}` });
        texts[edited.version! - 1] = `Edited in ${step}`;
      },
      cancel: () => daemon.cancel(id).then(() => (model.isCancelled = true)),
      async answer() {
        model.wasAnswered = true;
        await answer();
        const mail = await store.mail.get(model.id ?? '');
        model.wasAnsweredInTime ||= !mail?.isClaimed && mail?.state !== 'sent';
      },
      vacation: () => answer({ 'Auto-Submitted': 'auto-replied' }),
    };
    const action = actions[kind]!()
      .catch((error) => error instanceof InputError || Promise.reject(error))
      .finally(() => running.delete(action));
    if (running.add(action).size > 2) await Promise.race(running);
  }
  await Promise.all(running);

  const unfinished = async () =>
    (await store.messages.count('queued')) +
    (await store.outboxOf().unreviewed(1)).length +
    (await store.mail.count('queued'));
  await expect.poll(unfinished).toBe(0);
  const outcomes = await Promise.all(
    models.map(async (model) => ({
      ...model,
      state: (await store.mail.get(model.id!))!.state,
      sent: relay.received
        .filter(({ to }) => to[0] === model.from)
        .map(({ raw }) => String(raw).split('\r\n\r\n')[1]!.trim()),
    })),
  );
  const wrong = outcomes.filter(({ state, sent, approved, isCancelled, wasAnswered, wasAnsweredInTime }) => {
    if (state === 'sent') return sent.length !== 1 || !approved.has(sent[0]!) || isCancelled || wasAnsweredInTime;
    return sent.length > 0 || state !== (isCancelled || wasAnswered ? 'cancelled' : 'draft');
  });
  expect(wrong).toEqual([]);
  for (const state of ['sent', 'cancelled', 'draft']) expect(outcomes.map((each) => each.state)).toContain(state);
});
