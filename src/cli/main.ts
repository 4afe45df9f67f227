#!/usr/bin/env node
import { Command, InvalidArgumentError, Option } from 'commander';
import { roles } from '../base/part.js';
import { sourceStack } from '../base/source-stack.js';
import { version } from '../base/version.js';
import { exitAfter, exitCodes } from './exit.js';

type Commands = Record<string, (...args: never[]) => unknown>;

/** A command's code is loaded only when it runs. It is called with its arguments, then all options. */
function run<Module extends Commands>(
  load: () => Promise<Module>,
  name: keyof Module,
): (...args: unknown[]) => Promise<void> {
  return (...args) => {
    const command = args.at(-1) as Command;
    return exitAfter(async () =>
      (await load())[name]?.(...([...command.processedArgs, command.optsWithGlobals()] as never[])),
    );
  };
}

const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

function wholeNumber(text: string): number {
  if (!/^\d{1,9}$/.test(text)) throw new InvalidArgumentError('Write a whole number.');
  return Number(text);
}

function roleList(text: string, earlier: string[] = []): string[] {
  const named = text.split(',');
  if (named.every((name) => roles.some((role) => role === name))) return [...earlier, ...named];
  throw new InvalidArgumentError(`Choose among ${roles.join(', ')}.`);
}

const json = (): Option => new Option('--json', 'print JSON');
const onlyAccount = (): Option => new Option('--account <id>', 'only this account');
const asAccount = (): Option => new Option('--account <id>', "the account, if not 'default'");
const outbound = (): Option => new Option('--outbound', 'outbound mail, in place of inbound messages');

const program = new Command('mailyard')
  .description('Makes a mailbox part of your application: fetch, decode, route, reply.')
  .option('-c, --config <file>', 'the config file (default: config/mailyard.config.ts)')
  .configureHelp({ showGlobalOptions: true })
  .showHelpAfterError('Add --help to see the usage.')
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : exitCodes.usage));

// The program's own options are taken wherever they stand, and `messages approve` has a --version of its own.
if (!process.argv.includes('approve')) program.version(version);

program
  .command('init')
  .description('write a working example into ./config, overwriting nothing')
  .addOption(
    new Option('--provider <name>', 'set it up for this provider').choices(['gmail', 'microsoft', 'fastmail', 'imap']),
  )
  .addOption(
    new Option('--address <address>', "look up this address's servers, and set it up for them").conflicts('provider'),
  )
  .action(run(() => import('./init.js'), 'init'));

program
  .command('start')
  .description('run the daemon')
  .option('--once', 'fetch, do what is due, and exit: for cron')
  .option('--role <role>', `run only this part, repeatable: ${roles.join(', ')}`, roleList)
  .action(run(() => import('./start.js'), 'start'));

program
  .command('dev')
  .description('run locally, with the console and reloading, apart from production')
  .option('--fetch', 'also fetch from remote mailboxes, changing nothing in them')
  .option('--send', 'really send mail, through the configured transport')
  .option('--port <port>', "the console's port", wholeNumber)
  .action(run(() => import('./dev.js'), 'dev'));

program
  .command('check')
  .description('try the config, routes, templates, store, sources and transport, changing nothing')
  .addOption(json())
  .addOption(onlyAccount())
  .action(run(() => import('./check.js'), 'check'));

program
  .command('status')
  .description('show the sources, the queues and the store')
  .addOption(json())
  .addOption(onlyAccount())
  .action(run(() => import('./status.js'), 'status'));

program
  .command('login <source>')
  .description(
    "obtain the first OAuth2 refresh token of a source or of 'transport'; for an account, write ACCOUNT/SOURCE",
  )
  .option('--port <port>', 'the loopback port that the browser is sent back to', wholeNumber)
  .action(run(() => import('./login.js'), 'login'));

program
  .command('routes [file]')
  .description("list the routes, or show which one a message would take and why; a stored message's id does for a file")
  .option('--source <name>', 'the source that the message is taken to come from')
  .option('--routes <file>', "use these routes in place of the configuration's")
  .addOption(new Option('--replay', 'list the stored messages that would now take another route').conflicts('source'))
  .option('--since <time>', 'with --replay: a date, or an ISO 8601 time with its zone')
  .addOption(json())
  .addOption(asAccount())
  .action(run(() => import('./routes.js'), 'routes'));

