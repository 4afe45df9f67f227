// npm run bench -- commands [--messages 3000,30000]
// The time and the peak memory of `routes --replay` and `erase`, in a store of 3,000 and of 30,000 messages, each with
// its reply and with bodies in files. One message in a hundred is hers. Linux only: the peak is the kernel's VmHWM.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { pino } from 'pino';
import { resolveSettings } from '../dist/daemon/config/resolve.js';
import { startDaemon } from '../dist/daemon/daemon.js';
import { defineRoutes } from '../dist/routing/routes.js';
import { accept } from '../dist/sources/accept.js';
import { Store } from '../dist/store/store.js';
import { configFile, createProject, jsonLines, routesFile } from '../test/support/command.js';
import { letter } from '../test/support/letters.js';
import { removeDir } from '../test/support/temp.js';
import { message } from './corpus.js';

const config = { bodies: { type: 'files' }, transport: { type: 'preview' }, retention: { size: '100GB' } } as const;
const routes = defineRoutes((on) =>
  on.default().handle(({ message, reply }) => reply({ text: message.text.slice(0, 200) })),
);

/** Her letters differ in their words, or the guard against loops would hold them. */
const rawOf = (number: number): Buffer =>
  Buffer.from(
    number % 100 === 0 ? letter({ From: `her+${number}@example.org` }, `Where is order ${number}?`) : message(number),
  );

async function fill(dataDir: string, count: number): Promise<void> {
  const settings = resolveSettings({ address: 'postoffice@example.com', dataDir, routes, ...config });
  const log = pino({ level: 'silent' });
  const daemon = await startDaemon(settings, { log });
  const store = await Store.open(settings);
  for (let done = 0; done < count; done += 200) {
    const batch = Array.from({ length: Math.min(200, count - done) }, (_, index) => ({ raw: rawOf(done + index) }));
    await accept(store, 'inbox', batch, log);
    while (!(await store.isDrained(Date.now()))) await pause(20);
  }
  await daemon.stop();
  await store.close();
}

function peakOf(pid?: number): number {
  try {
    return Number(/^VmHWM:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0);
  } catch {
    return 0;
  }
}

async function measure(count: number): Promise<object[]> {
  const project = createProject({
    'config/mailyard.config.ts': configFile(config),
    'config/routes.ts': routesFile(
      "on.from('her+%number%@example.org').handle(() => {}); on.default().handle(() => {});",
    ),
  });
  await fill(join(project.dir, 'data'), count);
  const results: object[] = [];
  for (const command of ['routes --replay', 'erase her@example.org --dry-run', 'erase her@example.org']) {
    const started = performance.now();
    const { child, ended } = project.start([...command.split(' '), '--json']);
    let peak = 0;
    const watching = setInterval(() => {
      peak = Math.max(peak, peakOf(child.pid));
    }, 20);
    const { code, stdout, stderr } = await ended;
    clearInterval(watching);
    if (code !== 0) throw new Error(stderr);
    results.push({
      messages: count,
      command,
      'records found': (jsonLines(stdout)[0]?.records ?? jsonLines(stdout)).length,
      seconds: Number(((performance.now() - started) / 1000).toFixed(1)),
      'peak MB': Math.round(peak / 1024),
    });
  }
  removeDir(project.dir);
  return results;
}

const counts = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [3000, 30_000];
const results = [];
for (const count of counts) results.push(...(await measure(count)));
console.table(results);
