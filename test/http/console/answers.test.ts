import { describe, expect, onTestFinished, test } from 'vitest';
import type { Config } from '../../../src/daemon/config/schema.js';
import { readStatus } from '../../../src/http/monitoring/status.js';
import { defineRoutes } from '../../../src/routing/routes.js';
import { entryOf } from '../../../src/store/records/entries.js';
import { overwrite } from '../../store/stores.js';
import { relayAt } from '../../support/daemon.js';
import { gate } from '../../support/gate.js';
import { letter } from '../../support/letters.js';
import { freePort } from '../../support/ports.js';
import { startSmtp } from '../../support/smtp.js';
import { startConsole } from './console.js';

const answering = defineRoutes((on) => on.default().handle(({ reply }) => reply({ text: 'We are on it.' })));
const badgesIn = (page: string) =>
  [...page.matchAll(/class="badge (\w+)">([^<]*)/g)].map(([, tone, text]) => `${tone} ${text}`);

/** A desk whose relay refuses the addresses in `refused`. */
async function desk(config: Partial<Config> = {}) {
  const refused = new Set(['ann@example.org']);
  const relay = await startSmtp({
    onRecipient: (address) => (refused.has(address) ? '550 5.1.1 No such user' : undefined),
  });
  onTestFinished(relay.stop);
  const yard = await startConsole({ routes: answering, transport: relayAt(relay), ...config });
  const settled = () => expect.poll(() => yard.store.isDrained(Date.now() + 60_000)).toBe(true);
  const act = async (path: string, fields?: Record<string, string>) => {
    const answer = await yard.post(path, fields);
    await settled();
    return answer.status === 303 ? yard.text(answer.headers.get('location')!) : answer.text();
  };
  return { ...yard, refused, settled, act, delivered: () => relay.received.flatMap(({ to }) => to) };
}

describe('a reply that has been replaced is no longer owed', () => {
  test.each(['failed', 'suppressed'])('after it was %s', async (state) => {
    const { receive, mail, store, act, text, refused, delivered } = await desk();
    if (state === 'suppressed') await store.of().suppressions.add('ann@example.org');
    const {
      id,
      mail: [first = ''],
    } = await receive(letter());
    expect((await mail(first)).state).toBe(state);
    refused.clear();
    await store.of().suppressions.remove('ann@example.org');

    await act(`/inbound/${id}/route`);
    expect(await store.mail.counts()).toMatchObject({ sent: 1, failed: 0, suppressed: 0, cancelled: 1 });
    expect(await act('/outbound/retry')).toContain('Nothing was queued.');
    for (const selected of [id, first])
      expect(await act('/selected/release', { id: selected })).toContain('1 had nothing to retry');
    expect(await act(`/outbound/${first}/retry`)).toContain('a later mail has taken its place');
    await expect(store.mail.retry(first)).rejects.toThrow('is cancelled');
    expect(badgesIn(await text('/all'))).toEqual(['good sent', 'calm cancelled', 'good handled']);
    expect(delivered()).toEqual(['ann@example.org']);
  });

  test('nor is it sent while its message is being routed again', async () => {
    const slow = gate();
    let runs = 0;
    const routes = defineRoutes((on) =>
      on.default().handle(async ({ reply }) => {
        if (runs++ > 0) await slow.passed;
        reply({ text: 'Hello' });
      }),
    );
    const { receive, mail, store, refused, delivered, settled } = await desk({ routes });
    const {
      id,
      mail: [first = ''],
    } = await receive(letter());
    await mail(first);
    refused.clear();
    await store.messages.replay(id);
    expect(await store.mail.retryAll('failed')).toBe(0);
    slow.open();
    await settled();
    expect(delivered()).toEqual(['ann@example.org']);
  });

  test('also when the application answers later, but not when it merely writes twice', async () => {
    const routes = defineRoutes((on) => on.default().handle(() => {}));
    const { receive, mail, daemon, store, act, text, refused } = await desk({ routes });
    const { id } = await receive(letter());
    const first = await mail((await daemon.reply(id, { text: 'The price', automatic: false })).id);
    refused.clear();
    await mail((await daemon.reply(id, { text: 'And the date', automatic: false })).id);
    expect(badgesIn(await text('/inbound'))).toEqual(['bad reply failed']);

    await act(`/inbound/${id}/route`);
    expect(badgesIn(await text('/inbound')), 'the new run has written nothing yet').toEqual(['bad reply failed']);
    await mail((await daemon.reply(id, { text: 'The price', automatic: false })).id);
    expect((await store.mail.get(first.id))!.state).toBe('cancelled');
  });

  test('but only to those whom the new run writes to', async () => {
    let to = ['ann@example.org', 'bob@example.org', 'cy@example.org'];
    const routes = defineRoutes((on) => on.default().handle(({ send }) => send({ to, text: 'News' })));
    const { receive, mail, act, refused, delivered } = await desk({ routes });
    refused.add('bob@example.org');
    const {
      id,
      mail: [first = ''],
    } = await receive(letter({ From: 'dee@example.org' }));
    await mail(first);
    refused.clear();
    to = ['ann@example.org'];
    await act(`/inbound/${id}/route`);
    await act('/selected/retry', { id });
    expect(delivered()).toEqual(['cy@example.org', 'ann@example.org', 'bob@example.org']);
  });

  test('also when an earlier release routed it again', async () => {
    const { receive, mail, store, act, refused, delivered } = await desk();
    const {
      id,
      mail: [first = ''],
    } = await receive(letter());
    const failed = await mail(first);
    refused.clear();
    await act(`/inbound/${id}/route`);
    await overwrite(store, id, { formerMail: undefined });
    const { version } = (await store.mail.get(first))!;
    await store.connection.gathering('cancelMail')(entryOf({ ...failed, version }, {}));
    expect(await store.mail.count('failed')).toBe(1);

    expect(await store.mail.retryAll('failed')).toBe(0);
    expect([await store.mail.count('failed'), delivered()]).toEqual([0, ['ann@example.org']]);
  });
});

