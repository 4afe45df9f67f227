import { spawn, spawnSync } from 'node:child_process';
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
  /** The URL to which each message is posted, where the job is to hand mail over and not to answer it. */
  application?: string;
}

export interface Usage {
  /** Milliseconds. */
  cpu: number;
  redisCpu: number;
  /** Bytes. */
  memory: number;
  peakMemory: number;
  redisMemory: number;
  /** Bytes that the process and its Redis hold together. The peak is the sum of their peaks. */
  totalMemory: number;
  totalPeakMemory: number;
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

async function usageOf(pid: number, redis?: string): Promise<Usage> {
  const bytes = (name: string, of: number): number => numberIn(readFileSync(`/proc/${of}/status`, 'utf8'), name) * 1024;
  const own = { cpu: cpuOf(pid), memory: bytes('VmRSS', pid), peakMemory: bytes('VmHWM', pid) };
  if (!redis) return { ...own, redisCpu: 0, redisMemory: 0, totalMemory: own.memory, totalPeakMemory: own.peakMemory };
  const client = new Redis(redis);
  const info = await client.info().finally(() => client.disconnect());
  const redisPid = numberIn(info, 'process_id');
  return {
    ...own,
    redisCpu: cpuOf(redisPid),
    redisMemory: numberIn(info, 'used_memory'),
    totalMemory: own.memory + bytes('VmRSS', redisPid),
    totalPeakMemory: own.peakMemory + bytes('VmHWM', redisPid),
  };
}

/** Starts a Node program in `dir`, with its log going to a file there. */
export const run = (args: string[], dir: string, redis: string, afterwards?: () => Promise<void>): Runner =>
  runProgram(process.execPath, args, dir, redis, afterwards);

function runProgram(
  program: string,
  args: string[],
  dir: string,
  redis?: string,
  afterwards?: () => Promise<void>,
): Runner {
  const startedAt = performance.now();
  const child = spawn(program, args, {
    cwd: dir,
    stdio: ['ignore', openSync(join(dir, 'log'), 'w'), 'inherit'],
  });
  atExit(() => child.kill('SIGKILL'));
  const ended = once(child, 'exit');
  return {
    startedAt,
    usage: () => usageOf(child.pid!, redis),
    async stop(signal = 'SIGTERM') {
      child.kill(signal);
      await ended;
      await afterwards?.();
      removeDir(dir);
    },
  };
}

const answering = routesFile(`on.to('f-%from%-t-%to%-m-%msg%@').handle(({ params, message, reply }) => {
  reply({ text: [params.from, params.to, params.msg].join('/') + ' ' + message.text.slice(0, 200) });
});`);

const posting = (url: string): string =>
  `import { webhook } from 'mailyard';\n${routesFile(`on.default().handle(webhook('${url}'));`)}`;

/** The real command, so it also starts its own Redis. `build` is the folder of a built checkout; by default this one. */
export const mailyard =
  (settings: object = {}, build = packageRoot): Contestant =>
  async ({ users, pass, imap, smtp, application }) => {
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
    const routes = application ? posting(application) : answering;
    const { dir } = createProject({ 'config/mailyard.config.ts': config, 'config/routes.ts': routes });
    return run([join(build, 'dist/cli/main.js'), 'start'], dir, join(dir, 'data/redis/redis.sock'));
  };

export const baseline: Contestant = async (course) => {
  const redis = await startRedis({ args: ['--appendfsync', 'always'] });
  const args = [join(packageRoot, 'bench/baseline.mjs'), JSON.stringify({ ...course, redis: redis.url })];
  return run(args, createProject().dir, redis.url, () => redis.kill().then(() => removeDir(redis.dir)));
};

/** The version of mail_room. Throws unless it is installed, with the library through which it posts. */
export function mailRoomVersion(): string {
  const { status, stdout } = spawnSync('ruby', ['-rmail_room', '-rfaraday', '-e', 'print MailRoom::VERSION']);
  if (status !== 0)
    throw new Error(
      'This benchmark needs mail_room and Faraday. Run: sudo apt-get install ruby-mail-room ruby-faraday',
    );
  return String(stdout);
}

/** With its default settings, mail_room posts each raw message to the application. It sends no mail. */
export const mailRoom: Contestant = async ({ users, pass, imap, application }) => {
  const mailboxes = users.map(
    (user) => `
  - :email: ${user}
    :password: ${pass}
    :host: 127.0.0.1
    :port: ${imap}
    :ssl: false
    :name: INBOX
    :delivery_method: postback
    :delivery_options:
      :delivery_url: ${application}
      :content_type: message/rfc822`,
  );
  const { dir } = createProject({ 'mail_room.yml': `:mailboxes:${mailboxes.join('')}\n` });
  // Faraday parses the system's CA certificates for each post, even without TLS. That would take most of mail_room's time.
  return runProgram('env', ['SSL_CERT_FILE=/dev/null', 'mail_room', '--config', 'mail_room.yml'], dir);
};
