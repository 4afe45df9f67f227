import { isAddress } from '../../base/address.js';
import { InputError } from '../../base/errors.js';
import { pause } from '../../base/time.js';
import type { Store } from '../store.js';
import { roughTexts, textOf } from './contents.js';
import { Job } from './job.js';
import { collectPacks } from './packs.js';
import { Person } from './person.js';
import type { Erasure } from './report.js';
import { type ErasureRequest, Requests } from './requests.js';
import { lastOrder } from './stored.js';

export interface EraseOptions {
  /** Without it, the address is erased in all accounts. */
  account?: string;
  dryRun?: boolean;
}

const outOfReach = [
  'Mail that is still in a mailbox or a Sent folder stays there. It is not fetched again.',
  'Logs, backups and whatever your application has stored are yours to clear.',
  'So are other stores: that of `mailyard dev`, and any that you moved aside for a restore.',
];

const ownRedis = 'Snapshots and replicas of your Redis keep the erased data until they are next written whole.';

/** Does all that a note asks for, and removes it. Any older note for the same person goes with it. */
async function carryOut(store: Store, id: string, request: ErasureRequest, signal: AbortSignal): Promise<Erasure> {
  const requests = new Requests(store.connection);
  const job = new Job(store, request, false, signal);
  const { person } = job;
  const [erasure, packsLeft] = await requests.whileHolding(id, async () => {
    const done = await job.run();
    await store.redisLog.removeTorn((bytes) => person.isNamedIn([textOf(bytes), ...roughTexts(bytes)].join('\n')));
    return [done, await collectPacks(store, signal)] as const;
  });
  const isCovered = ({ address, account, order }: ErasureRequest): boolean =>
    person.has(address) && (!request.account || account === request.account) && order <= request.order;
  await requests.end([id, ...(await requests.list()).flatMap(([other, note]) => (isCovered(note) ? other : []))]);
  const left = [packsLeft, await store.redisLog.rewrite(signal), !store.redisLog.isPrivate && ownRedis];
  return { ...erasure, unreached: [...erasure.unreached, ...left.filter((each) => typeof each === 'string')] };
}

/**
 * Removes all that is stored from, to or about an address, and resolves when that has left the disk. The caller makes
 * sure that the address is none of our own. If this rejects or is killed, `finishErasures` does the rest.
 */
export async function erase(store: Store, given: string, { account, dryRun }: EraseOptions = {}): Promise<Erasure> {
  if (!isAddress(given)) throw new InputError('address', "write one bare address, such as 'ann@example.com'");
  const { connection, closed } = store;
  const request = { address: new Person(given).address, account, order: await lastOrder(connection) };
  const erasure = dryRun
    ? await new Job(store, request, true, closed).run()
    : await carryOut(store, await new Requests(connection).add(request), request, closed);
  return { ...erasure, unreached: [...erasure.unreached, ...outOfReach] };
}

/**
 * Finishes the erasures whose process has died, and resolves to how many. With `waits`, it also waits for those that
 * are still held, until they have ended or their holder proves dead.
 */
export async function finishErasures(store: Store, { waits = false } = {}): Promise<number> {
  const requests = new Requests(store.connection);
  let finished = 0;
  for (let notes = await requests.list(); notes.length > 0; notes = waits ? await requests.list() : []) {
    for (const [id, request] of notes) {
      if (!(await requests.take(id))) continue;
      await carryOut(store, id, request, store.closed);
      finished++;
    }
    if (waits) await pause(200);
  }
  return finished;
}
