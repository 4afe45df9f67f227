import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { configuredAccounts } from '../../src/accounts/configured.js';
import { resolveSettings } from '../../src/daemon/config/resolve.js';
import type { Config } from '../../src/daemon/config/schema.js';
import type { DaemonOptions } from '../../src/daemon/daemon.js';
import { openMailboxes } from '../../src/sources/mailboxes.js';
import { Provenance } from '../../src/store/provenance/index.js';
import { relayAt, startTestDaemon } from '../support/daemon.js';
import { startDovecot, type TestDovecot } from '../support/dovecot.js';
import { letter } from '../support/letters.js';
import { startSmtp } from '../support/smtp.js';
import { tempDir } from '../support/temp.js';
import { filing, recordOf, refusedAction, timelineOf, waitingActions } from './filing.js';
import { account, numbers } from './harness.js';
import type { Meddling } from './meddler.js';

let dovecot: TestDovecot;
beforeAll(async () => {
  dovecot = await startDovecot();
});
afterAll(() => dovecot.stop());

const patience = { timeout: 20_000 };
const poll = <Value>(read: () => Value) => expect.poll(read, patience);

/** A new mailbox. It is polled so rarely that only a nudge can explain what happens in it. */
function setUp(type: 'imap' | 'pop3' = 'imap') {
  const box = account(dovecot, type);
  const auth = { user: box.user, pass: dovecot.password };
  const source = (keys: object = {}): any => ({
    ...{ type, host: '127.0.0.1', port: dovecot.ports[type], tls: 'none', auth, pollInterval: '1h' },
    ...keys,
  });
  const dataDir = tempDir();
  const start = (keys: object = {}, config: Partial<Config> = {}, options?: Partial<DaemonOptions>) =>
    startTestDaemon({ dataDir, sources: { inbox: source(keys) }, routes: filing, ...config }, options);
  async function runOnce(keys: object = {}, config: Partial<Config> = {}, options?: Partial<DaemonOptions>) {
    const run = await start(keys, config, { once: true, ...options });
    const errors = await run.daemon.drained();
    await run.daemon.stop();
    return { ...run, errors };
  }
  return { ...box, source, start, runOnce, holds: (folder?: string) => box.contents(folder).catch(() => []) };
}

const asking = (subject: string, wish: string, headers = {}) => letter({ Subject: subject, ...headers }, wish);

const without = (...names: string[]): Meddling => ({
  response: (text) => names.reduce((rest, name) => rest.replaceAll(` ${name}`, ''), text),
});

