import { Directory } from '../../accounts/directory.js';
import { hasSeveral } from '../../accounts/overview.js';
import { readBacklog } from '../../store/queue/backlog.js';
import { defaultAccount } from '../../store/scope.js';
import type { Store } from '../../store/store.js';
import type { ServerSettings } from '../settings.js';
import { readAccountStatus } from './account.js';
import { readAccounts, readSoleAccount } from './accounts.js';
import { isReady, problemsOf } from './problems.js';
import { provenanceProblems } from './provenance.js';
import type { Status } from './report.js';
import { stallOf } from './stalls.js';
import { handlerProblems, loopProblems } from './waiting.js';

export type { Problem, SourceStatus, Status } from './report.js';

/**
 * Reads the one report behind /readyz, /metrics, `mailyard status` and the console. It writes nothing, and costs the
 * same however much is stored. It rejects with a StoreUnavailableError while the store is unavailable.
 */
export async function readStatus(
  store: Store,
  settings: ServerSettings,
  accounts = new Directory(settings, store.registry),
): Promise<Status> {
  const [messages, mail, inbound, usage, daemons, bodyFaults] = await Promise.all([
    store.messages.counts(),
    store.mail.counts(),
    readBacklog(store.connection, store.messages),
    store.budget.usage(),
    store.daemons(),
    store.bodies.health.faultsOfAll(),
    accounts.refresh(),
  ]);
  const topLevel = { ...settings, id: defaultAccount, transportOwner: { id: defaultAccount }, isConfigured: true };
  const [own, failedForSome, pressure, held, lines, overruns] = await Promise.all([
    readAccountStatus(store, topLevel, daemons),
    store.mail.countFailedForSome(),
    store.budget.pressure(),
    store.messages.countHeld('loop'),
    store.lines.list(),
    store.lines.overruns(),
  ]);
  const all = hasSeveral(accounts)
    ? await readAccounts(store, accounts, { daemons, own, isFull: pressure.isFull })
    : await readSoleAccount(store, accounts, own);
  const at = Date.now();
  const { sources, transport } = own;
  const queues = {
    inbound: { ...inbound, stall: stallOf('inbound', inbound, { at, daemons, transport }) },
    outbound: all.outbound,
  };
  const facts = {
    at,
    accounts: all.counts,
    sources,
    messages,
    mail,
    failedForSome,
    refusedActions: all.refusedActions,
    queues,
    transport,
    usage,
    daemons,
  };
  const problems = [
    ...(await provenanceProblems(store)),
    ...problemsOf(facts, {
      storeWarnings: store.warnings,
      bodyFaults,
      pressure,
      retention: settings.retention,
      waiting: [...loopProblems(held), ...handlerProblems(lines, overruns)],
      hasSources: accounts.list().some(({ paused, sources }) => !paused && Object.keys(sources).length > 0),
      ofAccounts: all.problems,
    }),
  ];
  return { ...facts, ready: isReady(facts, problems), problems };
}
