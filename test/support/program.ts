import { spawn } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { findProgram as lookUp } from '../../src/base/processes.js';
import { atExit } from './cleanup.js';

export interface Program {
  /** Signals the program and every process that it started, unless it has ended. */
  send(signal: NodeJS.Signals): void;
  /** Signals the program and every process that it started, then waits for it to end. Repeatable. */
  end(signal: NodeJS.Signals): Promise<void>;
}

/** The path of the first of these programs that is installed. An ordinary user's PATH often lacks the sbin folders. */
export function findProgram(...names: string[]): string {
  const path = lookUp(names, ['/usr/sbin', '/usr/local/sbin', '/opt/homebrew/sbin']);
  if (!path) throw new Error(`${names[0]} is not installed. Run: node scripts/setup.mjs test`);
  return path;
}

/** Starts a server and waits until `isReady`. It never outlives this process. */
export async function startProgram(
  path: string,
  args: string[],
  isReady: (output: string) => boolean | Promise<boolean>,
): Promise<Program> {
  const child = spawn(path, args, { detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
  let output = '';
  let running = true;
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => {
      output = (output + chunk).slice(-10_000);
    });
  }
  const ended = new Promise<void>((resolve) => child.once('exit', () => resolve()).once('error', () => resolve()));
  void ended.then(() => {
    running = false;
  });

  function send(signal: NodeJS.Signals): void {
    if (running && child.pid) process.kill(-child.pid, signal);
  }
  atExit(() => send('SIGKILL'));

  const deadline = Date.now() + 120_000;
  while (!(await isReady(output))) {
    if (!running || Date.now() > deadline) {
      send('SIGKILL');
      throw new Error(`${path} did not start:\n${output}`);
    }
    await sleep(10);
  }
  return {
    send,
    end(signal) {
      send(signal);
      return ended;
    },
  };
}
