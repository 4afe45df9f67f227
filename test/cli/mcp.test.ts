import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import { expect, onTestFinished, test } from 'vitest';
import { connectMcp, overHttp, withFiles } from '../http/mcp/client.js';
import { commandFile, configFile, createProject, routesFile } from '../support/command.js';
import { startTestDaemon } from '../support/daemon.js';
import { letter } from '../support/letters.js';
import { freePort } from '../support/ports.js';
import { tempDir } from '../support/temp.js';

test('the official client reads and drafts over stdio, from any folder, whatever the config prints', async () => {
  const yard = await startTestDaemon();
  const { id } = await yard.receive(withFiles({}, 'My kettle broke.', ['text/plain', 'Receipt 17']));
  await yard.receive(letter({ From: 'bo@example.org' }, 'My kettle works.'));
  const config = configFile({ dataDir: yard.settings.dataDir, transport: { type: 'preview' } });
  const project = createProject({
    'config/mailyard.config.ts': `${config}console.log('Loading');`,
    'config/routes.ts': routesFile(''),
  });
  const args = [commandFile, 'mcp', '--config', join(project.dir, 'config/mailyard.config.ts'), '--conversation', id];
  const { names, text } = await connectMcp(
    new StdioClientTransport({ command: process.execPath, args, cwd: tempDir(), stderr: 'ignore' }),
  );

  expect(await names()).toEqual(['search_mail', 'read_conversation', 'read_attachment', 'reply', 'send']);
  expect((await text('search_mail', { words: 'kettle' })).match(/^id \w+/gm)).toEqual([`id ${id}`]);
  expect(await text('read_attachment', { id, index: 0 })).toContain('Receipt 17');
  const [, draft] = /^Draft (\w+)/.exec(await text('reply', { id, text: 'Sorry.' })) ?? [];
  expect(await text('read_conversation')).toContain(`Your draft ${draft}`);
  expect(JSON.stringify((await yard.store.mail.get(draft!))?.history)).toContain('by mailyard mcp');

  const input = '{"jsonrpc":"2.0","id":1,"method":"ping"}\n';
  const ended = await project.run(['mcp'], { input });
  expect(ended).toMatchObject({ code: 0, stdout: expect.stringMatching(/^(?:\{.*\}\n)*$/), stderr: 'Loading\n' });
  expect(await project.run(['mcp', '--conversation', 'none'])).toMatchObject({ code: 65, stdout: '' });
});

test('a daemon loads the SDK only for the first request that it admits', async () => {
  const [port, token] = [await freePort(), 'a-token-for-tests'];
  const project = createProject({
    'config/mailyard.config.ts': configFile({ http: { port, token }, transport: { type: 'preview' } }),
    'config/routes.ts': routesFile(''),
    'watch.mjs': "import { register } from 'node:module'; register('./hooks.mjs', import.meta.url);",
    'hooks.mjs': `import { writeSync } from 'node:fs';
      export function resolve(name, context, next) {
        if (name.startsWith('@modelcontextprotocol')) writeSync(2, 'SDK');
        return next(name, context);
      }`,
  });
  const env = { NODE_OPTIONS: `--import=${pathToFileURL(join(project.dir, 'watch.mjs'))}` };
  const daemon = project.start(['start'], { env });
  onTestFinished(async () => void (await daemon.stop()));
  await daemon.logged('started');
  const url = `http://127.0.0.1:${port}`;

  expect((await fetch(`${url}/mcp`, { method: 'POST' })).status).toBe(401);
  expect(daemon.output.stderr).not.toContain('SDK');
  await connectMcp(overHttp(url, token));
  await expect.poll(() => daemon.output.stderr, { timeout: 10_000 }).toContain('SDK');
});
