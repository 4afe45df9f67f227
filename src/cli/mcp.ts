import { Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { StdioServerTransport, serveStdio } from '@modelcontextprotocol/server/stdio';
import { Directory } from '../accounts/directory.js';
import { createLog } from '../base/log.js';
import { loadSettings } from '../daemon/config/load.js';
import type { Bearer } from '../http/access/bearer.js';
import { accountOfLimits } from '../http/made-tokens.js';
import { createServer } from '../http/mcp/server.js';
import type { McpServices } from '../http/mcp/tool.js';
import { createMailer } from '../outbound/mailer.js';
import { loadTemplates } from '../outbound/templates/index.js';
import { Store } from '../store/store.js';
import type { GlobalOptions } from './store.js';

type Options = GlobalOptions & { account?: string; conversation?: string };

const name = 'mailyard mcp';

/** Keeps standard output for the protocol. What anything else prints, such as the user's config, goes to stderr. */
function takeStdout(): Writable {
  const write = process.stdout.write.bind(process.stdout);
  process.stdout.write = process.stderr.write.bind(process.stderr);
  return new Writable({ write: (chunk, _encoding, done) => void write(chunk, done) });
}

async function bearerOf(options: Options, { store, accounts }: McpServices): Promise<Bearer> {
  const account = await accountOfLimits(options, store, accounts);
  return { name, drafter: name, can: ['read', 'draft'], account, conversation: options.conversation };
}

/** Serves MCP until standard input closes. */
export async function mcp(options: Options): Promise<void> {
  const stdout = takeStdout();
  const settings = await loadSettings(options.config);
  const [templates, log] = await Promise.all([loadTemplates(settings), createLog(settings, process.stderr)]);
  const store = await Store.open(settings, { log });
  try {
    const shared = { settings, store, accounts: new Directory(settings, store.registry), templates: () => templates };
    const services: McpServices = { ...shared, log, mailerFor: (caller) => createMailer(shared, caller) };
    const bearer = await bearerOf(options, services);
    const server = serveStdio(() => createServer(bearer, services), {
      transport: new StdioServerTransport(process.stdin, stdout),
      onerror: (err) => log.warn({ err }, 'an MCP request was refused'),
    });
    // The transport also lets go of its input, without ending it, when it cannot go on.
    await Promise.race([finished(process.stdin), new Promise((resolve) => process.stdin.once('pause', resolve))]);
    await server.close();
  } finally {
    await store.close();
  }
}