describe('flags and moves', () => {
  test.each([
    ['seen', ['\\Seen'], 'INBOX'],
    ['keep', [], 'INBOX'],
    [{ move: 'Done' }, [], 'Done'],
    ['delete', [], undefined],
  ])('a single run applies them beside after: %j', async (after, marks, home) => {
    const { deliver, holds, runOnce } = setUp();
    deliver(asking('paid', 'flag Paid; flag \\Flagged; move Invoices/2026; reply'));
    deliver(asking('noted', 'flag Noted'));
    const { errors, store } = await runOnce({ after });

    expect(errors).toEqual([]);
    expect(await holds('Invoices.2026')).toEqual([['paid Paid \\Answered \\Flagged', ...marks].join(' ')]);
    expect(await holds(home)).toEqual(home ? [['noted Noted', ...marks].join(' ')] : []);
    expect(await timelineOf(store, 'paid')).toEqual(['flagged Paid, \\Flagged', 'moved to Invoices/2026']);
    expect(await timelineOf(store, 'noted')).toEqual([home ? 'flagged Noted' : expect.stringContaining('deleted')]);
    expect(await waitingActions(store)).toBe(0);
  });

  test('a nudge from another daemon wakes the mailbox, and a later action follows the message', async () => {
    const { deliver, holds, start } = setUp();
    deliver(asking('one', 'move First; remind'));
    const { store } = await start({ after: 'keep' }, {}, { roles: ['handle', 'send'] });
    await start({ after: 'keep' }, {}, { roles: ['fetch'] });
    await poll(() => holds('First')).toEqual(['one \\Answered']);

    await store.messages.file(await recordOf(store, 'one'), { flag: ['Late'], move: 'Second' });
    await poll(() => holds('Second')).toEqual(['one Late \\Answered']);
    deliver(asking('two', 'flag Fresh'));
    await poll(() => holds()).toEqual(['two Fresh']);
  });

  test('a daemon that is alone files at once what the application asks for', async () => {
    const { deliver, holds, start } = setUp();
    deliver(asking('one', 'Hello'));
    const { daemon, store } = await start();
    await poll(() => store.messages.count('handled')).toBe(1);
    await daemon.file((await recordOf(store, 'one')).id, { move: 'Filed' });
    await poll(() => holds('Filed')).toEqual(['one \\Seen']);
  });

  test('after a renumbering they find their own message, or none', async () => {
    const { user, deliver, holds, runOnce } = setUp();
    const undated = { 'Message-ID': undefined };
    for (const subject of ['gone', 'first', 'second']) deliver(asking(subject, `flag was-${subject}`));
    deliver(asking('alert', 'flag alone', undated));
    await runOnce({}, {}, { roles: ['fetch'] });
    await dovecot.withClient(user, (client) => client.messageDelete('1', { uid: true }));
    dovecot.renumber(user);
    await runOnce({}, {}, { roles: ['handle'] });
    const { store } = await runOnce();

    expect(await holds()).toEqual(['first \\Seen was-first', 'second \\Seen was-second', 'alert \\Seen alone']);
    expect(await timelineOf(store, 'gone')).toEqual([
      expect.stringMatching(/^not filed It is no longer in its folder/),
    ]);
    expect(await refusedAction(store)).toBeUndefined();
  });

  test.each([
    ['MOVE', /^\w+ OK.* Move completed/m, 'seen', [], []],
    ['COPY', /^\w+ OK.* Copy completed/m, 'seen', ['MOVE'], []],
    ['COPY without UIDPLUS', /^\w+ OK.* Copy completed/m, 'seen', ['MOVE', 'UIDPLUS'], ['one \\Deleted \\Seen']],
    ['APPEND', /^\w+ OK.* Append completed/m, 'delete', [], []],
  ])('a move is made once when the answer to %s is lost', async (_name, answer, after, lacking, left) => {
    const { deliver, holds, runOnce, meddler } = setUp();
    let isLost = false;
    const { port } = await meddler({
      response(text) {
        if (isLost || !answer.test(text)) return without(...lacking).response!(text);
        isLost = true;
        return '';
      },
    });
    deliver(asking('one', 'move Filed'));
    expect((await runOnce({ after, port, timeout: '500ms' })).errors).toHaveLength(1);
    const { store, errors } = await runOnce({ after, port });

    expect([errors, await holds('Filed'), await holds()]).toEqual([[], [expect.stringMatching(/^one/)], left]);
    expect(await timelineOf(store, 'one')).toEqual(['moved to Filed']);
  });

  test('a refusal is reported once, holds up nothing, and ends when the server gives in', async () => {
    const { deliver, holds, start, meddler } = setUp();
    let isFull = true;
    const { port } = await meddler({
      answer: (line) => (isFull && /UID MOVE .*Full/.test(line) ? 'TAG NO [OVERQUOTA] No room' : undefined),
    });
    deliver(asking('odd', 'flag two words; move Other'));
    const { store, logs } = await start({ port, after: 'keep' });
    await poll(() => timelineOf(store, 'odd')).toEqual(['moved to Other', expect.stringContaining('IMAP keyword')]);

    deliver(asking('stuck', 'flag Tried; move Full'));
    await poll(async () => (await refusedAction(store))?.reason).toContain('No room');
    isFull = false;
    await poll(() => holds('Full')).toEqual(['stuck Tried']);
    await poll(() => refusedAction(store)).toBeUndefined();
    const timeline = await timelineOf(store, 'stuck');
    expect(timeline).toEqual(['flagged Tried', expect.stringContaining('No room'), 'moved to Full']);
    expect(logs.filter(({ msg }) => msg.includes('not flagged or moved'))).toHaveLength(2);
  });

  test('a move waits while the store may be a trial copy', async () => {
    const { deliver, holds, runOnce } = setUp();
    const isSettled = vi.spyOn(Provenance.prototype, 'isSettled').mockResolvedValue(false);
    onTestFinished(() => isSettled.mockRestore());
    deliver(asking('one', 'flag Paid; move Filed'));
    const { store } = await runOnce({ after: 'keep' });
    expect([await holds(), await waitingActions(store), await refusedAction(store)]).toEqual([
      ['one Paid'],
      1,
      undefined,
    ]);
  });

  test('many replies are marked with one command, and leave no note', async () => {
    const { deliver, holds, runOnce, meddler } = setUp();
    const { port, commands } = await meddler({});
    for (const number of numbers(60)) deliver(asking(number, 'reply', { From: `ann${number}@example.org` }));
    const { store } = await runOnce({ port });
    expect((await holds()).filter((line) => line.includes('\\Answered'))).toHaveLength(60);
    expect(commands.filter((line) => line.includes('\\Answered'))).toHaveLength(1);
    expect(await timelineOf(store, '1')).toEqual([]);

    commands.length = 0;
    await runOnce({ port });
    expect(commands.filter((line) => / (LOGIN|AUTHENTICATE) /.test(line))).toHaveLength(1);
  });

  test('a read-only folder is not tried for every reply, and that is no problem', async () => {
    const { deliver, start, meddler } = setUp();
    const { port, commands } = await meddler({ command: (line) => line.replace(/^(\w+) SELECT/, '$1 EXAMINE') });
    const { store } = await start({ port, after: 'keep' });
    for (const [index, subject] of ['one', 'two'].entries()) {
      deliver(asking(subject, 'reply'));
      await poll(() => store.mail.count('sent')).toBe(index + 1);
      await poll(() => waitingActions(store)).toBe(0);
    }
    expect(commands.filter((line) => / SELECT /.test(line))).toHaveLength(1);
    expect([await refusedAction(store), await timelineOf(store, 'one')]).toEqual([undefined, []]);
  });

  test('on Gmail a name is a label, and nothing is changed under `mailyard dev`', async () => {
    const { deliver, holds, runOnce, meddler } = setUp();
    const { port, commands } = await meddler({
      response: (text) => text.replaceAll(' UIDPLUS', ' UIDPLUS X-GM-EXT-1'),
      command: (line) => line.replace(/ ?X-GM-(MSGID|THRID|LABELS)/g, '').replace('( ', '('),
      answer: (line) => (line.includes('+X-GM-LABELS') ? 'TAG OK Done' : undefined),
    });
    deliver(asking('tried', 'flag $Paid; move Filed'));
    const { store } = await runOnce({ after: 'keep' }, {}, { development: true });
    expect(await timelineOf(store, 'tried')).toEqual([expect.stringContaining('mailyard dev')]);

    deliver(asking('real', 'flag $Paid; flag To do'));
    await runOnce({ after: 'keep', port });
    expect(await holds()).toEqual(['tried', 'real $Paid']);
    expect(commands).toContainEqual(expect.stringContaining('+X-GM-LABELS ("To do")'));
  });
});

