import { settleStates, type Watching } from '../accounts/watch.js';
import { StoreUnavailableError } from '../base/errors.js';
import { pause } from '../base/time.js';
import type { Services } from '../http/services.js';
import type { SendingPart } from '../outbound/worker.js';
import type { Filing } from '../sources/sent-copies/index.js';
import { prune } from '../store/maintenance.js';

/** The parts that a single run waits for. */
interface DrainServices {
  /** Resolves to what went wrong with the sources. */
  fetched: Promise<unknown[]>;
  sender?: SendingPart;
  filing?: Filing;
  watching: Watching;
  stopping: AbortSignal;
}

/** How long a single run waits for a full disk or an absent bucket. */
const bodiesTimeoutMs = 5000;

async function awaitEmptyQueues({ store, roles }: Services, { sender, stopping }: DrainServices): Promise<void> {
  await store.deliveries.queueNoted();
  const fetchedAt = Date.now();
  // Mail that the transport cannot take now waits for a later run.
  const isDrained = (): Promise<boolean> =>
    store.isDrained(fetchedAt, { messages: roles.includes('handle'), accounts: sender?.movingAccounts() ?? [] });
  for (let fineAt = fetchedAt; !stopping.aborted && !(await isDrained()); await pause(25)) {
    await store.deliveries.queueNoted();
    if (!store.bodies.health.fault) fineAt = Date.now();
    else if (Date.now() - fineAt > bodiesTimeoutMs) return;
  }
}

/** Ends a single run: waits for all that is due, and tidies the store. Resolves to what went wrong. */
export async function drain(services: Services, draining: DrainServices): Promise<unknown[]> {
  const { store, log } = services;
  const { fetched, filing, stopping } = draining;
  const failures = await fetched;
  if (!stopping.aborted) await settleStates(draining.watching);
  if (!stopping.aborted) await awaitEmptyQueues(services, draining);
  if (!stopping.aborted && filing) failures.push(...(await filing.finish()));
  if (!stopping.aborted) await prune(store, log);
  const { fault } = store.bodies.health;
  if (fault) return [...failures, new StoreUnavailableError(fault.message)];
  // What cannot be collected now is left to the next run.
  if (!stopping.aborted) await store.bodies.collectNow().catch(() => {});
  return failures;
}
