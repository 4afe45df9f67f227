import { suggest } from '../base/validation.js';
import { plural } from '../base/words.js';
import { provenanceProblems } from '../http/monitoring/provenance.js';
import { originalVolumes, purgeOriginal } from '../store/provenance/original.js';
import type { Store } from '../store/store.js';
import { CommandError, exitCodes } from './exit.js';
import { print } from './output.js';
import { type GlobalOptions, readingStore, withStore } from './store.js';

const choices = ['release', 'drop', 'address', 'purge'];

/** Prints what there is to settle, and resolves to whether there is anything. */
export async function showUnsettled(store: Store): Promise<boolean> {
  const problems = await provenanceProblems(store);
  for (const { text, mend } of problems) await print(`${text} ${mend}`);
  return problems.length > 0;
}

async function showOriginalBodies(store: Store): Promise<void> {
  const titles = new Set((await originalVolumes(store).catch(() => [])).map(({ storage }) => storage.title));
  if (titles.size === 0) return;
  const places = [...titles].join(' and ');
  await print(
    `The original's bodies stay in ${places}. If it is gone for good, \`mailyard settle purge\` deletes them.`,
  );
}

async function explain(store: Store): Promise<void> {
  if (!(await showUnsettled(store))) await print('There is nothing to settle.');
  await showOriginalBodies(store);
}

async function settleHeld(store: Store, choice: 'release' | 'drop'): Promise<void> {
  const doubt = await store.provenance.doubt();
  const { messages, mail } = await store.provenance.settle(choice);
  await print(
    `${choice === 'drop' ? 'Deleted' : 'Queued'} ${plural(messages, 'message')} and ${plural(mail, 'mail')}.`,
  );
  if (doubt && doubt.suspended.accounts + doubt.suspended.tokens > 0) {
    const { accounts, tokens } = doubt.suspended;
    await print(
      `Put ${plural(accounts, 'account')} and ${plural(tokens, 'token')} back to work. Remove any that the original had removed or revoked.`,
    );
  }
  if (doubt?.isOriginalRunning) {
    await print('This store now fetches mail. If the original still reads the same mailboxes, both will answer.');
  }
  await showOriginalBodies(store);
}

async function purge(store: Store): Promise<void> {
  await purgeOriginal(store);
  await print('A daemon now deletes the bodies that only the original had need of.');
}

export async function settle(choice: string | undefined, options: GlobalOptions): Promise<void> {
  if (choice === undefined) return readingStore(options, explain);
  if (choice === 'release' || choice === 'drop') return withStore(options, (store) => settleHeld(store, choice));
  if (choice === 'purge') return withStore(options, purge);
  if (choice !== 'address') {
    throw new CommandError(`There is no choice '${choice}'. ${suggest(choice, choices)}`, exitCodes.usage);
  }
  // Any other way of opening the store is refused under the new address.
  await readingStore(options, async (store, { address }) => {
    await store.provenance.settleAddress();
    await print(`The store now holds the mail of ${address}.`);
  });
}