program
  .command('inspect <file...>')
  .description("show how messages are decoded, each in a file or in an mbox; '-' is standard input")
  .option('--json', 'one line of JSON for each message')
  .option('--parent <file>', 'the mail that is answered, which shows what is newly written')
  .action(run(() => import('./inspect.js'), 'inspect'));

program
  .command('receive')
  .description('store a message or an mbox from standard input; exit 75 means try again')
  .option('--from <address>', "the envelope's sender; '' is the null sender")
  .option('--to <address>', "an envelope's recipient, repeatable", repeated)
  .option('--source <name>', 'the name that routes and logs see', 'stdin')
  .addOption(asAccount())
  .action(run(() => import('./receive.js'), 'receive'));

program
  .command('send')
  .description('queue a mail; with no --text, --html or --template, its text is standard input')
  .option('--to <address>', 'repeatable', repeated)
  .option('--cc <address>', 'repeatable', repeated)
  .option('--bcc <address>', 'repeatable', repeated)
  .option('--from <address>')
  .option('--reply-to <address>')
  .option('--subject <text>')
  .option('--text <text>')
  .option('--html <html>')
  .option('--template <name>')
  .option('--data <json>', "the template's variables")
  .option('--locale <locale>')
  .option('--thread <json>', 'such as {"name":"ticket","data":{"id":7}}')
  .option('--attach <file>', 'repeatable', repeated)
  .option('--send-at <time>', 'ISO 8601, with a time zone')
  .option('--draft', 'store it as a draft, which waits for approval')
  .option('--idempotency-key <key>', 'makes a repeat of this command harmless')
  .addOption(json())
  .addOption(asAccount())
  .action(run(() => import('./send.js'), 'send'));

program
  .command('backup <folder>')
  .description('copy the private Redis and the bodies to a new folder; the daemon may run')
  .action(run(() => import('./backup.js'), 'backup'));

program
  .command('restore <folder>')
  .description('make the store from a backup, overwriting nothing')
  .action(run(() => import('./backup.js'), 'restore'));

program
  .command('settle [choice]')
  .description('say which store this is, when it has been restored, copied or given another address')
  .action(run(() => import('./settle.js'), 'settle'));

program
  .command('erase <address>')
  .description('remove for good all that is stored from, to or about an address')
  .option('--dry-run', 'only list it')
  .addOption(json())
  .addOption(onlyAccount())
  .action(run(() => import('./erase.js'), 'erase'));

const accounts = program.command('accounts').description('see, add, change and remove accounts');
const accountCommands = (): Promise<typeof import('./accounts.js')> => import('./accounts.js');
const keysFile = ['[file]', "the keys as JSON; '-' is standard input", '-'] as const;
accounts
  .command('list', { isDefault: true })
  .description('each with its state')
  .addOption(new Option('--state <state>').choices(['starting', 'working', 'unreachable', 'refused', 'paused']))
  .option('--json', 'one line of JSON for each')
  .action(run(accountCommands, 'list'));
accounts
  .command('show <id>')
  .description('its state and its servers, without secrets')
  .addOption(json())
  .action(run(accountCommands, 'show'));
accounts
  .command('set <id>')
  .description('add an account, or replace all of its keys')
  .argument(...keysFile)
  .addOption(json())
  .action(run(accountCommands, 'set'));
accounts
  .command('update <id>')
  .description('replace some keys; null removes one')
  .argument(...keysFile)
  .addOption(json())
  .action(run(accountCommands, 'update'));
accounts
  .command('pause <id>')
  .description('fetch and send nothing for it')
  .addOption(json())
  .action(run(accountCommands, 'pause'));
accounts.command('resume <id>').description('end its pause').addOption(json()).action(run(accountCommands, 'resume'));
accounts
  .command('remove <id>')
  .description('forget its logins and tokens, and cancel its queued mail')
  .option('--purge', 'also delete all that is stored of it')
  .action(run(accountCommands, 'remove'));

program
  .command('mcp')
  .description('serve MCP on standard input and output, to an assistant that can read and draft')
  .addOption(onlyAccount())
  .option('--conversation <id>', "only this message's conversation")
  .action(run(() => import('./mcp.js'), 'mcp'));

const tokens = program
  .command('tokens')
  .description('tokens for the API that can do less, or see one account or conversation');
