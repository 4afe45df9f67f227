import type { Logger } from 'pino';
import type { Part } from '../base/part.js';
import { formatDuration } from '../base/words.js';
import { forAccount, logOf } from '../outbound/services.js';
import type { Task } from '../store/queue/tasks.js';
import type { JobContext, Processor } from '../store/queue/worker.js';
import type { Commit } from '../store/records/commits.js';
import type { Begun } from '../store/records/messages.js';
import { isEvent, withState } from '../store/records/record.js';
import { retryUntilStored } from '../store/redis/connection.js';
import { accountIdOf } from '../store/scope.js';
import { attemptMessage, type Handled } from './attempt.js';
import { CrashMarker, unmarked } from './crash-guard/crash-marker.js';
import { Isolation } from './crash-guard/isolation.js';
import { timeoutsAmong } from './deadline.js';
import { LoopGuard } from './loops/guard.js';
import { withoutAccount } from './no-account.js';
import { parentReader } from './parent.js';
import { Places, takersOf } from './places.js';
import { openScreens } from './screens/index.js';
import type { HandlerServices, InboundServices } from './services.js';

type WorkerServices = InboundServices & Pick<HandlerServices, 'screens' | 'formHandlers' | 'loops' | 'places'>;

/**
 * After more than `together` process deaths in a row, a message runs in isolation. At `fatal`, it fails. In isolation,
 * each death is weighted by its crash marker.
 */
const interruptions = { together: 1, fatal: 7 };

type Outcome = number | undefined | 'busy' | 'suspect';

function report({ record, errors: [err] }: Handled, log: Logger): void {
  const { state, reason, runs, source, from } = record;
  const [run] = runs;
  const facts = { source, from, route: run?.route, params: run?.params, reason, err };
  if (state === 'queued') log.warn({ ...facts, attempt: record.attempts }, 'will retry');
  else log[state === 'failed' ? 'error' : state === 'held' ? 'warn' : 'info'](facts, state);
}

/** Unblocks the conversation when timed-out runs end. If that write fails, the block expires by itself. */
async function awaitOverrun({ record, errors }: Handled, { store }: WorkerServices, log: Logger): Promise<void> {
  const timeouts = timeoutsAmong(errors);
  if (timeouts.length === 0) return;
  const longest = formatDuration(Math.max(...timeouts.map(({ overrun }) => overrun)));
  log.warn(`the run has timed out; its message and its conversation wait for it to end, for ${longest} at most`);
  await Promise.all(timeouts.map(({ ended }) => ended));
  await store.lines.endOverrun(record.id).catch(() => {});
}

/** Retries the write until the store accepts it, so that an outage does not make the handler run again. */
async function commit(
  change: Commit,
  { store, activity }: WorkerServices,
  log: Logger,
  context: JobContext,
): Promise<boolean> {
  if (change.ended) context.release();
  const states = await retryUntilStored(() => store.commits.write(change), context.signal);
  for (const [index, { record, cap }] of [...change.mail, ...(change.changes ?? [])].entries()) {
    if (states?.[index] !== 'suppressed') continue;
    log.warn({ mail: record.id, to: record.to, reason: record.reason ?? cap?.reason }, 'suppressed');
    activity.emit('mail', { ...record, state: 'suppressed' });
  }
  for (const state of new Set(states)) await store.deliveries.follow(state);
  if (change.actions?.length) activity.emit('nudge', accountIdOf(change.record));
  return states !== undefined;
}

async function giveUp({ record }: Begun, { commit }: HandlerServices): Promise<Handled | undefined> {
  const reason =
    'The process died or hung again and again while handling this message. Fix its handler or its route, then retry it.';
  const failed = withState(record, 'failed', reason);
  return (await commit({ record: failed, mail: [], ended: true })) ? { record: failed, errors: [] } : undefined;
}

async function attempt(
  begun: Begun,
  services: WorkerServices,
  log: Logger,
  context: JobContext,
): Promise<Handled | undefined> {
  const { store, accounts } = services;
  const write: HandlerServices['commit'] = (change) => commit(change, services, log, context);
  const account = await accounts.find(accountIdOf(begun.record));
  if (!account || account.fault) {
    const handled = await withoutAccount(begun.record, account, services);
    return (await write({ record: handled.record, mail: [], ended: true })) ? handled : undefined;
  }
  const handling: HandlerServices = {
    ...forAccount(services, account),
    ...services.application(),
    threadsOf: (id) => store.of(id).threads,
    readParent: parentReader(store, begun),
    commit: write,
    log,
    stop: context.signal,
  };
  return (begun.interruptions < interruptions.fatal ? attemptMessage : giveUp)(begun, handling);
}

async function handle(
  task: Task,
  services: WorkerServices,
  context: JobContext,
  { weight, hasHung }: { weight?: number; hasHung?: boolean },
): Promise<Outcome> {
  const { store, settings } = services;
  const { ordered } = settings.handlers;
  const begun = await store.messages.begin(
    task,
    weight === undefined
      ? { ordered, maxInterruptions: hasHung ? 0 : interruptions.together }
      : { ordered, maxInterruptions: Number.MAX_SAFE_INTEGER, correction: weight - unmarked },
  );
  if (typeof begun === 'string') return begun === 'gone' || begun === 'blocked' ? undefined : begun;

  const log = logOf(services.log, accountIdOf(begun.record)).child({ id: task.id });
  const started = performance.now();
  const handled = await attempt(begun, services, log, context);
  // An immediate retry reads the record again, which shows whether there is more to do.
  if (!handled) return Date.now();
  report(handled, log);
  void awaitOverrun(handled, services, log);
  if (!isEvent(handled.record)) services.activity.emit('message', handled.record, (performance.now() - started) / 1000);
  return handled.record.nextAttemptAt;
}

export async function startHandling(
  services: InboundServices,
  formHandlers: HandlerServices['formHandlers'],
): Promise<Part> {
  const { store, settings, log } = services;
  const loops = new LoopGuard(store, log);
  const places = new Places(settings.handlers.concurrency, store.lines, {
    takers: () => takersOf(services.application().routes, formHandlers.keys()),
    isShared: () => services.accounts.list().length > 1,
  });
  const workerServices = { ...services, screens: await openScreens(services), formHandlers, loops, places };
  const isolation = new Isolation();
  const marker = new CrashMarker(settings);
  const process: Processor = async (task, context) => {
    const watched = (): Promise<Outcome> =>
      marker.watch(task.id, (weight) => handle(task, workerServices, context, { weight }));
    let outcome = await isolation.together(() => handle(task, workerServices, context, marker));
    if (outcome === 'suspect') outcome = await isolation.apart(watched);
    return outcome === 'suspect' ? 'busy' : outcome;
  };
  // These are queued before the worker starts, so that a one-off run of the daemon finds them due.
  await Promise.all([loops.releaseDue(), places.fill()]);
  const stopping = new AbortController();
  void loops.run(stopping.signal);
  void places.run(log, stopping.signal);
  const working = store.messages.work(process, { concurrency: settings.handlers.concurrency, log });
  return {
    stop(grace) {
      stopping.abort();
      return working.stop(grace);
    },
  };
}
