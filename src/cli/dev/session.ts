import type { Logger } from 'pino';
import { errorText } from '../../base/errors.js';
import { createLog } from '../../base/log.js';
import { loadApplication } from '../../daemon/application.js';
import { TrialStore } from '../../daemon/checks/store.js';
import { loadSettings } from '../../daemon/config/load.js';
import type { Settings } from '../../daemon/config/schema.js';
import { type RunningDaemon, startDaemon } from '../../daemon/daemon.js';
import { Store } from '../../store/store.js';
import { forgetImports } from '../fresh-imports.js';
import type { GlobalOptions } from '../store.js';
import { type DevOptions, devSettings } from './settings.js';

/** The configuration as the user wrote it, and as `dev` runs it. */
export interface Setup {
  configured: Settings;
  settings: Settings;
  log: Logger;
}

/** One run of the daemon under `dev`, which lasts until the configuration changes. */
export interface Session extends Setup {
  daemon: RunningDaemon;
  startedAt: number;
  stop(): Promise<void>;
}

const givenEnv = { ...process.env };

/** Reads `.env` and the configuration afresh. The console stays on the port that it has, unless another is configured. */
export async function loadSetup(options: GlobalOptions & DevOptions, running?: Session): Promise<Setup> {
  for (const name of Object.keys(process.env)) if (!(name in givenEnv)) delete process.env[name];
  const configured = await loadSettings(options.config);
  const keepsPort = running?.daemon.url && running.configured.http?.port === configured.http?.port;
  const port = keepsPort ? Number(new URL(String(running.daemon.url)).port) : options.port;
  // The log is made from the full configuration, so that it blanks production's secrets, which are in the environment.
  return {
    configured,
    settings: await devSettings(configured, { ...options, port }),
    log: await createLog(configured),
  };
}

/** Accepts a changed `address` without asking, since the store of `dev` holds only test mail. */
async function followAddress(settings: Settings): Promise<void> {
  const store = await Store.open(settings, { readOnly: true });
  await store.provenance.settleAddress().finally(() => store.close());
}

export async function startSession({ configured, settings, log }: Setup): Promise<Session> {
  await followAddress(settings);
  const startedAt = Date.now();
  const production = new TrialStore(configured);
  const { openTokenStore } = production;
  const daemon = await startDaemon(settings, { log, development: true, openTokenStore }).catch(async (error) => {
    await production.close();
    throw error;
  });
  return { configured, settings, log, daemon, startedAt, stop: () => daemon.stop().finally(() => production.close()) };
}

/** Restarts with the saved configuration. If that fails, the old configuration keeps running and reports why. */
export async function restartSession(running: Session, options: GlobalOptions & DevOptions): Promise<Session> {
  let isStopped = false;
  try {
    forgetImports();
    const setup = await loadSetup(options, running);
    await loadApplication(setup.settings);
    isStopped = true;
    await running.stop();
    const session = await startSession(setup);
    session.log.info('restarted with the changed configuration');
    return session;
  } catch (error) {
    running.log.error({ reason: errorText(error) }, 'not restarted: the old configuration stays in force');
    const port = Number(new URL(String(running.daemon.url)).port);
    const http = running.settings.http && { ...running.settings.http, port };
    const session = isStopped ? await startSession({ ...running, settings: { ...running.settings, http } }) : running;
    await session.daemon.noteFailedReload(error);
    return session;
  }
}