describe('looks', () => {
  const question = (id: string) =>
    asking(id, 'remind', { 'Message-ID': `<${id}@example.org>`, From: `${id}@example.org` });
  const answer = (id: string) =>
    asking(`Re: ${id}`, 'Never mind.', { 'In-Reply-To': `<${id}@example.org>`, From: `${id}@example.org` });

  test('mail waits while the mailbox is away, and then leaves or is withdrawn', async () => {
    const { deliver, start, runOnce, meddler } = setUp();
    let isAway = true;
    const { port } = await meddler({ answer: (_line, client) => (isAway ? client.destroy() && '' : undefined) });
    for (const id of ['ann', 'bob']) deliver(question(id));
    await runOnce({}, {}, { roles: ['fetch'] });
    deliver(answer('bob'));
    const { store } = await start({ port });
    const mails = async () =>
      (await store.mail.list()).records.map(({ to, state, reason }) => `${to} ${state} ${reason ?? ''}`.trim()).sort();

    const waiting = expect.stringContaining("queued It waits until the source 'inbox'");
    await poll(mails).toEqual([waiting, waiting]);
    isAway = false;
    await poll(mails).toEqual(['ann@example.org sent', expect.stringMatching(/^bob@example.org cancelled/)]);
  });

  test('an answer that has not been downloaded yet holds mail up, and one that is too large does not', async () => {
    const { deliver, start, meddler } = setUp();
    let refusals = 0;
    const { port } = await meddler({
      answer: (line) => (/UID FETCH (1:)?2\b.*BODY.PEEK\[\]/.test(line) && refusals++ < 3 ? 'TAG NO Oops' : undefined),
    });
    deliver(question('ann'));
    deliver(answer('ann'));
    deliver(letter({}, 'x'.repeat(200_000)));
    deliver(question('bob'));
    const { store } = await start({ port }, { limits: { size: '100KB' } });
    await poll(() => store.mail.counts()).toMatchObject({ sent: 1, cancelled: 1, queued: 0 });
  });

  test('a single run looks again for the mail that it has caused, also over POP3 and in a Maildir', async () => {
    const { deliver, source, runOnce } = setUp('pop3');
    deliver(question('ann'));
    const sources = { inbox: source(), local: { type: 'maildir', path: tempDir() } as const };
    const { store, errors } = await runOnce({}, { sources });
    expect([errors, await store.mail.count('sent')]).toEqual([[], 1]);
  });

  test('a nudge makes POP3 and a Maildir look', async () => {
    const { source, start } = setUp('pop3');
    const path = tempDir();
    const { store } = await start(
      {},
      { sources: { inbox: source(), local: { type: 'maildir', path, pollInterval: '1h' } } },
    );
    await vi.waitUntil(async () => (await store.of().sources.health('local')).syncedAt, patience);
    writeFileSync(join(path, 'new', '1.test'), question('ann'));
    await poll(() => store.mail.count('sent')).toBe(1);
  });
});