test("a person's failed answer is neither replaced by the handler's receipt, nor made good by it when deleted", async () => {
  const { receive, mail, daemon, store, act, text, refused } = await desk();
  refused.clear();
  const {
    id,
    mail: [receipt = ''],
  } = await receive(letter());
  await mail(receipt);
  refused.add('ann@example.org');
  const answer = await mail((await daemon.reply(id, { text: 'The price is 5', automatic: false })).id);
  refused.clear();
  const badges = async () => badgesIn(await text('/inbound'));

  await act(`/inbound/${id}/route`);
  expect([(await store.mail.get(answer.id))!.state, await badges()]).toEqual(['failed', ['bad reply failed']]);

  refused.add('ann@example.org');
  const second = await mail((await daemon.reply(id, { text: 'Or 4', automatic: false })).id);
  for (const each of [answer, second]) await store.mail.remove(each.id);
  expect(await badges()).toEqual(['warn reply deleted']);
});

test('a reply that falls due while its message is being routed again waits for the new run', async () => {
  const slow = gate();
  let runs = 0;
  const routes = defineRoutes((on) =>
    on.default().handle(async ({ reply }) => {
      if (runs++ > 0) await slow.passed;
      reply({ text: 'Hello', sendAt: new Date(Date.now() + 500) });
    }),
  );
  const { receive, store, daemon, mail, post, refused, delivered, settled } = await desk({ routes });
  refused.clear();
  const {
    id,
    mail: [first = ''],
  } = await receive(letter());
  await store.messages.replay(id);
  await mail((await daemon.send({ to: 'bob@example.org', text: 'Later', sendAt: new Date(Date.now() + 800) })).id);

  await store.of().suppressions.add('ann@example.org');
  expect((await post(`/outbound/${first}/retry?unlist=1`)).status).toBe(409);
  expect(await store.of().suppressions.remove('ann@example.org')).toBe(true);
  slow.open();
  await expect.poll(delivered).toEqual(['bob@example.org', 'ann@example.org']);
  await settled();
  expect(await store.mail.get(first)).toMatchObject({ state: 'cancelled' });
});

test('a message whose failed reply is deleted still says that it got no answer, until it has one', async () => {
  const { receive, mail, act, text, refused } = await desk();
  const {
    id,
    mail: [reply = ''],
  } = await receive(letter());
  const answered = await receive(letter({ From: 'bob@example.org' }));
  for (const each of [reply, answered.mail[0]!]) await act(`/outbound/${(await mail(each)).id}/delete`);

  expect(badgesIn(await text('/inbound'))).toEqual(['good handled', 'warn reply deleted']);
  expect(await text(`/inbound/${id}`)).toContain('It was deleted before it had arrived.');
  refused.clear();
  await act(`/inbound/${id}/route`);
  expect(badgesIn(await text('/inbound'))).toEqual(['good handled', 'good handled']);
});

