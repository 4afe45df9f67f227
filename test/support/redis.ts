import { freePort } from './ports.js';
import { findProgram, startProgram } from './program.js';
import { tempDir } from './temp.js';

export interface TestRedis {
  url: string;
  port: number;
  dir: string;
  /** Shuts down cleanly. The data stays, for `restart`. */
  stop(): Promise<void>;
  /** Ends it with SIGKILL. */
  kill(): Promise<void>;
  /** Leaves its connections open, and answers nothing until `thaw`. */
  freeze(): void;
  thaw(): void;
  /** Starts it again on the same port and data, stopping it first if it still runs. */
  restart(): Promise<void>;
}

/** A redis-server with an append-only file. Later `args` override earlier ones, as in `['--appendonly', 'no']`. */
export async function startRedis(options: { args?: string[] } = {}): Promise<TestRedis> {
  const port = await freePort();
  const dir = tempDir();
  const args = ['--port', `${port}`, '--bind', '127.0.0.1', '--dir', dir, '--save', '', '--appendonly', 'yes'];
  const start = () =>
    startProgram(findProgram('redis-server', 'valkey-server'), [...args, ...(options.args ?? [])], (output) =>
      /ready to accept connections/i.test(output),
    );

  let server = await start();
  return {
    url: `redis://127.0.0.1:${port}`,
    port,
    dir,
    stop: () => server.end('SIGTERM'),
    kill: () => server.end('SIGKILL'),
    freeze: () => server.send('SIGSTOP'),
    thaw: () => server.send('SIGCONT'),
    async restart() {
      await server.end('SIGTERM');
      server = await start();
    },
  };
}