describe('watchSent', () => {
  const watchSent = { source: 'inbox' };
  const byHand = (headers: object) => letter({ From: 'postoffice@example.com', To: 'ann@example.org', ...headers });

  test("a colleague's first answer makes the folder and withdraws a draft, and our own mail is not stored", async () => {
    const { deliver, start, holds } = setUp();
    const relay = await startSmtp();
    onTestFinished(relay.stop);
    const config = { watchSent, saveSent: watchSent, transport: relayAt(relay) };
    deliver(asking('Help', 'draft', { 'Message-ID': '<help@example.org>' }));
    const { daemon, store } = await start({ pollInterval: '100ms' }, config);
    await poll(() => store.mail.count('draft')).toBe(1);
    await poll(() => daemon.accounts.get('default')).toMatchObject({ state: 'working', watchSent });
    expect(Object.keys((await daemon.accounts.get('default'))!.sources)).toEqual(['inbox']);

    deliver(byHand({ Subject: 'Re: Help', 'In-Reply-To': '<help@example.org>' }), { folder: 'Sent', seen: true });
    await poll(() => store.mail.count('cancelled')).toBe(1);
    await poll(() => recordOf(store, 'Re: Help')).toMatchObject({ sentByHand: true, state: 'handled' });

    await daemon.send({ to: 'ann@example.org', subject: 'Ours', text: 'Hello' });
    await poll(() => holds('Sent')).toHaveLength(2);
    const ours = String(relay.received[0]!.raw);
    const id = /^Message-ID: (.*)/im.exec(ours)![1]!;
    deliver(ours.replace(id, '<replaced@provider.example>'), { folder: 'Sent' });
    deliver(byHand({ Subject: 'Ours', 'Message-ID': id }), { folder: 'Sent' });
    deliver(byHand({ Subject: 'Re: Ours', 'In-Reply-To': id, References: id }), { folder: 'Sent' });
    await poll(() => recordOf(store, 'Re: Ours')).toMatchObject({ sentByHand: true });
    expect((await store.messages.list()).records).toHaveLength(3);
  });

  test('old mail is left out without a warning, and a note to oneself is handled on both sides', async () => {
    const { deliver, runOnce } = setUp();
    deliver(byHand({ Subject: 'Old' }), { folder: 'Sent' });
    await runOnce({}, { watchSent });
    const note = letter({ Subject: 'Note' });
    for (const folder of ['Sent', 'INBOX']) deliver(note, { folder });
    const { store } = await runOnce({}, { watchSent });
    const { records } = await store.messages.list();
    expect(records.map(({ subject, state }) => `${subject} ${state}`)).toEqual(['Note handled', 'Note handled']);
    expect((await store.of().sources.health('sent folder')).warning).toBeUndefined();
  });

  test('a mistyped folder is an error, and mail waits until the right one has been read', async () => {
    const { deliver, start, runOnce } = setUp();
    deliver(byHand({ Subject: 'Other' }), { folder: 'Sent', seen: true });
    deliver(asking('Help', 'remind', { 'Message-ID': '<help@example.org>' }));
    const { daemon, store, settings } = await start({}, { watchSent: { ...watchSent, folder: 'Snet' } });
    const mailboxes = await openMailboxes(configuredAccounts(settings)[0]!, store.of().refreshTokens);
    await expect(mailboxes.get('sent folder')!.check()).rejects.toThrow(/no folder Snet.*watchSent.folder.*Sent/);
    await poll(() => daemon.accounts.get('default')).toMatchObject({ problem: expect.stringContaining('Snet') });
    await poll(async () => (await store.mail.list()).records).toMatchObject([
      { state: 'queued', reason: expect.stringContaining("'sent folder'") },
    ]);
    await daemon.stop();

    deliver(byHand({ Subject: 'Re: Help', 'In-Reply-To': '<help@example.org>' }), { folder: 'Sent', seen: true });
    const mended = await runOnce({}, { watchSent: { ...watchSent, folder: 'Sent' } });
    expect((await mended.store.mail.list()).records).toMatchObject([{ state: 'cancelled' }]);
  });

  test("a paused account's folder is not read", async () => {
    const { source, deliver, runOnce } = setUp();
    const account = { address: 'desk@example.com', sources: { inbox: source() }, watchSent };
    const stored = async (paused: boolean) => {
      const { store } = await runOnce({}, { sources: {}, accounts: { desk: { ...account, paused } } });
      return (await store.messages.list()).records.length;
    };
    await stored(false);
    deliver(byHand({ Subject: 'New' }), { folder: 'Sent', seen: true });
    expect([await stored(true), await stored(false)]).toEqual([0, 1]);
  });

  test('a setting that cannot work names its key', async () => {
    const { source, deliver, runOnce } = setUp();
    const resolve = (sources: object) => () => resolveSettings({ address: 'a@example.com', sources, watchSent });
    expect(resolve({ inbux: source() })).toThrow("watchSent.source: there is no source 'inbox'");
    expect(resolve({ inbox: source({ type: 'pop3' }) })).toThrow("'inbox' is a pop3 source");
    expect(resolve({ inbox: source(), sent: source({ folder: '\\Sent' }) })).toThrow('a source reads \\Sent already');

    deliver(letter(), { folder: 'Sent', seen: true });
    const { errors } = await runOnce({}, { watchSent, sources: { inbox: source(), sent: source({ folder: 'Sent' }) } });
    expect(errors.map(String)).toEqual([expect.stringContaining('watchSent: a source reads Sent already')]);
  });
});