test('while sending is paused, each message says that its answer waits, and "Try now" tries the relay', async () => {
  const port = await freePort();
  const { deliver, store, text, post } = await startConsole({
    routes: answering,
    transport: relayAt({ port }),
    sending: { backoff: '1h' },
  });
  for (let number = 0; number < 25; number++) await deliver(letter({ From: `sender${number}@example.org` }));
  await expect.poll(async () => badgesIn(await text('/inbound'))).toEqual(Array(25).fill('warn reply waiting'));
  const [newest] = (await store.messages.list()).records;
  expect(await text(`/inbound/${newest!.id}`)).toMatch(/is waiting.*Sending is paused: .*Try now/s);
  await post(`/inbound/${newest!.id}/route`);
  await expect.poll(() => store.mail.counts()).toMatchObject({ queued: 25, cancelled: 1 });

  const tryNow = async () =>
    text(
      (await post(`/outbound/${(await store.mail.list({ state: 'queued' })).records[1]!.id}/retry`)).headers.get(
        'location',
      )!,
    );
  expect(await tryNow()).toContain('It has not gone yet');
  const relay = await startSmtp({ port });
  onTestFinished(relay.stop);
  await tryNow();
  await expect.poll(() => store.mail.count('sent'), { timeout: 15_000 }).toBe(25);
  expect(relay.received).toHaveLength(25);
});

test('all that is withheld asks first, and is left by Retry, which says why', async () => {
  const { receive, mail, store, act, text, refused, delivered } = await desk();
  refused.clear();
  await store.of().suppressions.add('bob@example.org');
  const robot = await receive(letter({ Precedence: 'bulk' }));
  const listed = await receive(letter({ From: 'bob@example.org' }));
  for (const {
    id,
    mail: [reply = ''],
  } of [robot, listed]) {
    await mail(reply);
    for (const path of [`/inbound/${id}`, `/outbound/${reply}`])
      expect(await text(path)).toMatch(/<summary class="button">Send it anyway/);
  }

  expect(await act('/selected/retry', { id: robot.id })).toMatch(
    /notice warn[^>]*>Nothing was queued\. 1 is held on purpose/,
  );
  expect(await act('/selected/release', { id: robot.id })).toMatch(/notice good[^>]*>1 queued again\./);
  expect(await act('/selected/release', { id: listed.id })).toMatch(
    /notice warn[^>]*>Nothing was queued\. 1 is for an address on/,
  );
  expect([delivered(), await store.of().suppressions.list()]).toMatchObject([
    ['ann@example.org'],
    [{ address: 'bob@example.org' }],
  ]);
});

test('a reply that only its Bcc has got counts as a failure, and is retried with the others', async () => {
  const routes = defineRoutes((on) =>
    on.default().handle(({ reply }) => reply({ text: 'Hi', bcc: 'archive@example.net' })),
  );
  const { receive, mail, store, settings, act, text, refused, delivered } = await desk({ routes });
  const {
    id,
    mail: [reply = ''],
  } = await receive(letter());
  await mail(reply);

  expect(await text('/')).toContain('1 outbound mail failed for some recipients');
  expect(await text('/outbound?state=partial')).toContain(reply);
  expect(await text(`/inbound/${id}`)).toContain('Its mail has reached archive@example.net already');
  expect((await readStatus(store, settings)).problems).toMatchObject([{ about: 'failures' }]);
  refused.clear();
  expect(await act('/outbound/retry')).toContain('1 queued again.');
  expect([delivered(), (await readStatus(store, settings)).problems]).toEqual([
    ['archive@example.net', 'ann@example.org'],
    [],
  ]);
});

test('a retry says what came of it, and a stale page retries nothing', async () => {
  const { receive, mail, store, act } = await desk();
  const reply = (await mail((await receive(letter())).mail[0]!)).id;
  expect(await act(`/outbound/${reply}/retry`)).toContain('It was tried again, and failed.');
  await store.of().suppressions.add('ann@example.org');
  expect(await act(`/outbound/${reply}/retry?state=failed`)).toContain('It was tried again, and was suppressed.');
  expect(await act(`/outbound/${reply}/retry?state=failed`)).toContain('It is suppressed by now.');
});

test('retrying a selection leaves a mail that is not due', async () => {
  const { daemon, post, store } = await desk();
  const { id } = await daemon.send({ to: 'bob@example.org', text: 'Later', sendAt: new Date(Date.now() + 86_400_000) });
  const before = await store.mail.get(id);
  await post('/selected/retry', { id });
  expect(await store.mail.get(id)).toEqual(before);
});
