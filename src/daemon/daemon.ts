import { makeConnectLink } from '../accounts/connect/link.js';
import { Directory } from '../accounts/directory.js';
import { type AccountsApi, accountsApiOf } from '../accounts/manager.js';
import { misspeltAccounts } from '../accounts/misspelt.js';
import { watchAccounts } from '../accounts/watch.js';
import { errorText } from '../base/errors.js';
import { blankAccountsIn } from '../base/log.js';
import type { Part, Role } from '../base/part.js';
import { secretBlanker } from '../base/secrets.js';
import { settlesWithin } from '../base/time.js';
import { formHandlersOf } from '../forms/handlers.js';
import { createSubmitter, type Submitter } from '../forms/submitter.js';
import { watchForStalls } from '../http/monitoring/watch.js';
import { readOlderThreads } from '../inbound/older-threads.js';
import type { Application } from '../inbound/services.js';
import { startHandling } from '../inbound/worker.js';
import { keyOf } from '../outbound/account.js';
import type { Mailer } from '../outbound/mailer.js';
import { type SendingPart, startSending } from '../outbound/worker.js';
import { statesOf } from '../routing/deliveries.js';
import { allRoutes } from '../routing/routes.js';
import { type Fetchers, startFetching } from '../sources/fetching.js';
import { startListening } from '../sources/listening.js';
import { type Filing, startFiling } from '../sources/sent-copies/index.js';
import { startUpkeep } from '../store/bodies/upkeep.js';
import { FormKeys } from '../store/forms.js';
import { Heartbeat } from '../store/leases/heartbeat.js';
import { runMaintenance } from '../store/maintenance.js';
import { Store } from '../store/store.js';
import { loadApplication } from './application.js';
import type { Settings } from './config/schema.js';
import { settingsWarnings } from './config/warnings.js';
import { drain } from './drain.js';
import { type ServiceOptions, servicesOf } from './services.js';

/** A running Mailyard. */
export interface Daemon extends Mailer, Submitter {
  accounts: AccountsApi;
  /** Where the API and the console listen, when they do. */
  url?: string;
  /** Reads the routes and templates again. When it rejects, the old ones stay in force. */
  reload(): Promise<void>;
  /** Finishes running work, within `stopTimeout`. Anything left waits in the store. */
  stop(): Promise<void>;
}

export interface DaemonOptions extends ServiceOptions {
  /** Fetch each mailbox once, and open no port. */
  once?: boolean;
}

export interface RunningDaemon extends Daemon {
  /** Under `once`, resolves when all due work is done. The result lists the errors of the sources. */
  drained(): Promise<unknown[]>;
  /** Makes `status` and the console report that the saved changes are not in force, until a reload succeeds. */
  noteFailedReload(error: unknown): Promise<void>;
  /** The most time that any handler is given, in milliseconds. */
  longestTimeout(): number;
}

/**
 * After an upgrade, new messages wait this long for the older threads to be read. The reading then continues in the
 * background.
 */
const olderThreadsTimeoutMs = 3000;

