// npm run bench -- store [--messages 3000,30000]
// What a store costs as it grows, with its bodies in files: 3,000 and 30,000 messages from IMAP, each with its reply.
// Linux only: the daemon's peak is the kernel's VmHWM.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { tell, until } from '../test/faults/site.js';
import { configFile, createProject, routesFile } from '../test/support/command.js';
import { startDovecot } from '../test/support/dovecot.js';
import { removeDir } from '../test/support/temp.js';
import { message } from './corpus.js';
import { startSink } from './sink.js';

const routes = routesFile(`on.default().handle(({ message, reply }) => {
  reply({ text: message.text.slice(0, 200) });
});`);

const numberIn = (text: string, name: string): number => Number(new RegExp(`^${name}:\\s*(\\d+)`, 'm').exec(text)?.[1]);
const round = (value: number): number => Number(value.toFixed(1));
const diskUse = (path: string): number => Number.parseInt(execFileSync('du', ['-sk', path], { encoding: 'utf8' }), 10);

async function measure(count: number): Promise<object> {
  const dovecot = await startDovecot();
  const answered = new Set<string>();
  const relay = await startSink({ onData: () => void answered.add(String(relay.received.pop()?.to)) });
  const local = { host: '127.0.0.1', tls: 'none', timeout: '10m' };
  const auth = { user: 'bench', pass: dovecot.password };
  const config = {
    bodies: { type: 'files' },
    sources: { inbox: { type: 'imap', ...local, port: dovecot.ports.imap, auth, backlog: 'all' } },
    transport: { type: 'smtp', ...local, port: relay.port },
    retention: { size: '100GB' },
  };
  const project = createProject({ 'config/mailyard.config.ts': configFile(config), 'config/routes.ts': routes });
  const socket = join(project.dir, 'data/redis/redis.sock');
  const redisMemory = async (): Promise<number> => numberIn(await tell(socket, 'INFO', 'memory'), 'used_memory');

  const idle = project.start(['start', '--role', 'handle,send']);
  await idle.logged('started');
  const emptyRedis = await redisMemory();
  await idle.stop();

  let bytes = 0;
  for (let number = 0; number < count; number++) {
    const raw = message(number);
    bytes += raw.length;
    dovecot.deliver('bench', raw);
  }
  const daemon = project.start(['start']);
  await until('every reply', () => answered.size === count, 3_600_000);
  await until('the last records', async () => (await tell(socket, 'ZCARD', '{mailyard}:index:mail:sent')) === count);
  const redis = (await redisMemory()) - emptyRedis;
  const peak = numberIn(readFileSync(`/proc/${daemon.child.pid}/status`, 'utf8'), 'VmHWM');
  await daemon.stop();
  await Promise.all([dovecot.stop(), relay.stop()]);

  const started = performance.now();
  const { stdout, stderr } = await project.run(['status', '--json']);
  const cold = performance.now() - started;
  if (JSON.parse(stdout).messages.handled !== count) throw new Error(`The store is not whole:\n${stdout}${stderr}`);

  const result = {
    messages: count,
    'mail MB': round(bytes / 2 ** 20),
    'bodies on disk MB': round(diskUse(join(project.dir, 'data/bodies')) / 1024),
    'Redis on disk MB': round(diskUse(join(project.dir, 'data/redis')) / 1024),
    'Redis KB each': round(redis / count / 1024),
    'daemon peak MB': Math.round(peak / 1024),
    'cold status s': round(cold / 1000),
  };
  removeDir(project.dir);
  return result;
}

const counts = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [3000, 30_000];
const results = [];
for (const count of counts) results.push(await measure(count));
console.table(results);
