import { basename } from 'node:path';
import { errorText, InputError } from '../base/errors.js';
import { decodeText } from '../base/text-file.js';
import type { Limits } from '../message/limits.js';
import { createMailer } from '../outbound/mailer.js';
import { loadTemplates } from '../outbound/templates/index.js';
import type { Mail } from '../routing/mail.js';
import type { Store } from '../store/store.js';
import { CommandError, exitCodes } from './exit.js';
import { readInput } from './input.js';
import { print, printJson } from './output.js';
import { type GlobalOptions, withStore } from './store.js';

type MailOptions = Omit<Mail, 'data' | 'thread'> & { data?: string; thread?: string; attach?: string[] };
type Options = GlobalOptions & MailOptions & { idempotencyKey?: string; json?: boolean };

function parseJson<Value>(option: string, text?: string): Value | undefined {
  try {
    return text === undefined ? undefined : JSON.parse(text);
  } catch (error) {
    throw new InputError(option, `is not JSON (${errorText(error)})`);
  }
}

async function textOf({ text, html, template }: MailOptions, limits: Limits): Promise<string | undefined> {
  if ((text ?? html ?? template) !== undefined) return text;
  if (process.stdin.isTTY)
    throw new CommandError('Give --text, --html or --template, or pipe the text in.', exitCodes.usage);
  return decodeText(await readInput('-', limits), 'Standard input');
}

async function mailOf(options: MailOptions, limits: Limits): Promise<Mail> {
  const { attach = [], data, thread, ...fields } = options;
  const read = async (file: string): Promise<{ filename: string; content: Buffer }> => ({
    filename: basename(file),
    content: await readInput(file, limits),
  });
  return {
    ...fields,
    text: await textOf(options, limits),
    data: parseJson('--data', data),
    thread: parseJson('--thread', thread),
    attachments: await Promise.all(attach.map(read)),
  };
}

export async function remindOfDaemon(store: Store): Promise<void> {
  if ((await store.daemons()).some(({ roles }) => roles.includes('send'))) return;
  console.error('The mail is queued, and no daemon is running. `mailyard start` sends it.');
}

export async function send({ config, idempotencyKey, json, ...options }: Options): Promise<void> {
  await withStore({ config }, async (store, settings, accounts) => {
    const templates = await loadTemplates(settings);
    const mailer = createMailer({
      settings,
      store,
      accounts,
      templates: () => templates,
    });
    const receipt = await mailer.send(await mailOf(options, settings.limits), { idempotencyKey });
    await (json ? printJson(receipt) : print(receipt.id));
    if (!options.draft) await remindOfDaemon(store);
  });
}
