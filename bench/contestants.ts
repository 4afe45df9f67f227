import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { atExit } from '../test/support/cleanup.js';
import { configFile, createProject, packageRoot, routesFile } from '../test/support/command.js';
import { startRedis } from '../test/support/redis.js';
import { removeDir } from '../test/support/temp.js';

export interface Course {
  users: string[];
  pass: string;
  imap: number;
  smtp: number;
}

export interface Usage {
  /** Milliseconds. */
  cpu: number;
  redisCpu: number;
  /** Bytes. */
  memory: number;
  peakMemory: number;
  redisMemory: number;
}

export interface Runner {
  /** By `performance.now()`, just before the process was started. */
  startedAt: number;
  usage(): Promise<Usage>;
  stop(signal?: NodeJS.Signals): Promise<void>;
}

export type Contestant = (course: Course) => Promise<Runner>;

/** Linux counts CPU time in hundredths of a second. */
function cpuOf(pid: number): number {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1]!.split(' ');
  return (Number(fields[11]) + Number(fields[12])) * 10;
}

const numberIn = (text: string, name: string): number => Number(new RegExp(`^${name}:\\s*(\\d+)`, 'm').exec(text)?.[1]);

/** Starts a Node program in `dir`, with its log going to a file there. */
export function run(args: string[], dir: string, redis: string, afterwards?: () => Promise<void>): Runner {
  const startedAt = performance.now();
  const child = spawn(process.execPath, args, {
    cwd: dir,
    stdio: ['ignore', openSync(join(dir, 'log'), 'w'), 'inherit'],
  });
  atExit(() => child.kill('SIGKILL'));
  const ended = once(child, 'exit');
  return {
    startedAt,
    async usage() {
      const status = readFileSync(`/proc/${child.pid}/status`, 'utf8');
      const cpu = cpuOf(child.pid!);
      const client = new Redis(redis);
      const info = await client.info().finally(() => client.disconnect());
      const [memory, peakMemory] = [numberIn(status, 'VmRSS') * 1024, numberIn(status, 'VmHWM') * 1024];
      return {
        cpu,
        memory,
        peakMemory,
        redisCpu: cpuOf(numberIn(info, 'process_id')),
        redisMemory: numberIn(info, 'used_memory'),
      };
    },
    async stop(signal = 'SIGTERM') {
      child.kill(signal);
      await ended;
      await afterwards?.();
      removeDir(dir);
    },
  };
}

const routes = routesFile(`on.to('f-%from%-t-%to%-m-%msg%@').handle(({ params, message, reply }) => {
  reply({ text: [params.from, params.to, params.msg].join('/') + ' ' + message.text.slice(0, 200) });
});`);

/** The real command, so it also starts its own Redis. `build` is the folder of a built checkout; by default this one. */
export const mailyard =
  (settings: object = {}, build = packageRoot): Contestant =>
  async ({ users, pass, imap, smtp }) => {
    const server = { host: '127.0.0.1', tls: 'none' };
    const sources = users.map((user) => [
      user,
      { type: 'imap', ...server, port: imap, auth: { user, pass }, backlog: 'all' },
    ]);
    const config = configFile({
      sources: Object.fromEntries(sources),
      transport: { type: 'smtp', ...server, port: smtp },
      ...settings,
    });
    const { dir } = createProject({ 'config/mailyard.config.ts': config, 'config/routes.ts': routes });
    return run([join(build, 'dist/cli/main.js'), 'start'], dir, join(dir, 'data/redis/redis.sock'));
  };

export const baseline: Contestant = async (course) => {
  const redis = await startRedis({ args: ['--appendfsync', 'always'] });
  const args = [join(packageRoot, 'bench/baseline.mjs'), JSON.stringify({ ...course, redis: redis.url })];
  return run(args, createProject().dir, redis.url, () => redis.kill().then(() => removeDir(redis.dir)));
};