/** Wires the parts together. HTTP starts first, so that its metrics miss nothing. All stop at once; the store outlasts them all. */
export async function startDaemon(settings: Settings, options: DaemonOptions): Promise<RunningDaemon> {
  const { log, once = false } = options;
  let application = await loadApplication(settings);
  const store = await Store.open(settings, { log, isDaemon: true });
  const accounts = new Directory(settings, store.registry);
  blankAccountsIn(log, (id) => accounts.known(id));
  const services = servicesOf(settings, store, accounts, () => application, options);
  const has = (role: Role): boolean => services.roles.includes(role);
  const heartbeat = new Heartbeat(store.connection, [...services.roles], store.sealer.keyId);
  const watching = { store, accounts, log, routes: has('handle') ? () => application.routes : undefined };
  const stopping = new AbortController();
  const parts: Part[] = [];

  /** A daemon without the `handle` role may have no routes, and must not cancel the other daemons' subscriptions. */
  async function subscribeToDeliveries({ routes }: Application): Promise<void> {
    const states = statesOf(routes.deliveries);
    if (states.length > 0 || has('handle')) await store.deliveries.subscribe(states);
  }

  const noteFailedReload = (error: unknown): Promise<void> =>
    heartbeat.noteReload(secretBlanker(settings)(errorText(error)).slice(0, 2000));

  async function stopParts(): Promise<void> {
    stopping.abort();
    store.hurry();
    await Promise.all(parts.map((part) => part.stop(settings.stopTimeout)));
    await settlesWithin(1000, heartbeat.leave());
    await store.close();
    log.info('stopped');
  }
  let stopped: Promise<void> | undefined;
  const stop = (): Promise<void> => (stopped ??= stopParts());

  let url: string | undefined;
  let outerUrl: string | undefined;
  let filing: Filing | undefined;
  let sender: SendingPart | undefined;
  let fetching: Fetchers | undefined;
  try {
    for (const { problem, hint } of store.warnings) log.warn(`${problem} ${hint}`);
    for (const { key, advice } of settingsWarnings(settings)) log.warn(`${key}: ${advice}`);
    parts.push(await startUpkeep(store.bodies, log));
    await store.registry.noteConfigured(accounts.list().map(({ id }) => id));
    await accounts.refresh();
    for (const advice of misspeltAccounts(application.routes, accounts.list())) log.warn(`routes: ${advice}`);
    await heartbeat.join();
    await subscribeToDeliveries(application);
    if (settings.http && !once) {
      const http = await (await import('../http/server.js')).startHttp(services, settings.http);
      parts.push(http);
      ({ url, outerUrl } = http);
    }
    if (has('send')) {
      filing = startFiling(services, heartbeat, once);
      parts.push(filing);
      sender = await startSending(services);
      parts.push(sender);
      for (const account of accounts.list().filter(({ isConfigured, transport }) => isConfigured && !transport))
        log.warn(`there is no '${keyOf(account, 'transport')}': outbound mail will wait in the store`);
    }
    if (has('handle')) {
      const reading = readOlderThreads(services, stopping.signal);
      await (once ? reading : settlesWithin(olderThreadsTimeoutMs, reading));
      parts.push(await startHandling(services, await formHandlersOf(settings)));
    }
    if (has('fetch')) {
      if (!once) parts.push(await startListening(services, settings.http !== undefined));
      fetching = await startFetching(services, heartbeat, once);
      parts.push(fetching);
    }
  } catch (error) {
    await stop();
    throw error;
  }
  void runMaintenance(store, accounts, log, stopping.signal);
  void watchAccounts(watching, stopping.signal);
  void watchForStalls(services, stopping.signal);
  const count = accounts.list().length;
  log.info(
    { roles: services.roles, sources: Object.keys(settings.sources), accounts: count > 1 ? count : undefined, url },
    'started',
  );

  return {
    accounts: {
      ...accountsApiOf(services.accountManager),
      connectLink: (id, given) => makeConnectLink({ ...services, outerUrl: () => outerUrl }, id, given),
    },
    ...services.mailerFor(),
    ...createSubmitter(settings, services.accept, new FormKeys(store.connection)),
    url,
    stop,
    async reload() {
      try {
        const reloaded = await loadApplication(settings);
        await subscribeToDeliveries(reloaded);
        application = reloaded;
      } catch (error) {
        await noteFailedReload(error);
        throw error;
      }
      await heartbeat.noteReload();
    },
    noteFailedReload,
    longestTimeout() {
      return allRoutes(application.routes).reduce(
        (max, { timeout = 0 }) => Math.max(max, timeout),
        settings.handlers.timeout,
      );
    },
    drained: () => drain(services, { fetching, sender, filing, watching, stopping: stopping.signal }),
  };
}