const tokenCommands = (): Promise<typeof import('./tokens.js')> => import('./tokens.js');
tokens
  .command('list', { isDefault: true })
  .description('newest first')
  .option('--json', 'one line of JSON for each')
  .action(run(tokenCommands, 'list'));
tokens
  .command('create')
  .description('make one, and print it this once')
  .requiredOption('--can <powers>', 'some of read,draft,send,approve,file', repeated)
  .addOption(onlyAccount())
  .option('--conversation <id>', "only this message's conversation")
  .option('--expires <duration>', 'such as 30d (default: 365d)')
  .option('--name <text>', 'your own label for it')
  .addOption(json())
  .action(run(tokenCommands, 'create'));
tokens.command('revoke <id>').description('at once, on every daemon').action(run(tokenCommands, 'revoke'));

const messages = program.command('messages').description('see, approve, retry and delete stored messages and mail');
const messageCommands = (): Promise<typeof import('./messages.js')> => import('./messages.js');
messages
  .command('list')
  .description('newest first')
  .addOption(outbound())
  .option('--state <state>')
  .option('--route <name>')
  .option('-q, --q <words>', 'words from names, addresses, the subject, file names and the text')
  .option('--since <time>', 'a date, or an ISO 8601 time with its zone')
  .option('--until <time>', 'the same; a date includes that whole day, in UTC')
  .option('--limit <count>', '0 for all', wholeNumber, 50)
  .option('--json', 'one line of JSON for each')
  .addOption(onlyAccount())
  .action(run(messageCommands, 'list'));
messages
  .command('show <id>')
  .description('what happened to one')
  .addOption(json())
  .action(run(messageCommands, 'show'));
messages
  .command('export <id>')
  .description('write its raw bytes to standard output')
  .action(run(messageCommands, 'exportRaw'));
messages
  .command('approve <id>')
  .description('send a draft, unless it has changed')
  .option('--version <number>', 'the version that `show` printed', wholeNumber, 1)
  .action(run(() => import('./drafts.js'), 'approve'));
messages
  .command('cancel <id>')
  .description('keep a draft or a queued mail from being sent')
  .action(run(() => import('./drafts.js'), 'cancel'));
messages
  .command('retry [id...]')
  .description('queue again; a message that is finished is routed anew')
  .addOption(
    new Option('--state <state>', 'all that are in this state').choices(['failed', 'held', 'unrouted', 'queued']),
  )
  .addOption(outbound())
  .addOption(onlyAccount())
  .action(run(messageCommands, 'retry'));
messages
  .command('delete [id...]')
  .description('remove for good')
  .addOption(
    new Option('--state <state>', 'all that are in this state').choices(['failed', 'held', 'unrouted', 'ignored']),
  )
  .option('--from <address>', 'with --state, only the mail of this sender')
  .addOption(outbound())
  .addOption(onlyAccount())
  .action(run(messageCommands, 'remove'));

const threads = program.command('threads').description('see and delete threads, which outlast their mail');
const threadCommands = (): Promise<typeof import('./threads.js')> => import('./threads.js');
threads
  .command('list')
  .description('largest first')
  .option('--limit <count>', '0 for all', wholeNumber, 50)
  .option('--json', 'one line of JSON for each')
  .addOption(onlyAccount())
  .action(run(threadCommands, 'list'));
threads
  .command('delete [id...]')
  .description('remove with their data; their reply addresses stop working')
  .option('--empty', 'all that have no stored mail')
  .addOption(onlyAccount())
  .action(run(threadCommands, 'remove'));

const suppressions = program.command('suppressions').description('the addresses that get no mail');
const suppressionCommands = (): Promise<typeof import('./suppressions.js')> => import('./suppressions.js');
suppressions
  .command('list')
  .option('--json', 'one line of JSON for each')
  .addOption(onlyAccount())
  .action(run(suppressionCommands, 'list'));
suppressions
  .command('add <address...>')
  .option('--reason <text>', 'shown in the list')
  .addOption(asAccount())
  .action(run(suppressionCommands, 'add'));
suppressions.command('remove <address...>').addOption(asAccount()).action(run(suppressionCommands, 'remove'));

// A reader such as `head` may leave early.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

// This process is ours, so the stacks that the user's code logs by itself can be corrected too.
const nodeStack = Error.prepareStackTrace;
Error.prepareStackTrace = (error, frames) => sourceStack(nodeStack(error, frames));

await program.parseAsync();
