import { expect, test } from 'vitest';
import { configFile, createProject } from '../support/command.js';
import { startTestDaemon } from '../support/daemon.js';

test('a draft is listed, read, approved at the version that was shown, or cancelled', async () => {
  const yard = await startTestDaemon();
  const config = configFile({ dataDir: yard.settings.dataDir, routes: undefined, transport: { type: 'preview' } });
  const { run } = createProject({ 'config/mailyard.config.ts': config });
  const id = (await run(['send', '--draft', '--to=ann@example.org', '--subject=Hi', '--text=First'])).stdout.trim();
  await yard.daemon.edit(id, { version: 1, text: 'Second' });
  const other = await yard.daemon.send({ to: 'bob@example.org', subject: 'Hi', text: 'Hello', draft: true });

  const [listed, shown, stale, cancelled] = await Promise.all([
    run(['messages', 'list', '--outbound', '--state', 'draft']),
    run(['messages', 'show', id]),
    run(['messages', 'approve', id]),
    run(['messages', 'cancel', other.id]),
  ]);
  expect(listed.stdout).toMatch(/draft +ann@example.org +Hi +version 2 waits for approval/);
  expect(shown.stdout).toMatch(/^Version +2$.*^ {4}Second$.*approve \w+ --version 2$/ms);
  expect(stale).toMatchObject({ code: 65, stderr: expect.stringContaining('the draft is at version 2') });
  expect(cancelled.code).toBe(0);
  expect((await yard.mail(other.id)).reason).toBe('It was cancelled on the command line.');

  expect((await run(['messages', 'approve', id, '--version', '2'])).stdout).toBe(`Approved ${id}.\n`);
  const { state, history } = await yard.mail(id);
  expect([state, ...history.map(({ detail }) => detail)]).toEqual(
    expect.arrayContaining(['sent', 'version 2, on the command line']),
  );
});
