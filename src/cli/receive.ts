import { errorText, InputError, ShareFullError } from '../base/errors.js';
import { createLog } from '../base/log.js';
import { plural } from '../base/words.js';
import { LimitError } from '../message/limits.js';
import { requireAccount } from '../outbound/account.js';
import { logOf } from '../outbound/services.js';
import { type Accepted, accept } from '../sources/accept.js';
import type { Arrival } from '../sources/source.js';
import { defaultAccount } from '../store/scope.js';
import { CommandError, exitCodes } from './exit.js';
import { type Entry, readMessages } from './mbox.js';
import { Occurrences } from './occurrences.js';
import { print } from './output.js';
import { type GlobalOptions, withStore } from './store.js';

type Options = GlobalOptions & { account?: string; from?: string; to?: string[]; source: string };

type Whole = Entry & { raw: Buffer };

/** The messages of an mbox are stored in batches of about this count or size. */
const batchLimit = { count: 50, bytes: 4 * 2 ** 20 };

/** An MTA bounces mail on any exit code but 75, so only a fault of the message itself may have another. */
export async function receive({ from, to = [], source, ...options }: Options): Promise<void> {
  // Unless it is told otherwise, Postfix gives this name to the empty sender of a bounce.
  const sender = from === 'MAILER-DAEMON' ? '' : from;
  const envelope = sender !== undefined || to.length > 0 ? { from: sender, to } : undefined;
  try {
    await withStore(options, async (store, settings, accounts) => {
      // A wrong --account is the operator's mistake, so the mail server must keep the message.
      const account = await requireAccount(accounts, options.account ?? defaultAccount).catch((error) => {
        throw new CommandError(errorText(error), exitCodes.tryAgain);
      });
      const log = await createLog(settings, process.stderr);
      const take = (arrivals: Arrival[]): Promise<Accepted[]> =>
        accept(store, source, arrivals, logOf(log, account.id), account);
      const occurrences = new Occurrences(store);
      for await (const batch of inBatches(readMessages('-', settings.limits, (named) => isDelivery(named, from)))) {
        const arrivals: Arrival[] = [];
        for (const { raw, separator } of batch) arrivals.push(await occurrences.identify({ raw, envelope }, separator));
        const accepted = await take(arrivals).catch((error) => take(withoutRefused(arrivals, error)));
        for (const { id } of accepted) await print(id);
      }
    });
  } catch (error) {
    if (error instanceof InputError || error instanceof LimitError) throw error;
    throw new CommandError(errorText(error), exitCodes.tryAgain);
  }
}

/**
 * One sender's full share does not stop the rest of an mbox. The other messages are stored, and are recognised as
 * duplicates if the mbox is given again.
 */
function withoutRefused(arrivals: Arrival[], error: unknown): Arrival[] {
  if (!(error instanceof ShareFullError)) throw error;
  console.error(`Did not store ${plural(error.refused.length, 'message')}. ${error.message}`);
  process.exitCode = exitCodes.tryAgain;
  return arrivals.filter((_, index) => !error.refused.includes(index));
}

/** A mail server names the envelope's sender on the `From ` line, and also in `--from` or in the variable SENDER. */
function isDelivery(sender: string, from: string | undefined): boolean {
  const given = from ?? process.env.SENDER;
  if (given === undefined || (given !== '' && given.toLowerCase() !== sender.toLowerCase() && sender[0] !== '"'))
    return false;
  if (given === '' && !/^mailer-daemon/i.test(sender)) return false;
  console.error(
    "The input starts with a 'From ' line for the envelope's sender, so it is one message. For an mbox, leave out --from.",
  );
  return true;
}

/** A message that is too large is reported, and does not stop the rest. */
async function* inBatches(entries: AsyncIterable<Entry>): AsyncGenerator<Whole[]> {
  let batch: Whole[] = [];
  for await (const { raw, position, separator } of entries) {
    if (raw instanceof LimitError) {
      console.error(`Message ${position} was not stored. ${raw.message}`);
      process.exitCode ??= exitCodes.data;
      continue;
    }
    batch.push({ raw, separator });
    if (batch.length < batchLimit.count && batch.reduce((sum, each) => sum + each.raw.length, 0) < batchLimit.bytes)
      continue;
    yield batch;
    batch = [];
  }
  yield batch;
}
