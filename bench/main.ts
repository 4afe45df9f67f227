// npm run bench [-- backlog relay delay mailboxes idle start mail_room accounts store search commands]
//   [--rounds N] [--messages N] [--accounts 1000] [--against DIR]
// Each benchmark has its own default size. `store` and `commands` take several, as in `--messages 3000,30000`.
// `--against` adds another built checkout, such as that of a release. Linux only: it reads /proc.
import { execFileSync } from 'node:child_process';
import { cpus } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { commandFile, packageRoot } from '../test/support/command.js';
import { manyAccounts } from './accounts.js';
import { baseline, mailRoom, mailRoomVersion, mailyard } from './contestants.js';
import { median, megabytes, percentile, round } from './figures.js';
import { type Backlog, drainBacklog, handOverBacklog, idle, leaveIdle } from './scenarios.js';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string' },
    messages: { type: 'string' },
    accounts: { type: 'string', default: '1000' },
    against: { type: 'string' },
  },
});
const contestants = Object.entries({
  'bodies in files': mailyard({ bodies: { type: 'files' } }),
  'bodies in Redis': mailyard(),
  ...(values.against && { 'the other build': mailyard({}, resolve(values.against)) }),
  baseline,
});
const count = Number(values.messages ?? 9000);

async function compareBacklog(backlog: Backlog): Promise<void> {
  const runs = contestants.map((): Awaited<ReturnType<typeof drainBacklog>>[] => []);
  for (let turn = 0; turn < Number(values.rounds ?? 5); turn++) {
    for (const [index, [, contestant]] of contestants.entries())
      runs[index]!.push(await drainBacklog(contestant, backlog));
  }
  const rows = runs.map((each) => {
    const middle = (key: keyof (typeof each)[number]): number => median(each.map((run) => run[key]));
    return {
      'messages/s': round(backlog.count / middle('seconds')),
      'CPU ms/message': round(middle('cpu') / backlog.count, 2),
      'Redis CPU ms/message': round(middle('redisCpu') / backlog.count, 2),
      'peak MB': megabytes(middle('peakMemory')),
      'Redis MB': megabytes(middle('redisMemory')),
    };
  });
  console.table(Object.fromEntries(contestants.map(([name], index) => [name, rows[index]])));
  for (const [index, [name]] of contestants.slice(0, -1).entries()) {
    const ratios = runs[index]!.map(({ seconds }, turn) => round(runs.at(-1)![turn]!.seconds / seconds, 2));
    console.log(`${name}: ${median(ratios)} times the baseline (each round: ${ratios.join(', ')})`);
  }
}

async function compareIdle(): Promise<void> {
  const rows: Record<string, object> = {};
  for (const [name, contestant] of contestants) {
    const { latencies, serverDelays, memory, load } = await idle(contestant, 100);
    rows[name] = {
      'median ms': round(percentile(latencies, 0.5), 1),
      '99th percentile ms': round(percentile(latencies, 0.99), 1),
      "server's own delay ms": round(percentile(serverDelays, 0.5)),
      'idle MB': megabytes(memory),
      'idle CPU %': round(load * 100, 2),
    };
  }
  console.table(rows);
}

/** Both post the same backlog to an application. Mailyard's memory includes its Redis, since mail_room needs none. */
async function compareMailRoom(): Promise<void> {
  const messages = Number(values.messages ?? 2000);
  console.log(`mail_room ${mailRoomVersion()}, ${messages} messages`);
  const ours = mailyard({ bodies: { type: 'files' } });
  // An idle process takes almost no CPU time, so these two settle while the others race.
  const [ourIdle, theirIdle] = [await leaveIdle(ours), await leaveIdle(mailRoom)];
  const settled = sleep(40_000);
  const rounds = [];
  for (let turn = 0; turn < Number(values.rounds ?? 3); turn++)
    rounds.push([await handOverBacklog(ours, messages), await handOverBacklog(mailRoom, messages)]);
  await settled;

  const row = (pairs: number[][]): object => {
    const ratios = pairs.map(([our, their]) => round(our! / their!, 2));
    const middle = (side: number): number => round(median(pairs.map((pair) => pair[side]!)), 1);
    return { Mailyard: middle(0), mail_room: middle(1), ratio: median(ratios), 'each round': ratios.join(', ') };
  };
  console.table({
    seconds: row(rounds.map((pair) => pair.map(({ seconds }) => seconds))),
    'peak MB': row(rounds.map((pair) => pair.map(({ totalPeakMemory }) => megabytes(totalPeakMemory)))),
    'idle MB': row([[await ourIdle(), await theirIdle()].map(({ totalMemory }) => megabytes(totalMemory))]),
  });
}

/** Runs a benchmark that is a program of its own, and takes its sizes as arguments. */
async function runScript(file: string): Promise<void> {
  const args = [join(packageRoot, 'bench', file), ...(values.messages?.split(',') ?? [])];
  execFileSync(join(packageRoot, 'node_modules/.bin/jiti'), args, { stdio: 'inherit' });
}

async function timeStarts(): Promise<void> {
  const sample = join(packageRoot, 'config/samples/1-comment.eml');
  const commands = {
    'node alone': ['-e', ''],
    '--help': [commandFile, '--help'],
    inspect: [commandFile, 'inspect', sample],
  };
  const time = (args: string[]): number => {
    const started = performance.now();
    execFileSync(process.execPath, args);
    return performance.now() - started;
  };
  const row = (args: string[]): object => ({
    'median ms': round(median(Array.from({ length: 15 }, () => time(args)))),
  });
  console.table(Object.fromEntries(Object.entries(commands).map(([name, args]) => [name, row(args)])));
}

const benchmarks: Record<string, () => Promise<void>> = {
  backlog: () => compareBacklog({ count, mailboxes: 1, delay: 0 }),
  relay: () => compareBacklog({ count, mailboxes: 1, delay: 0, realSink: true }),
  delay: () => compareBacklog({ count, mailboxes: 1, delay: 20 }),
  mailboxes: () => compareBacklog({ count, mailboxes: 100, delay: 0 }),
  idle: compareIdle,
  start: timeStarts,
  mail_room: compareMailRoom,
  accounts: () => manyAccounts(Number(values.accounts)),
  store: () => runScript('store.ts'),
  search: () => runScript('search.ts'),
  commands: () => runScript('commands.ts'),
};

console.log(`${cpus().length} × ${cpus()[0]?.model}, Node ${process.version}`);
for (const name of positionals.length > 0 ? positionals : Object.keys(benchmarks)) {
  const benchmark = benchmarks[name];
  if (!benchmark)
    throw new Error(`There is no benchmark '${name}'. Choose among ${Object.keys(benchmarks).join(', ')}.`);
  console.log(`\n${name}`);
  await benchmark();
}
process.exit();
