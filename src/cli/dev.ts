import { configuredAccounts } from '../accounts/configured.js';
import { handful } from '../accounts/overview.js';
import { Semaphore } from '../base/semaphore.js';
import { pause } from '../base/time.js';
import type { Settings } from '../daemon/config/schema.js';
import { httpToken } from '../http/token.js';
import type { SourceSettings } from '../sources/settings.js';
import { scoped } from '../store/scope.js';
import { Store } from '../store/store.js';
import { loadSetup, restartSession, type Session, type Setup, startSession } from './dev/session.js';
import type { DevOptions } from './dev/settings.js';
import { applicationWatcher, configWatcher } from './dev/watch.js';
import { print } from './output.js';
import { reloadApplication, superviseProcess } from './process.js';
import type { GlobalOptions } from './store.js';

const maxWelcomeDelayMs = 3000;

function sourcesIn(settings: Settings): { id: string; paused: boolean; name: string; source: SourceSettings }[] {
  return configuredAccounts(settings).flatMap(({ id, paused, sources }) =>
    Object.entries(sources).map(([name, source]) => ({ id, paused, name, source })),
  );
}

/**
 * Lets waiting messages pass through the log first, so that the link is the last thing on the screen. Returns whether
 * the console has any messages to show.
 */
async function firstMessages({ settings, startedAt }: Session, signal: AbortSignal): Promise<boolean> {
  const store = await Store.open(settings, { readOnly: true });
  const mailboxes = sourcesIn(settings).filter(({ source, paused }) => 'pollInterval' in source && !paused);
  const isDone = async (): Promise<boolean> => {
    const health = await Promise.all(mailboxes.map(({ id, name }) => store.of(id).sources.health(name)));
    const areRead = health.every(({ syncedAt = 0, error }) => Math.max(syncedAt, error?.at ?? 0) >= startedAt);
    return areRead && store.isDrained(Date.now(), { accounts: configuredAccounts(settings).map(({ id }) => id) });
  };
  try {
    const deadline = Date.now() + maxWelcomeDelayMs;
    while (Date.now() < deadline && !signal.aborted && !(await isDone())) await pause(50);
    return (await store.messages.list({ limit: 1 })).records.length > 0;
  } finally {
    await store.close();
  }
}

const linkOf = ({ daemon, settings }: Session): string => `${daemon.url}/login?token=${httpToken(settings)}`;

function welcome(session: Session, { send }: DevOptions, hasMessages: boolean): string {
  const { settings, configured } = session;
  const namesIn = (keys: Settings): string[] => sourcesIn(keys).map(({ id, name }) => scoped(id, name));
  const used = new Set(namesIn(settings));
  const unused = namesIn(configured).filter((name) => !used.has(name));
  const more = unused.length > handful ? ` and ${unused.length - handful} more` : '';
  const isSending =
    send && [settings, ...configuredAccounts(settings)].some(({ transport }) => transport?.type !== 'preview');
  const lines = [
    `Console   ${linkOf(session)}`,
    ...(hasMessages
      ? []
      : ['Inbound   has nothing yet: dev keeps a store of its own. Compose a message in the console']),
    `Outbound  ${isSending ? 'is really sent' : 'lands in the console, and is sent to nobody'}`,
    ...(unused.length > 0 ? [`Not read  ${unused.slice(0, handful).join(', ')}${more} (add --fetch)`] : []),
    '',
    'Routes, templates and the configuration reload when you save. Ctrl-C stops.',
  ];
  return `\n${lines.map((line) => `  ${line}`.trimEnd()).join('\n')}\n`;
}

export async function dev(options: GlobalOptions & DevOptions): Promise<void> {
  const setup = await loadSetup(options);
  let session: Session | undefined;
  const current = (): Setup => session ?? setup;
  const application = applicationWatcher(() => current().settings);
  const config = configWatcher(setup.settings);
  const stopping = new AbortController();
  const oneAtATime = new Semaphore(1);
  let hasRestartFailed = false;

  const applyChange = (isToConfig: boolean): Promise<void> =>
    oneAtATime.run(async () => {
      const running = session;
      if (!running || stopping.signal.aborted) return;
      // After a failed restart, a reload would not apply all the saved changes, so the daemon restarts again.
      if (!isToConfig && !hasRestartFailed) return reloadApplication(running.daemon, running.log);
      const link = linkOf(running);
      session = await restartSession(running, options);
      hasRestartFailed = session.configured === running.configured;
      if (linkOf(session) !== link) await print(welcome(session, options, true));
    });

  const signalled = superviseProcess(
    () => applyChange(false),
    () => current().log,
  );
  void signalled.then(() => stopping.abort());
  session = await startSession(setup);
  try {
    const hasMessages = await firstMessages(session, stopping.signal);
    if (!stopping.signal.aborted) await print(welcome(session, options, hasMessages));
    await Promise.all([
      application.follow(() => applyChange(false), stopping.signal),
      config.follow(() => applyChange(true), stopping.signal),
    ]);
  } finally {
    stopping.abort();
    await oneAtATime.run(async () => session?.stop());
  }
}
