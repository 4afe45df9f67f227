import { settleStates, type Watching } from '../accounts/watch.js';
import { StoreUnavailableError } from '../base/errors.js';
import { pause } from '../base/time.js';
import type { Services } from '../http/services.js';
import type { SendingPart } from '../outbound/worker.js';
import type { Fetchers } from '../sources/fetching.js';
import type { Filing } from '../sources/sent-copies/index.js';
import { finishDeletions, prune } from '../store/maintenance.js';

/** The parts that a single run waits for. */
interface DrainServices {
  fetching?: Fetchers;
  sender?: SendingPart;
  filing?: Filing;
  watching: Watching;
  stopping: AbortSignal;
}

/** How long a single run waits for a full disk or an absent bucket. */
const bodiesTimeoutMs = 5000;

/** Resolves to whether the queues have become empty, and were not so from the start. */
async function awaitEmptyQueues({ store, roles }: Services, { sender, stopping }: DrainServices): Promise<boolean> {
  await store.deliveries.queueNoted();
  const fetchedAt = Date.now();
  // Mail that the transport cannot take now waits for a later run.
  const isDrained = (): Promise<boolean> =>
    store.isDrained(fetchedAt, { messages: roles.includes('handle'), accounts: sender?.movingAccounts() ?? [] });
  let hadWork = false;
  for (let fineAt = fetchedAt; !stopping.aborted && !(await isDrained()); await pause(25)) {
    hadWork = true;
    await store.deliveries.queueNoted();
    if (!store.bodies.health.fault) fineAt = Date.now();
    else if (Date.now() - fineAt > bodiesTimeoutMs) return false;
  }
  return hadWork;
}

/** Conditional mail is in no queue until it is claimed, so the outboxes are looked at until that finds no more. */
async function awaitDueWork(services: Services, draining: DrainServices): Promise<void> {
  const { sender, stopping } = draining;
  await awaitEmptyQueues(services, draining);
  while (sender && !stopping.aborted && !services.store.bodies.health.fault) {
    await sender.look();
    if (!(await awaitEmptyQueues(services, draining))) return;
  }
}

/** Ends a single run: waits for all that is due, and tidies the store. Resolves to what went wrong. */
export async function drain(services: Services, draining: DrainServices): Promise<unknown[]> {
  const { store, log } = services;
  const { fetching, filing, stopping } = draining;
  const failures = (await fetching?.ended) ?? [];
  if (!stopping.aborted) await settleStates(draining.watching);
  if (!stopping.aborted) await awaitDueWork(services, draining);
  // The errands that this second pass causes in its turn wait for the next run.
  const ofErrands = stopping.aborted ? undefined : await fetching?.runErrands?.();
  failures.push(...(ofErrands ?? []));
  if (ofErrands && !stopping.aborted) await awaitDueWork(services, draining);
  if (!stopping.aborted && filing) failures.push(...(await filing.finish()));
  if (!stopping.aborted) await prune(store, log);
  const { fault } = store.bodies.health;
  if (fault) return [...failures, new StoreUnavailableError(fault.message)];
  // What cannot be collected now is left to the next run.
  if (!stopping.aborted) await store.bodies.collectNow().catch(() => {});
  if (!stopping.aborted) await finishDeletions(store, log, { isLastChance: true }).catch(() => {});
  return failures;
}
