import { expect, test } from 'vitest';
import { configFile, createProject, jsonLines, routesFile } from '../support/command.js';
import { letter } from '../support/letters.js';

test('a replay lists what other routes would take, by the stored envelopes, and changes nothing', async () => {
  const handle = "handle(() => { throw new Error('A handler ran.'); })";
  const { run, write } = createProject({
    'config/mailyard.config.ts': configFile({ transport: { type: 'preview' }, handlers: { attempts: 1 } }),
    'config/routes.ts': routesFile(`
      const isLate = ({ subject }) => subject.nope.nope;
      on.to('sales@').handle(() => {}); on.to('billing@').handle(() => {}); on.to('late@').when(isLate).handle(() => {});`),
  });
  const both = letter({ To: 'sales@example.com, billing@example.com', Subject: 'Both' });
  const receive = async (to: string, input: string) => (await run(['receive', '--to', to], { input })).stdout.trim();
  await receive('sales@example.com', both);
  await receive('billing@example.com', both);
  const refund = await receive('sales@example.com', letter({ Subject: 'A refund \x1b[2J' }, 'Please'));
  const job = await receive('jobs@example.com', letter({ Subject: 'A job' }, 'Hire me'));
  const late = await receive('late@example.com', letter({ Subject: 'Late' }, 'Where is it?'));
  await run(['start', '--once']);
  await receive('jobs@example.com', letter({ Subject: 'Still waiting' }, 'Later'));
  const stored = async () => (await run(['messages', 'list', '--json'])).stdout;
  const before = await stored();

  const routes = ['subject("refund")', 'to("sales@")', 'to("billing@")', 'to("jobs@")'];
  write('next.ts', routesFile(routes.map((route) => `on.${route}.${handle};`).join('')));
  write('broken.ts', routesFile(`on.default().when(({ text }) => { throw new Error('Nope\\n' + text); }).${handle};`));
  const replay = (...flags: string[]) => run(['routes', '--replay', ...flags]);
  expect(await replay()).toMatchObject({
    code: 65,
    stdout: expect.stringMatching(/^.*Late\n {2}was {2}\(failed\) .*nope.*\n {2}now {2}\(not known\) .*nope.*\n$/),
    stderr: expect.stringMatching(/^0 of 5 .* For 1 .* 1 never .*\n$/),
  });
  const next = await replay('--routes', 'next.ts', '--json');
  expect(next.code).toBe(0);
  expect(jsonLines(next.stdout)).toMatchObject([
    { id: late, state: 'failed', was: [], now: [] },
    { id: job, was: [], now: ['to jobs@'] },
    { id: refund, was: ['to sales@'], now: ['subject refund'] },
  ]);
  const broken = await replay('--routes', 'broken.ts');
  expect(broken).toMatchObject({ code: 65, stderr: expect.stringContaining('Name each function') });
  expect(broken.stdout).toContain('  was  to sales@\n  now  (not known) Nope Please');
  expect(broken.stdout).not.toContain('\x1b');
  expect((await replay('--routes', 'next.ts', '--since', '2999-01-01')).stderr).toMatch(/^0 of 0/);
  expect(await replay('next.ts')).toMatchObject({ code: 64, stderr: expect.stringContaining('--routes next.ts') });
  expect(await stored()).toBe(before);
});
