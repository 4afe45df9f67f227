import { readSources } from '../../sources/health.js';
import { readBacklog } from '../../store/queue/backlog.js';
import { defaultAccount } from '../../store/scope.js';
import type { Store } from '../../store/store.js';
import type { ServerSettings } from '../settings.js';
import { isReady, problemsOf } from './problems.js';
import { provenanceProblems } from './provenance.js';
import type { Status } from './report.js';
import { sentCopyProblems } from './sent-copies.js';
import { isHealthy, stallOf } from './stalls.js';
import { handlerProblems, loopProblems } from './waiting.js';

export type { Problem, SourceStatus, Status } from './report.js';

/**
 * Reads the one report behind /readyz, /metrics, `mailyard status` and the console. It writes nothing, and costs the
 * same however much is stored. It rejects with a StoreUnavailableError while the store is unavailable.
 */
export async function readStatus(store: Store, settings: ServerSettings): Promise<Status> {
  const [messages, mail, inbound, outbound, usage, daemons, state, bodyFaults] = await Promise.all([
    store.messages.counts(),
    store.mail.counts(),
    readBacklog(store.connection, store.messages),
    store.outboxOf().backlog(),
    store.budget.usage(),
    store.daemons(),
    store.transportOf().read(settings.transport?.rateLimit),
    store.bodies.health.faultsOfAll(),
  ]);
  const [failedForSome, pressure, held, lines, overruns] = await Promise.all([
    store.mail.countFailedForSome(),
    store.budget.pressure(),
    store.messages.countHeld('loop'),
    store.lines.list(),
    store.lines.overruns(),
  ]);
  const at = Date.now();
  const sources = await readSources(store, { id: defaultAccount, sources: settings.sources }, daemons);
  const transport = settings.transport
    ? { type: settings.transport.type, healthy: isHealthy(state), ...state }
    : { healthy: true };
  const observed = { at, daemons, transport };
  const queues = {
    inbound: { ...inbound, stall: stallOf('inbound', inbound, observed) },
    outbound: { ...outbound, stall: stallOf('outbound', outbound, observed) },
  };
  const facts = { at, sources, messages, mail, failedForSome, queues, transport, usage, daemons };
  const problems = [
    ...(await provenanceProblems(store)),
    ...problemsOf(facts, {
      storeWarnings: store.warnings,
      bodyFaults,
      pressure,
      retention: settings.retention,
      waiting: [...loopProblems(held), ...handlerProblems(lines, overruns)],
    }),
    ...(await sentCopyProblems(store, settings)),
  ];
  return { ...facts, ready: isReady(facts, problems), problems };
}
