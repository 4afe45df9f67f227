import { pino } from 'pino';
import { expect, test } from 'vitest';
import { gaugesOf } from '../../../src/http/monitoring/gauges.js';
import { readinessOf } from '../../../src/http/monitoring/readiness.js';
import { readStatus, type Status } from '../../../src/http/monitoring/status.js';
import { problemLogger } from '../../../src/http/monitoring/watch.js';
import { defineRoutes } from '../../../src/index.js';
import { startTestDaemon } from '../../support/daemon.js';
import { letter } from '../../support/letters.js';
import { tempDir } from '../../support/temp.js';

type Yard = Awaited<ReturnType<typeof startTestDaemon>>;

const routes = defineRoutes((on) => {
  on.subject('File').handle(({ mailbox }) => mailbox.move('Done'));
  on.subject('Draft').handle(({ reply }) => void reply({ text: 'Hello.', draft: true }));
  on.default().handle(({ reply }) => void reply({ text: 'Hello.', unlessAnswered: true }));
});
const mailbox = () => ({ inbox: { type: 'maildir', path: tempDir() } }) as const;
const textsOf = ({ problems }: Status) => problems.map(({ text, mend }) => `${text} ${mend}`).join('\n');

/** Stores a conditional reply that fell due ten minutes ago. */
async function overdue({ receive, store: { connection } }: Yard, account = 'default') {
  await receive(letter(), { account });
  const key = connection.key(`outbox:${account}:conditional`);
  const [member] = await connection.client.zrange(key, '0', '0');
  await connection.client.zincrby(key, -600_000, member!);
}

test('a draft is no problem, and a wait for a look or a refused move is a warning', async () => {
  const yard = await startTestDaemon({ routes, sources: mailbox() }, { roles: ['handle', 'send'] });
  const { store, settings } = yard;
  const status = () => readStatus(store, settings);
  await store.of('default').sources.noteSync('inbox');
  await yard.receive(letter({ Subject: 'Draft' }));
  expect(await status()).toMatchObject({ ready: true, mail: { draft: 1 }, problems: [{ about: 'daemons' }] });

  await overdue(yard);
  const { id } = await yard.receive(letter({ Subject: 'File' }));
  const report = await status();
  expect(textsOf(report)).toMatch(/1 mail .* has waited 10 min for a look at the source inbox.*--role fetch/);
  expect(textsOf(report)).toContain(`The message ${id} was not flagged or moved`);
  expect(report.queues.outbound).toMatchObject({ due: 0, later: 1, lag: 0, stall: undefined });
  expect(readinessOf(report, ['send'], settings)).toEqual({
    ready: true,
    problems: [],
    warnings: [expect.stringContaining('held or put off'), expect.stringContaining('not flagged or moved')],
  });
  expect(await gaugesOf(report).metrics()).toMatch(/refused_actions 1$/m);
  expect(await gaugesOf(report).metrics()).toMatch(/conditional_wait_seconds 6\d\d/);
  const lines: string[] = [];
  problemLogger(pino({}, { write: (line) => void lines.push(JSON.parse(line).msg) }))(report.problems);
  expect(lines).toEqual(['mail is held up', 'a message was not filed']);

  const old = JSON.stringify({ id, reason: 'No.', at: Date.now() - 25 * 3_600_000 });
  await store.connection.client.hset(store.connection.key('health'), 'refusedAction', old);
  expect(textsOf(await status())).not.toContain(id);
});

test('among many accounts, each kind of wait is told or counted', async () => {
  const ids = Array.from({ length: 16 }, (_, at) => `a${at}`);
  const accounts = Object.fromEntries(ids.map((id) => [id, { address: `${id}@example.com`, paused: id === 'a0' }]));
  const yard = await startTestDaemon({ routes, accounts }, { roles: ['handle'] });
  for (const account of ids) await overdue(yard, account);
  await yard.receive(letter({ Subject: 'File' }), { account: 'a15' });

  const report = await readStatus(yard.store, yard.settings);
  expect(report).toMatchObject({
    ready: true,
    refusedActions: 1,
    queues: { outbound: { due: 0, later: 16, stall: undefined, uncleared: { count: 15 } } },
  });
  expect(textsOf(report)).toMatch(/Account a0: .* paused, with 1 mail waiting/);
  expect(textsOf(report)).toMatch(/Account a\d+: 1 mail .* no daemon checks for that answer.*--role send/);
  expect(textsOf(report)).toMatch(/Mail waits in \d more accounts, to be checked for an answer/);
  expect(textsOf(report)).toMatch(/Account a15: The message \w+ was not flagged or moved/);
});
